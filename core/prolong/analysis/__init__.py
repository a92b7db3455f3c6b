"""The planner, and the questions that take more than one analysis of a smooth system."""
