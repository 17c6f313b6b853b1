"""One `Problem`, the sources that it comes from, and the request that names it."""
