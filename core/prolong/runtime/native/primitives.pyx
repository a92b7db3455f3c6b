"""`primitives.py`."""

from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer
from libc.math cimport NAN, floor, log, pow, sqrt

import numpy as np

# As in `expressions/graph.py` and `operations.py`.
cdef enum:
    POWER = 8, ROOT = 9, CALL = 10, ADD = 11, SUB = 12, MUL = 13, DIV = 14, LESS = 15, LESS_NOW = 16
    FLOOR = 17, CHOICE = 19, APPLY = 21, CLAMPED_ROOT = 24, CLAMPED_LOG = 25, WIDTH = 5

cdef extern from "<math.h>":
    "static double (*const FUNCTIONS[])(double) = {sin, cos, tan, exp, log, sinh, cosh, tanh, atan};"
    double (**FUNCTIONS)(double) noexcept

ctypedef void (*Step)(void *, Py_ssize_t) noexcept
ctypedef void (*Segment)(double *, void *, Step) noexcept


cdef inline double operate(Py_ssize_t op, double a, double b) noexcept:
    if op == MUL:
        return a * b
    elif op == ADD:
        return a + b
    elif op == SUB:
        return a - b
    elif op == DIV:
        return a / b
    elif op == POWER:
        return a * a if b == 2 else a if b == 1 else pow(a, b)
    elif op == ROOT or op == CLAMPED_ROOT:
        a = 0 if op == CLAMPED_ROOT and a < 0 else a
        return sqrt(a) if b == 2 else pow(a, 1 / b)
    elif op == CALL:
        return FUNCTIONS[<int>b](a)
    elif op == CLAMPED_LOG:
        return log(0 if a < 0 else a)
    elif op == LESS or op == LESS_NOW:
        return a < b
    elif op == FLOOR:
        return floor(a / b)
    return a


cdef class Native:
    def __cinit__(self):
        self.arrays = []

    cdef void *memory(self, array) except NULL:
        cdef Py_buffer view
        PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS)
        cdef void *start = view.buf
        PyBuffer_Release(&view)
        self.arrays.append(array)
        return start

    cdef double *floats(self, array) except NULL:
        if array.dtype != np.float64:
            raise TypeError("expected floats")
        return <double *>self.memory(array)

    cdef Py_ssize_t *ints(self, items) except NULL:
        return <Py_ssize_t *>self.memory(np.ascontiguousarray(items, dtype=np.intp))

    cdef double *new_floats(self, Py_ssize_t size) except NULL:
        return <double *>self.memory(np.zeros(size))

    cdef Py_ssize_t *new_ints(self, Py_ssize_t size) except NULL:
        return <Py_ssize_t *>self.memory(np.zeros(size, dtype=np.intp))

    cdef double operate(self, Py_ssize_t op, double a, double b) noexcept:
        return operate(op, a, b)


cdef double call(Code code, Py_ssize_t *step) noexcept:
    """A function that gets the arguments that it had last time is not run again."""
    cdef Py_ssize_t k
    cdef bint is_same = code.is_pure[step[2]] and step[3] < step[4]
    for k in range(step[3], step[4]):
        is_same = is_same and code.last_arguments[k] == code.values[code.arguments[k]]
        code.last_arguments[k] = code.values[code.arguments[k]]
    if not is_same:
        try:
            arguments = [code.last_arguments[k] for k in range(step[3], step[4])]
            code.last_values[step[3]] = code.callees[step[2]](arguments)
        except BaseException as error:
            code.error = error
            code.last_arguments[step[3]] = code.last_values[step[3]] = NAN
    return code.last_values[step[3]]


cdef inline void one_step(void *code, Py_ssize_t place) noexcept:
    cdef Py_ssize_t *step = (<Code>code).steps + WIDTH * place
    cdef double *values = (<Code>code).values
    if step[0] == CHOICE:
        values[step[1]] = values[step[2] if values[step[4]] else step[3]]
    elif step[0] == APPLY:
        values[step[1]] = call(<Code>code, step)
    else:
        values[step[1]] = operate(
            step[0], values[step[2]], values[step[3]] if CALL < step[0] < APPLY else step[3]
        )


cdef class Code(Native):
    def __init__(self, steps, bounds, values, callees, arguments):
        self.steps, self.bounds, self.arguments = self.ints(steps), self.ints(bounds), self.ints(arguments)
        self.values, self.callees = self.floats(values), list(callees)
        self.is_pure = self.ints([getattr(callee, "is_pure", True) for callee in callees])
        self.last_arguments = self.floats(np.full(len(arguments) + 1, NAN))
        self.last_values = self.new_floats(len(arguments) + 1)

    def use(self, owner, entries):
        self.owner, self.entries = owner, self.ints(entries)

    cdef Py_ssize_t run(self, Py_ssize_t segment) except -1:
        cdef Py_ssize_t place
        if self.entries:
            (<Segment><void *>self.entries[segment])(self.values, <void *>self, one_step)
        else:
            for place in range(self.bounds[segment], self.bounds[segment + 1]):
                one_step(<void *>self, place)
        if self.error is not None:
            error, self.error = self.error, None
            raise error
        return 0


cdef class Equations(Native):
    cdef bint rates(self, double s, double *x, double *out) except -1:
        raise NotImplementedError

    cdef bint weights(self, double *x, double *out) except -1:
        raise NotImplementedError

    cpdef bint factor(self, double gamma) except -1:
        raise NotImplementedError

    cdef bint linearise(self, double s, double *x, bint may_reuse) except -1:
        raise NotImplementedError

    cdef bint solve(self, double *right, double *out) except -1:
        raise NotImplementedError
