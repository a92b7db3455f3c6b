"""Parse: the text of a file, to a tree."""
