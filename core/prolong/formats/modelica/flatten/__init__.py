"""Flatten: the tree of components, to scalar variables and equations on one graph."""
