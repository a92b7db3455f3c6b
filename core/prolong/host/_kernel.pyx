# cython: language_level=3, cdivision=True, auto_pickle=False
"""The core's kernel. Each function names the Python code that it stands in for."""

cimport cython
from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBUF_WRITABLE, PyBuffer_Release, PyObject_GetBuffer
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, NAN, fabs, floor, frexp, sqrt
from libc.math cimport pow as c_pow
from libc.stdlib cimport calloc, free, qsort, realloc
from libc.string cimport memcpy, memset

from array import array

# As in `expressions/graph.py`.
cdef enum:
    JET = 0, INPUT = 1, PARAMETER = 2, TIME = 4, PI = 5, NUMBER = 6, NAMED = 7, POWER = 8, ROOT = 9, CALL = 10
    ADD = 11, SUB = 12, MUL = 13, DIV = 14
    LESS = 15, LESS_NOW = 16, FLOOR = 17, PAIR = 18, CHOICE = 19
    ARGUMENT = 20, APPLY = 21, KEEP = 22, DROP = 23
    # The place of "^" in `steps.PackedSteps.OPERATIONS`.
    POWER_STEP = 4

cdef extern from "<math.h>":
    "static double (*const FUNCTIONS[])(double) = {sin, cos, tan, exp, log, sinh, cosh, tanh, atan};"
    double (**FUNCTIONS)(double) noexcept

include "kernel_tables.pxi"
include "kernel_nodes.pxi"
include "kernel_graph.pxi"
include "kernel_calculus.pxi"
include "kernel_reader.pxi"
include "kernel_structure.pxi"
include "kernel_rows.pxi"
include "kernel_pivots.pxi"
include "kernel_factoring.pxi"
include "kernel_tape.pxi"
include "kernel_routines.pxi"
include "kernel_roots.pxi"
