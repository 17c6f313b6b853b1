"""Results and tables as text, for every front end."""
