"""What to change in a model, by line and by parameter."""
