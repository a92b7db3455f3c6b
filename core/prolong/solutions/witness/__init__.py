"""The search for a witness: a generic truncated series solution of a model."""
