"""Plain versions of the compiled code, short enough to check by eye against the spec and the paper."""
