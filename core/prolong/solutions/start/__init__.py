"""The real, consistent point that a model starts from, in floating point."""
