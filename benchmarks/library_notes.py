"""Where an example of the standard library differs from its published result, and why."""

# Example -> its order, and why that is not the published count of states.
ORDERS = {}
# Example -> the time up to which its published trajectory is reliable, and why no further.
SPANS = {}
