"""Type: the types and the variability of expressions, and the rules that a model breaks."""
