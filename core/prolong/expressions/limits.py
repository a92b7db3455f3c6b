"""Limits on a model's text. `docs/models.md` lists them for users."""

FILE_BYTES = 100_000_000
NESTING = 5_000
# The Modelica reader is recursive.
MODELICA_NESTING = 100
MODELICA_CALLS = 40
# A while loop whose condition varies is written out if it ends within so many nodes.
MODELICA_OPEN_NODES = 4_000
# The turns of a loop that stays a loop. Past them, its values are undefined.
ROUTINE_TURNS = 100_000
DERIVATIVE_ORDER = 100
EXPONENT = 100_000
DEGREE = 10**9
# Python refuses to convert integers of more than 4,300 digits to and from text.
NUMBER_DIGITS = 4_000
NUMBER_BITS = 13_288
# Nodes that the derivatives of `let` names and brackets may add to a model.
DERIVED_NODES = 200_000
# Of a Modelica array, and also the turns of all loops.
ARRAY_ELEMENTS = 200_000
# The components of all classes, down to each parameter.
COMPONENTS = 1_000_000
