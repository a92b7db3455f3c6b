"""Modelica, from text to a system, in the stages that `reader.py` lists.

A § is a section of the Modelica Language Specification 3.6.
"""
