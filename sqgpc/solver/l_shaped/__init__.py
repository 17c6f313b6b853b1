"""L-SHAPED: the method for two-stage linear programs, on ever larger samples of scenarios."""
