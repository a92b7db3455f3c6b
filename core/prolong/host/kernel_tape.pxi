# A tape's plain arithmetic and its reverse sweep, on NumPy's arrays. Each rounds as NumPy does.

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


def run_steps(steps, Py_ssize_t first, slice own, values, slopes):
    """`Layers.run` for the slots `own`, which only add, subtract, multiply, divide and square."""
    cdef Array table = Array(steps), held = Array(values), rates = None if slopes is None else Array(slopes)
    cdef Py_ssize_t i, k, start = own.start, stop = own.stop, size = len(values), width = held.size // size
    cdef long long *step
    cdef double *out
    cdef double *a
    cdef double *b
    cdef double *slope = NULL if rates is None else <double *>rates.view.buf
    if not first <= start <= stop <= min(size, first + table.size // 3) or (slope and rates.size < 2 * size):
        raise IndexError("no such slots")
    for k in range(start, stop):
        step = <long long *>table.view.buf + 3 * (k - first)
        out, a = <double *>held.view.buf + k * width, <double *>held.view.buf + step[1] * width
        b = <double *>held.view.buf + step[2] * width if step[0] >= ADD else a
        if step[0] == ADD:
            for i in range(width):
                out[i] = a[i] + b[i]
        elif step[0] == SUB:
            for i in range(width):
                out[i] = a[i] - b[i]
        elif step[0] == DIV:
            for i in range(width):
                out[i] = a[i] / b[i]
        else:
            for i in range(width):
                out[i] = a[i] * b[i]
        if not slope:
            continue
        if step[0] == MUL:
            slope[k], slope[size + k] = b[0], a[0]
        elif step[0] == DIV:
            slope[k], slope[size + k] = 1 / b[0], -out[0] / b[0]
        elif step[0] == POWER:
            slope[k], slope[size + k] = 2 * a[0], 0
        else:
            slope[k], slope[size + k] = 1, 1 if step[0] == ADD else -1


def sweep(shares, weights, slopes, bint guarded):
    """The loop of `Sweep.weights`."""
    cdef Array table = Array(shares), own = Array(weights), rates = Array(slopes)
    cdef long long *share = <long long *>table.view.buf
    cdef double *weight = <double *>own.view.buf
    cdef double above, local
    cdef Py_ssize_t k
    memset(weight + 1, 0, (own.size - 1) * sizeof(double))
    for k in range(0, table.size, 3):
        above, local = weight[share[k + 1]], (<double *>rates.view.buf)[share[k + 2]]
        if not guarded or (above and local):
            weight[share[k]] += above * local
