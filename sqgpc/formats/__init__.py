"""Text in, plain data out: decoding, numbers, points and constraints."""
