"""Certificates: the evidence for an analysis, in the form that `prolong_checker` reads."""
