"""Points on the solutions of a system: the start, and witnesses."""
