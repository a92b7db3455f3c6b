# A tape's steps and its reverse sweep, on NumPy's arrays.

@cython.final
cdef class Array:
    """The memory of a contiguous array whose items have 8 bytes."""

    cdef Py_buffer view
    cdef Py_ssize_t size

    def __cinit__(self, array):
        PyObject_GetBuffer(array, &self.view, PyBUF_C_CONTIGUOUS | PyBUF_WRITABLE)
        if self.view.itemsize != 8:
            raise TypeError("expected items of 8 bytes")
        self.size = self.view.len // 8

    def __dealloc__(self):
        PyBuffer_Release(&self.view)


cdef inline double operate(int op, double a, double b) noexcept:
    """`floats.operate`."""
    if op == MUL:
        return a * b
    elif op == ADD:
        return a + b
    elif op == SUB:
        return a - b
    elif op == DIV:
        return a / b
    elif op == POWER:
        return a * a if b == 2 else a if b == 1 else c_pow(a, b)
    elif op == ROOT:
        return sqrt(a) if b == 2 else c_pow(a, 1 / b)
    elif op == CALL:
        return FUNCTIONS[<int>b](a)
    elif op == LESS or op == LESS_NOW:
        return a < b
    elif op == FLOOR:
        return floor(a / b)
    elif op == KEEP:
        return a if b else 0
    elif op == DROP:
        return 0 if b else a
    return 0 if op == ARGUMENT else a


def run_steps(steps, Py_ssize_t first, values, callees=()):
    """`program.run_steps`."""
    cdef Array table = Array(steps), slots = Array(values)
    cdef Py_ssize_t i, k, size = len(values), count = table.size // 4
    cdef Py_ssize_t width = slots.size // size
    cdef long long *step = <long long *>table.view.buf
    cdef double *value = <double *>slots.view.buf
    cdef double *out
    cdef double *a
    cdef double *b
    if not 0 <= first <= size - count:
        raise IndexError("no such slots")
    for k in range(first, first + count):
        if step[0] == APPLY:
            run_call(callees[step[3]], step, k, first, value, width)
        elif width == 1:
            value[k] = operate(step[0], value[step[1]], value[step[2]] if step[0] >= ADD else step[2])
        else:
            out, a = value + k * width, value + step[1] * width
            b = value + step[2] * width if step[0] >= ADD else a
            if step[0] == ADD:
                for i in range(width):
                    out[i] = a[i] + b[i]
            elif step[0] == SUB:
                for i in range(width):
                    out[i] = a[i] - b[i]
            elif step[0] == MUL:
                for i in range(width):
                    out[i] = a[i] * b[i]
            else:
                for i in range(width):
                    out[i] = operate(step[0], a[i], b[i] if step[0] >= ADD else step[2])
        step += 4


def step_slopes(steps, Py_ssize_t first, values, slopes):
    """`program.step_slopes`."""
    cdef Array table = Array(steps), slots = Array(values), rates = Array(slopes)
    cdef Py_ssize_t k, count = table.size // 4
    cdef long long *step = <long long *>table.view.buf
    cdef double *value = <double *>slots.view.buf
    cdef double *left = <double *>rates.view.buf
    cdef double *right = left + slots.size
    cdef double a, b
    cdef int op
    if not 0 <= first <= slots.size - count or rates.size < 2 * slots.size:
        raise IndexError("no such slots")
    for k in range(first, first + count):
        op, a = step[0], value[step[1]]
        b = value[step[2]] if op >= ADD else step[2]
        left[k] = right[k] = 0
        if op == MUL:
            left[k], right[k] = b, a
        elif op == ADD or op == SUB:
            left[k], right[k] = 1, 1 if op == ADD else -1
        elif op == DIV:
            left[k], right[k] = 1 / b, -value[k] / b
        elif op == POWER and b:
            left[k] = b * operate(POWER, a, b - 1)
        elif op == ROOT or op == CALL:
            left[k] = value[step[3]]
        elif op == NAMED or op == KEEP or op == DROP:
            left[k] = operate(op, 1, b)
        elif op == ARGUMENT:
            left[k], right[k] = 1, value[step[3]]
        elif op == APPLY:
            right[k] = 1
        step += 4


def sweep(shares, weights, slopes, bint has_choices):
    """`sweep._accumulate`."""
    cdef Array table = Array(shares), own = Array(weights), rates = Array(slopes)
    cdef long long *share = <long long *>table.view.buf
    cdef double *weight = <double *>own.view.buf
    cdef double above, local
    cdef Py_ssize_t k
    memset(weight + 1, 0, (own.size - 1) * sizeof(double))
    for k in range(0, table.size, 3):
        above, local = weight[share[k + 1]], (<double *>rates.view.buf)[share[k + 2]]
        if not has_choices or (above and local):
            weight[share[k]] += above * local
