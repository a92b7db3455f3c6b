"""Models in and out: `.dae` text, Modelica, SymPy and LaTeX."""
