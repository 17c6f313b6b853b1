"""`Run`: advancing, changing and jumping, and the calls of the problem's functions."""
