"""Calls of the problem's functions in other processes, several at once.

A worker imports `errands`, `own_noise` and `hazards` alone, which need no numba: it starts sooner.
"""
