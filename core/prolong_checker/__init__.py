"""Confirms or rejects a certificate, with nothing of Prolong but the reader of models.

Read in this order: `certificate` (the format), `equations` (what is checked), `gauge` (what counts
as zero), `taylor` and `array` (the derivatives), `elimination`, `moving` (a point of its own) and
`verdict` (the definitions). `docs/certificates.md` has the argument.
"""
