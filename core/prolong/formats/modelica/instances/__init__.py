"""Instantiate: classes with their modifiers, to a tree of components and variables."""
