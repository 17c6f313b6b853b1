"""A run that advances, changes, jumps, saves and resumes; its results; comparisons."""
