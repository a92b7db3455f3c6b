"""Modelica, from text to one flat model.

`tokens` and `parser` read a file into `syntax`, and `library` finds the files. `instances` looks
names up, and `components` makes the variables. `values` evaluates expressions into the graph, with
`operators`, `builtins`, `functions`, `statements` and `tables`. `connections`, `equations` and
`sorting` give the equations, and `flat` puts the model together. A § is a section of the Modelica
Language Specification.
"""
