"""Floating point: tapes of expressions, linear algebra, and Newton's method."""
