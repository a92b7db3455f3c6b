# cython: language_level=3, cdivision=True
"""The core's kernel. Each function names the Python code that it stands in for."""

from cpython.exc cimport PyErr_CheckSignals
from cpython.mem cimport PyMem_Free, PyMem_Realloc
from libc.stdlib cimport qsort

# As in `expressions/graph.py`.
cdef enum:
    JET = 0, INPUT = 1, NUMBER = 6, NAMED = 7, POWER = 8, ROOT = 9, CALL = 10
    ADD = 11, SUB = 12, MUL = 13, DIV = 14, PAIR = 18

include "kernel_graph.pxi"
include "kernel_reader.pxi"
include "kernel_rows.pxi"
