"""All that knows numba's insides: structs, the cache, and compiling users' functions."""
