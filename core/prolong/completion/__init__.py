"""[PS]: changes of form, completion, charts, constraint ideals and elimination."""
