"""Operating points: steady states, and the linear model at a point."""
