"""Trajectories, by IDA or by a solver of the user."""
