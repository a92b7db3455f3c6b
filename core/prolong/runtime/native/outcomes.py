"""Why the run loop hands back to Python, or what it has found within a step."""

NOTHING = 0
FINISHED = 1
# It has worked for a while, or its table of outputs is full.
BUSY = 2
STEPPED = 3
# An output or an event needs more than the compiled model.
OUTPUT = 4
EVENT = 5
# The states may no longer be a good choice.
POOR_STATES = 6
# A switch without an event may have made a state jump.
SEAM = 7
CHECK = 8
CHATTER = 9
POLE = 10
OUTSIDE = 11
STUCK = 12
SLOW = 13
# The step has passed over something, and must be taken again.
REDO = 14

# What has become of a block.
SOLVED = 0
SINGULAR = 1
NO_ROOT = 2
OTHER_BRANCH = 3
