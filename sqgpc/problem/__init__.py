"""A problem: its functions and their compilation, its start, its constraints and their files."""
