"""Trajectories, by the compiled model or by a solver of the user."""
