cdef struct Entry:
    int column
    double value


cdef struct Line:
    Entry *at
    int size, room


cdef inline int extend(Line *line, int column, double value) except -1:
    if line.size == line.room:
        line.at, line.room = <Entry *>grown(line.at, (2 * line.room + 4) * sizeof(Entry)), 2 * line.room + 4
    line.at[line.size] = Entry(column, value)
    line.size += 1
    return 0


cdef struct Key:
    double level
    int bits, size, index


cdef inline bint precedes(Key *a, Key *b) noexcept:
    if a.level != b.level:
        return a.level < b.level
    if a.bits != b.bits:
        return a.bits < b.bits
    return a.size < b.size if a.size != b.size else a.index < b.index


@cython.final
cdef class Queue:
    """A heap with one key for each index. `places` has -1 for an index that is not in it."""

    cdef Key *keys
    cdef Ints places
    cdef int size

    def __cinit__(self, int count):
        self.keys, self.places = <Key *>grown(NULL, count * sizeof(Key)), Ints(count, -1)

    def __dealloc__(self):
        free(self.keys)

    cdef inline int move(self, int source, int target) noexcept:
        self.keys[target] = self.keys[source]
        self.places.at[self.keys[target].index] = target
        return source

    cdef void settle(self, Key key, int k) noexcept:
        cdef int child
        while k and precedes(&key, self.keys + (k - 1) // 2):
            k = self.move((k - 1) // 2, k)
        while (child := 2 * k + 1) < self.size:
            child += child + 1 < self.size and precedes(self.keys + child + 1, self.keys + child)
            if not precedes(self.keys + child, &key):
                break
            k = self.move(child, k)
        self.keys[k], self.places.at[key.index] = key, k

    cdef void put(self, Key key) noexcept:
        cdef int k = self.places.at[key.index]
        self.size += k < 0
        self.settle(key, self.size - 1 if k < 0 else k)

    cdef Key pop(self) noexcept:
        cdef Key least = self.keys[0]
        self.size -= 1
        if self.size:
            self.settle(self.keys[self.size], 0)
        self.places.at[least.index] = -1
        return least


@cython.final
cdef class FloatPivots:
    """The pivots of `Factors`. Raises `ArithmeticError` at a row that is all zeros or not finite.

    The rows come first among the lines, then each column's users, of which some may be stale.
    """

    cdef Line *lines
    cdef double *largest
    cdef int height, width
    cdef double noise
    cdef list tiers
    cdef Queue queue
    cdef Ints counts, places, visits

    def __init__(self, bytes values, bytes rows, bytes columns, shape, double noise, list tiers):
        cdef Py_ssize_t k
        cdef int row, column
        cdef double value
        height, width = shape
        self.lines = <Line *>memset(grown(NULL, (height + width) * sizeof(Line)), 0, (height + width) * sizeof(Line))
        self.height, self.width, self.noise, self.tiers = height, width, noise, tiers
        self.largest = <double *>memset(grown(NULL, height * sizeof(double)), 0, height * sizeof(double))
        self.counts, self.places, self.visits = Ints(width), Ints(width), Ints(width)
        for k in range(min(len(values) // 8, len(rows) // 4, len(columns) // 4)):
            row, column, value = (<int *><char *>rows)[k], (<int *><char *>columns)[k], (<double *><char *>values)[k]
            if not (0 <= row < self.height and 0 <= column < self.width):
                raise IndexError("no such entry")
            self.fill(row, column, value)
            self.largest[row] = max(self.largest[row], fabs(value))

    def __dealloc__(self):
        cdef int k
        for k in range(self.height + self.width):
            free(self.lines[k].at)
        free(self.lines)
        free(self.largest)

    cdef inline int fill(self, int row, int column, double value) except -1:
        self.counts.at[column] += 1
        extend(&self.lines[self.height + column], row, 0)
        return extend(&self.lines[row], column, value)

    cdef int rank(self, int index) except -1:
        cdef Line *row = &self.lines[index]
        cdef double level = INFINITY if self.tiers and row.size else 0, size = 0
        cdef int k, bits = 0
        for k in range(row.size):
            if not fabs(row.at[k].value) < INFINITY:
                raise ArithmeticError
            size = max(size, fabs(row.at[k].value))
            if self.tiers:
                level = min(level, <double>self.tiers[row.at[k].column])
        if self.noise and row.size:
            if not size or self.largest[index] / size == INFINITY:
                raise ArithmeticError
            frexp(self.largest[index] / size, &bits)
        self.queue.put(Key(level, max(bits, 0) // 3, row.size, index))
        return 0

    cdef int choose(self, Line *row, double level, double threshold) except -2:
        cdef int k, column, best = -1
        cdef double size = 0
        for k in range(row.size):
            self.counts.at[row.at[k].column] -= 1
            if not self.tiers or <double>self.tiers[row.at[k].column] == level:
                size = max(size, fabs(row.at[k].value))
        for k in range(row.size if size else 0):
            column = row.at[k].column
            if fabs(row.at[k].value) < threshold * size or (self.tiers and <double>self.tiers[column] != level):
                continue
            if best < 0 or self.counts.at[column] < self.counts.at[best] or (
                self.counts.at[column] == self.counts.at[best] and column > best
            ):
                best = column
        return best

    cdef int subtract(self, Line *row, int pivot, int other) except -1:
        cdef Line *target = &self.lines[other]
        cdef int k = 0, kept = 0, column
        cdef double factor, old, total
        while k < target.size and target.at[k].column != pivot:
            k += 1
        if k == target.size:
            return 0
        factor = -target.at[k].value / row.at[self.places.at[pivot] - 1].value
        for k in range(target.size):
            column, old = target.at[k].column, target.at[k].value
            total = old
            if self.places.at[column]:
                self.visits.at[column] = other
                total = old + factor * row.at[self.places.at[column] - 1].value
                if total != total or (column != pivot and total and self.noise and not old):
                    raise ArithmeticError
                if column == pivot or not total or (self.noise and fabs(total / old) <= self.noise):
                    self.counts.at[column] -= 1
                    continue
            target.at[kept], kept = Entry(column, total), kept + 1
        target.size = kept
        for k in range(row.size):
            if self.visits.at[row.at[k].column] != other:
                self.fill(other, row.at[k].column, factor * row.at[k].value)
        return self.rank(other)

    def pivots(self, double threshold):
        cdef int index, pivot, k, other
        cdef Line *row
        cdef Key key
        cdef list found = []
        self.queue = Queue(self.height)
        for index in range(self.height):
            self.rank(index)
        while self.queue.size:
            PyErr_CheckSignals()
            key = self.queue.pop()
            index, row = key.index, &self.lines[key.index]
            pivot = self.choose(row, key.level, threshold)
            if pivot < 0:
                continue
            found.append((index, pivot))
            for k in range(row.size):
                self.places.at[row.at[k].column], self.visits.at[row.at[k].column] = k + 1, -1
            for k in range(self.lines[self.height + pivot].size):
                other = self.lines[self.height + pivot].at[k].column
                if self.queue.places.at[other] >= 0:
                    self.subtract(row, pivot, other)
            for k in range(row.size):
                self.places.at[row.at[k].column] = 0
        return found
