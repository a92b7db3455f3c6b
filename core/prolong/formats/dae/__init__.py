"""The `.dae` format: bytes to a model, and a model back to text."""
