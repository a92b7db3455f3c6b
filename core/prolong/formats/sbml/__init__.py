"""SBML, on python-libsbml: the core of levels 1 to 3."""
