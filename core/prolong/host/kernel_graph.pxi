cdef struct Cell:
    int a, b
    # The latest walk that met the node, and what that walk noted of it.
    int stamp, note
    unsigned char op, rational


cdef int ascending(const void *a, const void *b) noexcept nogil:
    return (<int *>a)[0] - (<int *>b)[0]


cdef class Flat:
    """A graph's nodes as one array, which follows the graph as it grows."""

    cdef list nodes
    cdef dict rational
    cdef Cell *cells
    cdef int *found
    cdef long long *degree
    cdef int size, room, stamp, checked

    def __cinit__(self, list nodes, dict rational):
        self.nodes, self.rational = nodes, rational

    def __dealloc__(self):
        PyMem_Free(self.cells)
        PyMem_Free(self.found)
        PyMem_Free(self.degree)

    cdef int begin(self) except -1:
        """Catch up with the graph, and start a walk."""
        cdef Py_ssize_t count = len(self.nodes)
        cdef Cell *cell
        cdef tuple node
        if count > self.room:
            if count > 1 << 30:
                raise MemoryError
            self.cells = <Cell *>grown(self.cells, (count + count // 2) * sizeof(Cell))
            self.found = <int *>grown(self.found, (count + count // 2) * sizeof(int))
            self.room = count + count // 2
        while self.size < count:
            cell, node = &self.cells[self.size], self.nodes[self.size]
            cell.op, cell.stamp, cell.rational = node[0], 0, self.size in self.rational
            cell.a = node[1] if cell.op > NUMBER else 0
            cell.b = node[2] if cell.op >= ADD else 0
            if cell.op > NUMBER and not (0 <= cell.a < self.size and 0 <= cell.b < self.size):
                raise IndexError("an operand must come before its node")
            self.size += 1
        self.stamp += 1
        return 0

    cdef inline int index(self, object node) except -1:
        cdef int k = node
        if not 0 <= k < self.size:
            raise IndexError("no such node")
        return k

    cdef inline int meet(self, int node, int count) noexcept:
        if self.cells[node].stamp == self.stamp:
            return count
        self.cells[node].stamp, self.found[count] = self.stamp, node
        return count + 1

    cdef int walk(self, list roots, int low, int high) except -1:
        """Leave the cone's nodes with low <= op < high in `found`, in order. Returns how many."""
        cdef int count = 0, kept = 0, k = 0
        cdef Cell *cell
        self.begin()
        for root in roots:
            count = self.meet(self.index(root), count)
        while k < count:
            cell = &self.cells[self.found[k]]
            if cell.op > NUMBER and not cell.rational:
                count = self.meet(cell.a, count)
                if cell.op >= ADD:
                    count = self.meet(cell.b, count)
            k += 1
        if count > self.size // 16:
            for k in range(self.size):
                if self.cells[k].stamp == self.stamp and low <= self.cells[k].op < high:
                    self.found[kept] = k
                    kept += 1
            return kept
        for k in range(count):
            if low <= self.cells[self.found[k]].op < high:
                self.found[kept] = self.found[k]
                kept += 1
        qsort(self.found, kept, sizeof(int), ascending)
        return kept

    def cone(self, list roots, int low, int high):
        """`Graph.cone`."""
        # Made first, as making a list may run the collector, and with it another thread.
        cdef list result = []
        cdef int k
        for k in range(self.walk(roots, low, high)):
            result.append(self.found[k])
        return result

    def degrees(self, list cone, list variables):
        """`Graph.degrees`."""
        cdef dict degree = dict.fromkeys(variables, 1)
        cdef Cell *cell
        cdef bint left, right
        infinite = float("inf")
        self.begin()
        for node in variables:
            self.cells[self.index(node)].stamp = self.stamp
        for node in cone:
            cell = &self.cells[self.index(node)]
            left = cell.op > NUMBER and self.cells[cell.a].stamp == self.stamp
            right = cell.op >= ADD and self.cells[cell.b].stamp == self.stamp
            if not left and not right:
                continue
            _, a, b = <tuple>self.nodes[node]
            if DIV < cell.op < PAIR or (cell.op == DIV and right):
                value = infinite
            elif cell.op < ADD:
                value = degree[a] * b if cell.op == POWER and b > 0 else infinite
            elif not (left and right):
                value = degree[a if left else b]
            else:
                value = degree[a] + degree[b] if cell.op == MUL else max(degree[a], degree[b])
            degree[node], cell.stamp = value, self.stamp
        return degree

    def exceeds(self, long long limit):
        """Whether `ExpressionParser.check_degree` refuses a node that is new since the last call."""
        cdef Cell *cell
        cdef long long value
        self.begin()
        self.degree = <long long *>grown(self.degree, self.room * sizeof(long long))
        while self.checked < self.size:
            cell = &self.cells[self.checked]
            if cell.op <= NUMBER or cell.rational:
                value = cell.op < NUMBER
            elif cell.op == MUL or cell.op == DIV:
                value = self.degree[cell.a] + self.degree[cell.b]
            elif cell.op >= ADD:
                value = max(self.degree[cell.a], self.degree[cell.b])
            elif cell.op == POWER:
                value = min(self.degree[cell.a] * abs(self.nodes[self.checked][2]), limit + 1)
            else:
                value = self.degree[cell.a]
            if value > limit:
                return True
            self.degree[self.checked] = value
            self.checked += 1
        return False

    def steps(self, list roots, list leaves, int one, tuple functions):
        """`programs._steps`."""
        cdef int k, node, count = self.walk([*roots, one], 0, 256), first = 0
        cdef list constants = [], steps = []
        cdef Cell *cell
        cdef Cell *cells = self.cells
        cdef tuple signs = ("+", "-", "*", "/")
        for leaf in leaves:
            cells[self.index(leaf)].note, cells[self.index(leaf)].stamp = first, 0
            first += 1
        for k in range(count):
            node = self.found[k]
            if cells[node].rational:
                constants.append(self.rational[node])
                cells[node].note, cells[node].stamp = first, 0
                first += 1
        for k in range(count):
            node = self.found[k]
            cell = &cells[node]
            if not cell.stamp:
                continue
            if cell.op == NAMED:
                cell.note = cells[cell.a].note
                continue
            if cell.op >= ADD:
                steps.append((signs[cell.op - ADD], cells[cell.a].note, cells[cell.b].note))
            elif cell.op == POWER:
                b = self.nodes[node][2]
                steps.append(("^", cells[cell.a].note, abs(b)))
                if b < 0:
                    steps.append(("/", cells[one].note, first + len(steps) - 1))
            else:
                steps.append((functions[self.nodes[node][2]], cells[cell.a].note, 0))
            cell.note = first + len(steps) - 1
        return constants, steps, [cells[self.index(root)].note for root in roots]


cdef void *grown(void *old, size_t size) except NULL:
    cdef void *new = PyMem_Realloc(old, size or 1)
    if not new:
        raise MemoryError
    return new
