"""How a call of the problem's code, or an iteration, ended. Compiled code returns these."""

OK = 0
RAISED = 1
WRONG_SHAPE = 2
NOT_FINITE = 3
SAMPLE_FAILED = 4
OVERFLOW = 5
NOT_PROJECTED = 6
OUT_OF_CALLS = 7
