"""`cvode.py`."""

from libc.string cimport memcpy

from prolong.runtime.sundials import Callbacks, Session, address

cdef enum:
    ONE_STEP = 2

ctypedef double *(*ArrayOf)(void *) noexcept
ctypedef int (*ReInit)(void *, double, void *) noexcept
ctypedef int (*Set)(void *, double) noexcept
ctypedef int (*Advance)(void *, double, void *, double *, int) noexcept
ctypedef int (*GetOrder)(void *, int *) noexcept
ctypedef int (*GetVector)(void *, void *) noexcept
ctypedef int (*GetDky)(void *, double, int, void *) noexcept


cdef void *function(name) except NULL:
    return <void *><size_t>address(name)


cdef ArrayOf array_of = <ArrayOf>function("N_VGetArrayPointer")
cdef ReInit re_init = <ReInit>function("CVodeReInit")
cdef Set set_init_step = <Set>function("CVodeSetInitStep")
cdef Set set_max_step = <Set>function("CVodeSetMaxStep")
cdef Set set_stop_time = <Set>function("CVodeSetStopTime")
cdef Advance advance = <Advance>function("CVode")
cdef GetOrder get_last_order = <GetOrder>function("CVodeGetLastOrder")
cdef GetVector get_errors = <GetVector>function("CVodeGetEstLocalErrors")
cdef GetDky get_dky = <GetDky>function("CVodeGetDky")


cdef int rates(double s, void *x, void *out, void *own) noexcept:
    try:
        return not (<Cvode>own).equations.rates(s, array_of(x), array_of(out))
    except BaseException as error:
        (<Cvode>own).error = error
        return -1


cdef int weights(void *x, void *out, void *own) noexcept:
    try:
        return not (<Cvode>own).equations.weights(array_of(x), array_of(out))
    except BaseException as error:
        (<Cvode>own).error = error
        return -1


cdef int matrix(
    double s, void *x, void *f, void *unused, int may_reuse, int *is_fresh, double gamma, void *own,
    void *first, void *second, void *third,
) noexcept:
    try:
        is_fresh[0] = (<Cvode>own).equations.linearise(s, array_of(x), may_reuse)
        return not (<Cvode>own).equations.factor(gamma)
    except BaseException as error:
        (<Cvode>own).error = error
        return -1


cdef int solver_type(void *solver) noexcept:
    return 0


cdef int solve(void **solver, void *unused, void *out, void *right, double tolerance) noexcept:
    """A solver begins with its content."""
    try:
        return not (<Cvode>solver[0]).equations.solve(array_of(right), array_of(out))
    except BaseException as error:
        (<Cvode>solver[0]).error = error
        return -1


cdef class Cvode(Native):
    def __init__(self, Equations equations, Py_ssize_t size):
        callbacks = Callbacks(
            <size_t><void *>rates, <size_t><void *>weights, <size_t><void *>matrix,
            <size_t><void *>solver_type, <size_t><void *>solve, <size_t><void *>self,
        )
        self.equations, self.size = equations, size
        self.session = session = Session(size, callbacks)
        self.solver = <void *><size_t>session.memory
        self.vector = <void *><size_t>session.vectors[0]
        self.spare_vector = <void *><size_t>session.vectors[1]
        self.states = self.floats(session.arrays)
        self.spare = self.states + size

    cdef Py_ssize_t restart(self, double first_step) noexcept:
        self.reached = 0
        re_init(self.solver, 0, self.vector)
        return set_init_step(self.solver, first_step)

    cdef Py_ssize_t step(self, double stop, double longest) except? -1:
        set_max_step(self.solver, longest)
        set_stop_time(self.solver, stop)
        cdef int flag = advance(self.solver, stop, self.vector, &self.reached, ONE_STEP)
        if self.error is not None:
            error, self.error = self.error, None
            raise error
        return flag

    cdef double *errors(self) noexcept:
        get_errors(self.solver, self.spare_vector)
        return self.spare

    cdef Py_ssize_t derivatives(self, double *out) noexcept:
        cdef int k, order
        get_last_order(self.solver, &order)
        for k in range(1, order + 1):
            get_dky(self.solver, self.reached, k, self.spare_vector)
            memcpy(out + k * self.size, self.spare, self.size * sizeof(double))
        return order
