"""The expression graph, its calculus, and a system of equations as plain data."""
