cdef class Native:
    cdef list arrays
    cdef void *memory(self, array) except NULL
    cdef double *floats(self, array) except NULL
    cdef Py_ssize_t *ints(self, items) except NULL
    cdef double *new_floats(self, Py_ssize_t size) except NULL
    cdef Py_ssize_t *new_ints(self, Py_ssize_t size) except NULL
    cdef double operate(self, Py_ssize_t op, double a, double b) noexcept

cdef class Code(Native):
    cdef Py_ssize_t *steps
    cdef Py_ssize_t *bounds
    cdef Py_ssize_t *arguments
    cdef Py_ssize_t *entries
    cdef Py_ssize_t *is_pure
    cdef double *values
    cdef double *last_arguments
    cdef double *last_values
    cdef list callees
    cdef object owner, error
    cdef Py_ssize_t run(self, Py_ssize_t segment) except -1

cdef class Equations(Native):
    cdef bint rates(self, double s, double *x, double *out) except -1
    cdef bint weights(self, double *x, double *out) except -1
    cpdef bint factor(self, double gamma) except -1
    cdef bint linearise(self, double s, double *x, bint may_reuse) except -1
    cdef bint solve(self, double *right, double *out) except -1
