"""Which families of solutions a system has, and which of them is meant."""
