from prolong.runtime.native.primitives cimport Equations, Native

cdef class Cvode(Native):
    cdef Equations equations
    cdef readonly object session
    cdef object error
    cdef void *solver
    cdef void *vector
    cdef void *spare_vector
    cdef double *states
    cdef double *spare
    cdef Py_ssize_t size
    cdef public double reached
    cdef Py_ssize_t restart(self, double first_step) noexcept
    cdef Py_ssize_t step(self, double stop, double longest) except? -1
    cdef double *errors(self) noexcept
    cdef Py_ssize_t derivatives(self, double *out) noexcept
