cdef enum:
    # What a node's value is known to be.
    VARYING = 0, RATIONAL = 1, ZERO = 2, ONE = 3
    LARGEST = 0x7FFFFFFF


cdef struct Cell:
    int a, b
    # The latest walk that met the node, and what that walk noted of it.
    int stamp, note
    # A long node has a number that no cell holds, and stands in `Nodes.long` as a tuple.
    unsigned char op, kind, long


cdef inline word fingerprint(int op, int a, int b) noexcept:
    return scattered((<word><unsigned int>a << 32 | <unsigned int>b) * 0xD1342543DE82EF95ULL + op)


cdef class Nodes:
    """`Graph.nodes` as one array, and the methods of `Graph` that make nodes.

    Making a node may move the array, so no pointer into it outlives that.
    """

    cdef dict rational, long, long_places
    cdef object fold, folded
    cdef Cell *cells
    cdef int *places
    cdef int size, room
    cdef word mask
    # The number that an operation on two numbers gave, and each node's derivative of each order.
    cdef Table results, derivatives

    def __init__(self, dict rational, fold, folded):
        self.rational, self.fold, self.folded = rational, fold, folded
        self.long, self.long_places = {}, {}
        self.results, self.derivatives = Table(), Table()
        self.enlarge()

    def __dealloc__(self):
        free(self.cells)
        free(self.places)

    def copy(self, dict rational):
        cdef int k
        cdef Nodes other = type(self)(rational, self.fold, self.folded)
        other.cells = <Cell *>grown(other.cells, self.room * sizeof(Cell))
        other.places = <int *>grown(other.places, (self.mask + 1) * sizeof(int))
        memcpy(other.cells, self.cells, self.size * sizeof(Cell))
        memcpy(other.places, self.places, (self.mask + 1) * sizeof(int))
        other.size, other.room, other.mask = self.size, self.room, self.mask
        for k in range(other.size):
            other.cells[k].stamp = 0
        other.long, other.long_places = self.long.copy(), self.long_places.copy()
        other.derivatives = self.derivatives.copy()
        return other

    def __bool__(self):
        return True

    def __len__(self):
        return self.size

    def __getitem__(self, place):
        cdef Py_ssize_t k
        if type(place) is slice:
            return [self.item(k) for k in range(*place.indices(self.size))]
        k = place
        return self.item(self.index(k + self.size if k < 0 else k))

    cdef inline tuple item(self, int k):
        cdef Cell *cell = &self.cells[k]
        return self.long[k] if cell.long else (cell.op, cell.a, cell.b)

    cdef inline int index(self, Py_ssize_t node) except -1:
        if not 0 <= node < self.size:
            raise IndexError("no such node")
        return node

    cdef inline int *place(self, int op, int a, int b) noexcept:
        """Where one more than the node's index stands, or would."""
        cdef word k = fingerprint(op, a, b) & self.mask
        cdef Cell *cell
        while self.places[k]:
            cell = &self.cells[self.places[k] - 1]
            if cell.a == a and cell.b == b and cell.op == op:
                break
            k = (k + 1) & self.mask
        return &self.places[k]

    cdef int enlarge(self) except -1:
        cdef int k, room = max(2 * self.room, 64)
        cdef word at
        cdef int *places
        if self.room >= 1 << 29:
            raise MemoryError
        self.cells = <Cell *>grown(self.cells, room * sizeof(Cell))
        places = <int *>calloc(2 * room, sizeof(int))
        if not places:
            raise MemoryError
        free(self.places)
        self.places, self.room, self.mask = places, room, 2 * room - 1
        for k in range(self.size):
            if not self.cells[k].long:
                at = fingerprint(self.cells[k].op, self.cells[k].a, self.cells[k].b) & self.mask
                while places[at]:
                    at = (at + 1) & self.mask
                places[at] = k + 1
        return 0

    cdef int append(self, int op, int a, int b, value) except -1:
        cdef int kind = VARYING
        if self.size == self.room:
            self.enlarge()
        if value is not None:
            self.rational[self.size] = value
            kind = RATIONAL if value.denominator != 1 else ZERO if value == 0 else ONE if value == 1 else RATIONAL
        self.cells[self.size] = Cell(a, b, 0, 0, op, kind, False)
        self.size += 1
        return self.size - 1

    cdef int make(self, int op, int a, int b, value=None) except -1:
        cdef int found = self.place(op, a, b)[0] - 1
        if found >= 0:
            return found
        if op > NUMBER and self.cells[a].kind and (op < ADD or self.cells[b].kind):
            value = self.folded(op, self.rational[a], b if op < ADD else self.rational[b])
        found = self.append(op, a, b, value)
        self.place(op, a, b)[0] = found + 1
        return found

    cdef int make_any(self, int op, a, b, value) except -1:
        cdef int found
        if not 0 <= op <= APPLY:
            raise ValueError("no such operation")
        if op > NUMBER:
            self.index(a)
        if op >= ADD:
            self.index(b)
        if -LARGEST < a < LARGEST and -LARGEST < b < LARGEST:
            return self.make(op, a, b, value)
        if op < NUMBER:
            raise OverflowError("no leaf has so large a number")
        key = (op, a, b)
        if key not in self.long_places:
            if op > NUMBER and self.cells[<int>a].kind:
                value = self.folded(op, self.rational[a], b)
            found = self.append(op, a if op > NUMBER else 0, LARGEST if b > 0 else -LARGEST, value)
            self.cells[found].long, self.long[found], self.long_places[key] = True, key, found
        return self.long_places[key]

    def node(self, int op, a=0, b=0):
        return self.make_any(op, a, b, None)

    cpdef int number(self, value) except -1:
        top, bottom = value.numerator, value.denominator
        return self.make_any(NUMBER, top, bottom, top if bottom == 1 else value)

    cdef int joined(self, int op, int a, int b) except -1:
        """The nodes 0 and 1 are those numbers."""
        cdef int found, left = self.cells[a].kind, right = self.cells[b].kind
        cdef word key = <word>(op - ADD) << 62 | <word>a << 31 | b
        if not left and not right:
            if a == b and op == SUB:
                return 0
        elif left and right:
            found = self.results.get(key)
            if found < 0:
                found = self.number(self.fold(op, self.rational[a], self.rational[b]))
                self.results.put(key, found)
            return found
        elif op <= SUB:
            if right == ZERO:
                return a
            if left == ZERO and op == ADD:
                return b
        elif left == ZERO or (right == ZERO and op == MUL):
            return 0
        elif right == ONE:
            return a
        elif left == ONE and op == MUL:
            return b
        return self.make(op, a, b)

    def combine(self, int op, a, b):
        """`Graph.combine`, without the switches."""
        if not ADD <= op <= DIV:
            raise ValueError("no such operation")
        return self.joined(op, self.index(a), self.index(b))

    def add(self, a, b):
        return self.joined(ADD, self.index(a), self.index(b))

    def sub(self, a, b):
        return self.joined(SUB, self.index(a), self.index(b))

    def mul(self, a, b):
        return self.joined(MUL, self.index(a), self.index(b))

    def div(self, a, b):
        return self.joined(DIV, self.index(a), self.index(b))

    cdef int scaled(self, int factor, int a) except -1:
        return a if factor == 1 else self.joined(MUL, self.make(NUMBER, factor, 1, factor), a)
