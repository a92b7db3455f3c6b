"""What a step of compiled code may do, beside the operations of the graph.

A step is five numbers: the operation, the slot of its result, and three operands. `POWER`, `ROOT`
and `CALL` have their own number as the second. A `CHOICE` has its condition as the third. A call
has its callee, and where its arguments begin and end in a list of their own.
"""

WIDTH = 5
# The slot is given, and no step computes it.
GIVEN = -1
# These take a negative argument as 0, as the solver's error may make one.
CLAMPED_ROOT = 24
CLAMPED_LOG = 25

# The places of the functions in `graph.FUNCTIONS`.
SIN = 0
COS = 1
TAN = 2
EXP = 3
LOG = 4
SINH = 5
COSH = 6
TANH = 7
ATAN = 8

# The stages of a model's code. Each but the last needs those before it.
RATES = 0
WATCHED = 1
UNKNOWNS = 2
OUTPUTS = 3
# The discrete variables' new values, from the unknowns as they stand.
UPDATES = 4
