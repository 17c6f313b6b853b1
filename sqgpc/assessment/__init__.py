"""How good a point is: estimates, the certificate, checks of the functions, and the result."""
