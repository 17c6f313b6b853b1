"""Fortran files with the 1988 guide's UF and UG as a source of a problem."""
