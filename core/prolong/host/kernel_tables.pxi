# Growing arrays and hash tables of machine integers.

ctypedef unsigned long long word

cdef extern from *:
    ctypedef unsigned long long wide "unsigned __int128"


cdef void *grown(void *old, size_t size) except NULL:
    cdef void *new = realloc(old, size or 1)
    if not new:
        raise MemoryError
    return new


cdef void *copied(void *old, size_t size, size_t room) except NULL:
    return memcpy(grown(NULL, room), old, size) if old else grown(NULL, room)


cdef inline word scattered(word key) noexcept:
    return key * 0x9E3779B97F4A7C15ULL >> 32


cdef inline int breathe(Py_ssize_t count) except -1:
    """Now and then, let Ctrl-C through."""
    return 0 if count & 0xFFF else PyErr_CheckSignals()


@cython.final
cdef class Ints:
    cdef int *at
    cdef int size, room

    def __cinit__(self, int size=0, int value=0):
        cdef int k
        self.size, self.room = size, size + 16
        self.at = <int *>grown(NULL, self.room * sizeof(int))
        for k in range(size):
            self.at[k] = value

    def __dealloc__(self):
        free(self.at)

    cdef inline int push(self, int value) except -1:
        if self.size == self.room:
            if self.room >= 1 << 30:
                raise MemoryError
            self.at = <int *>grown(self.at, 2 * <size_t>self.room * sizeof(int))
            self.room *= 2
        self.at[self.size] = value
        self.size += 1
        return 0


cdef struct Slot:
    word key
    # One more than the value, and 0 while the slot is empty.
    int value


@cython.final
cdef class Table:
    """From words to integers that are not negative."""

    cdef Slot *slots
    cdef word mask, size

    def __dealloc__(self):
        free(self.slots)

    cdef inline Slot *slot(self, word key) noexcept:
        # Neighbouring keys share a line of the cache.
        cdef word k = (scattered(key >> 2) << 2 | key & 3) & self.mask
        while self.slots[k].value and self.slots[k].key != key:
            k = (k + 1) & self.mask
        return &self.slots[k]

    cdef inline int get(self, word key) noexcept:
        """-1 if the key is absent."""
        return self.slot(key).value - 1 if self.slots else -1

    cdef int put(self, word key, int value) except -1:
        cdef Slot *old = self.slots
        cdef Slot *new
        cdef word k, before = self.mask + 1 if old else 0, room = 2 * before if old else 32
        if 3 * self.size >= 2 * before:
            new = <Slot *>calloc(room, sizeof(Slot))
            if not new:
                raise MemoryError
            self.slots, self.mask = new, room - 1
            for k in range(before):
                if old[k].value:
                    self.slot(old[k].key)[0] = old[k]
            free(old)
        new = self.slot(key)
        self.size += not new.value
        new.key, new.value = key, value + 1
        return 0

    cdef Table copy(self):
        cdef Table other = Table()
        cdef size_t size = (self.mask + 1) * sizeof(Slot)
        if self.slots:
            other.slots, other.mask, other.size = <Slot *>copied(self.slots, size, size), self.mask, self.size
        return other
