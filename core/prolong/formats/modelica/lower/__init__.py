"""Lower: a flat model, to a system with its discrete variables apart."""
