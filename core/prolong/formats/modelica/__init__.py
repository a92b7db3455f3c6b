"""Modelica, from text to one flat model.

`syntax`, `tokens` and `parser` read a file, and `library` finds the files. `instances` looks names up
and makes components. `values` evaluates expressions into the graph, with `operators`, `builtins`,
`functions` and `tables`. `connections`, `equations` and `discrete` give the equations, and `flat`
puts the model together. Section numbers are those of the Modelica Language Specification 3.6.
"""
