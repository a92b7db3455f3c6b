# Arithmetic modulo a prime below 2^63, and growing arrays.

ctypedef unsigned long long word

cdef extern from *:
    ctypedef unsigned long long wide "unsigned __int128"


cdef inline word plus(word a, word b, word p) noexcept nogil:
    return a + b - p if a + b >= p else a + b


cdef inline word minus(word a, word b, word p) noexcept nogil:
    return a - b if a >= b else a + p - b


cdef inline word times(word a, word b, word p) noexcept nogil:
    return <word>(<wide>a * b % p)


cdef inline word scaled(word a, word p) noexcept nogil:
    """What `times_by` needs to multiply by a without a division (Shoup's method)."""
    return <word>((<wide>a << 64) // p)


cdef inline word times_by(word a, word prepared, word b, word p) noexcept nogil:
    cdef word rest = a * b - <word>((<wide>prepared * b) >> 64) * p
    return rest - p if rest >= p else rest


cdef word inverted(word a, word p) noexcept nogil:
    cdef word r = p, q
    cdef long long u = 0, v = 1
    while a > 1:
        q = r // a
        r, a, u, v = a, r - q * a, v, u - <long long>q * v
    return <word>v + p if v < 0 else <word>v


cdef inline word residue(object value, word p) except? 0:
    try:
        return <word>value % p
    except OverflowError:
        return value % <object>p


cdef void *zeros(size_t count, size_t size) except NULL nogil:
    cdef void *memory = calloc(count + 1, size)
    if not memory:
        with gil:
            raise MemoryError
    return memory


cdef struct Words:
    word *at
    int size, room


cdef inline int push(Words *own, word value) except -1 nogil:
    cdef word *larger
    if own.size == own.room:
        larger = <word *>realloc(own.at, (2 * <size_t>own.room + 4) * 8) if own.room < 1 << 29 else NULL
        if not larger:
            with gil:
                raise MemoryError
        own.at, own.room = larger, 2 * own.room + 4
    own.at[own.size] = value
    own.size += 1
    return 0


cdef object as_array(Words *own, str kind):
    """As an `array` of that kind."""
    result = array(kind)
    result.frombytes((<char *>own.at)[: 8 * <Py_ssize_t>own.size] if own.size else b"")
    return result


cdef void release(Words *many, int count) noexcept nogil:
    cdef int k
    for k in range(count if many else 0):
        free(many[k].at)
    free(many)


cdef int heap_push(Words *heap, word value) except -1 nogil:
    cdef int k = heap.size
    push(heap, value)
    while k and heap.at[(k - 1) >> 1] > value:
        heap.at[k], k = heap.at[(k - 1) >> 1], (k - 1) >> 1
    heap.at[k] = value
    return 0


cdef word heap_pop(Words *heap) noexcept nogil:
    """The least."""
    cdef word least = heap.at[0], last = heap.at[heap.size - 1]
    cdef int k = 0, child = 1
    heap.size -= 1
    while child < heap.size:
        child += child + 1 < heap.size and heap.at[child + 1] < heap.at[child]
        if heap.at[child] >= last:
            break
        heap.at[k], k, child = heap.at[child], child, 2 * child + 1
    heap.at[k] = last
    return least


cdef inline int breathe(int count) except -1 nogil:
    """Now and then, let Ctrl-C through."""
    if not count & 0xFFF:
        with gil:
            PyErr_CheckSignals()
    return 0
