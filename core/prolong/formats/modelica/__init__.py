"""Modelica files as models. pymoca parses them.

Flattening is done here, because pymoca's own leaves arrays and loops to a later stage, and can
drop a modifier without a word.
"""
