"""Clocks (§16). Each clocked partition becomes discrete equations that hold at its ticks."""
