"""The small numbers that several parts of the loop share."""

# The share of its value to which an unknown is solved for at an output or an event.
EXACT = 1e-14
# A value below this share of its terms is a rounding error.
NOISE = 1e-13
# In tolerances: how far a gap must pass 0 to count as crossed, and a swing or a jump that is none.
BAND = 1e-4
SLIGHT = 100.0
