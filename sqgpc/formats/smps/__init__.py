"""SMPS (Birge et al., 1987; Gassmann, 2005): a core, a time and a stoch file, of two stages.

HiGHS's reader of MPS refuses several public cores, and names no line, so we read the core too.
"""
