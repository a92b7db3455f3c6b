# cython: language_level=3, cdivision=True, auto_pickle=False
"""The FLINT engine's kernel. Each part names the Python code that it stands in for."""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, frexp
from libc.stdlib cimport calloc, free, realloc
from libc.string cimport memcmp, memcpy, memset

from array import array

from prolong.host.steps import PackedSteps

include "kernel_words.pxi"
include "kernel_series.pxi"
include "kernel_sparse.pxi"
include "kernel_arb.pxi"
include "kernel_pivoting.pxi"
include "kernel_f4.pxi"
