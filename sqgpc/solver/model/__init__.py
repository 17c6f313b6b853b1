"""MODEL: one quadratic, fitted to all the values of f seen nearby."""
