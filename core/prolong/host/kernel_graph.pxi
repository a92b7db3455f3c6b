cdef int ascending(const void *a, const void *b) noexcept nogil:
    return (<int *>a)[0] - (<int *>b)[0]


cdef void sort(int *values, int count) noexcept:
    cdef int i, k, value
    if count > 48:
        qsort(values, count, sizeof(int), ascending)
        return
    # A walk finds nodes in nearly descending order.
    for i in range(count // 2):
        values[i], values[count - 1 - i] = values[count - 1 - i], values[i]
    for i in range(1, count):
        k, value = i, values[i]
        while k and values[k - 1] > value:
            values[k], k = values[k - 1], k - 1
        values[k] = value


cdef class Walks(Nodes):
    """The methods of `Graph` that only read.

    Threads share a model's graph, so such a walk runs no Python code before it is over.
    """

    cdef int *found
    cdef long long *degree
    cdef int found_room, stamp, checked

    def __dealloc__(self):
        free(self.found)
        free(self.degree)

    cdef int begin(self) except -1:
        cdef int k
        if self.found_room < self.room:
            self.found, self.found_room = <int *>grown(self.found, self.room * sizeof(int)), self.room
        if self.stamp == LARGEST:
            self.stamp = 0
            for k in range(self.size):
                self.cells[k].stamp = 0
        self.stamp += 1
        return 0

    cdef inline bint is_met(self, int node) noexcept:
        return self.cells[node].stamp == self.stamp

    cdef inline int meet(self, int node, int count) noexcept:
        if self.is_met(node):
            return count
        self.cells[node].stamp, self.found[count] = self.stamp, node
        return count + 1

    cdef int walk(self, list roots, int low, int high) except -1:
        """Leave the cone's nodes with low <= op < high in `found`, in order. Returns how many."""
        cdef int count = 0
        self.begin()
        for root in roots:
            count = self.meet(self.index(root), count)
        return self.descend(count, low, high)

    cdef int walk_one(self, root, int low, int high) except -1:
        self.begin()
        return self.descend(self.meet(self.index(root), 0), low, high)

    cdef int reach(self, int count) noexcept:
        """Meet all that the first `count` of `found` need. Returns how many there are then."""
        cdef int k = 0
        cdef Cell *cell
        while k < count:
            cell = &self.cells[self.found[k]]
            if cell.op > NUMBER and not cell.kind:
                if cell.op >= ADD:
                    count = self.meet(cell.b, count)
                count = self.meet(cell.a, count)
            k += 1
        return count

    cdef int descend(self, int count, int low, int high) noexcept:
        cdef int k, kept = 0
        count = self.reach(count)
        if count > self.size // 16:
            for k in range(self.size):
                if self.is_met(k) and low <= self.cells[k].op < high:
                    self.found[kept] = k
                    kept += 1
            return kept
        for k in range(count):
            if low <= self.cells[self.found[k]].op < high:
                self.found[kept] = self.found[k]
                kept += 1
        sort(self.found, kept)
        return kept

    def cone(self, list roots, int low, int high):
        """`Graph.cone`."""
        # Made first, as making a list may run the collector, and with it another thread.
        cdef list result = []
        cdef int k
        for k in range(self.walk(roots, low, high)):
            result.append(self.found[k])
        return result

    cdef int mark_holders(self, int count, variables) except -1:
        """Meet the variables anew, and those of the first `count` in `found` that hold one."""
        cdef int k
        cdef Cell *cell
        self.begin()
        for node in variables:
            cell = &self.cells[self.index(node)]
            cell.stamp, cell.note = self.stamp, -1
        for k in range(count):
            cell = &self.cells[self.found[k]]
            if cell.op > NUMBER and not cell.kind:
                if self.is_met(cell.a) or (cell.op >= ADD and self.is_met(cell.b)):
                    cell.stamp, cell.note = self.stamp, -1
        return 0

    def above(self, list roots, list nodes):
        """`Graph.above`."""
        cdef list result = []
        cdef int k, count = self.walk(roots, 0, 256)
        self.mark_holders(count, nodes)
        for k in range(count):
            if self.is_met(self.found[k]):
                result.append(self.found[k])
        return result

    def constants(self, list cone):
        """`zero_test.constant_nodes`."""
        cdef list result = []
        cdef Cell *cell
        self.begin()
        for node in cone:
            cell = &self.cells[self.index(node)]
            if cell.op == PI or (
                cell.op > NUMBER
                and not cell.kind
                and (self.is_met(cell.a) or self.cells[cell.a].kind)
                and (cell.op < ADD or self.is_met(cell.b) or self.cells[cell.b].kind)
            ):
                cell.stamp = self.stamp
                result.append(node)
        return result

    def jets(self, *roots):
        """`Graph.jets`."""
        return self.cone(list(roots), JET, JET + 1)

    cdef inline int note_order(self, int jet, dict orders) except -1:
        cdef Cell cell = self.cells[jet]
        unknown = cell.a
        if cell.b > <int>orders.setdefault(unknown, cell.b):
            orders[unknown] = cell.b
        return 0

    def note_orders(self, jets, dict orders):
        """`offsets.highest_orders`."""
        for jet in jets:
            self.note_order(self.index(jet), orders)

    def signature(self, roots):
        """`offsets.signature`."""
        cdef list result = []
        cdef dict orders
        cdef int k
        for root in roots:
            orders = {}
            for k in range(self.walk_one(root, JET, JET + 1)):
                self.note_order(self.found[k], orders)
            result.append(orders)
        return result

    def degrees(self, list roots, list variables):
        """`Graph.degrees`."""
        cdef list result = []
        cdef int k, count = self.walk(roots, 0, 256)
        cdef double left, right
        cdef double *degree = <double *>grown(NULL, (count + 1) * sizeof(double))
        cdef Cell *cell
        try:
            for k in range(count):
                self.cells[self.found[k]].note, degree[k] = k, 0
            for node in variables:
                if self.is_met(self.index(node)):
                    degree[self.cells[<int>node].note] = 1
            for k in range(count):
                cell = &self.cells[self.found[k]]
                if cell.op <= NUMBER or cell.kind:
                    continue
                left = degree[self.cells[cell.a].note]
                right = degree[self.cells[cell.b].note] if cell.op >= ADD else 0
                if not left and not right:
                    continue
                if DIV < cell.op < PAIR or cell.op == APPLY or (cell.op == DIV and right):
                    degree[k] = INFINITY
                elif cell.op < ADD:
                    degree[k] = left * cell.b if cell.op == POWER and cell.b > 0 else INFINITY
                else:
                    degree[k] = left + right if cell.op == MUL else max(left, right)
            for root in roots:
                result.append(degree[self.cells[<int>root].note])
            return result
        finally:
            free(degree)

    def exceeds(self, long long limit):
        """Whether `ExpressionParser.check_degree` refuses a node that is new since the last call."""
        cdef Cell *cell
        cdef long long value
        self.degree = <long long *>grown(self.degree, self.room * sizeof(long long))
        while self.checked < self.size:
            cell = &self.cells[self.checked]
            if cell.op <= NUMBER or cell.kind:
                value = cell.op < NUMBER
            elif cell.op == MUL or cell.op == DIV:
                value = self.degree[cell.a] + self.degree[cell.b]
            elif cell.op >= ADD:
                value = max(self.degree[cell.a], self.degree[cell.b])
            else:
                value = self.degree[cell.a] * (abs(cell.b) if cell.op == POWER else 1)
            if value > limit:
                return True
            self.degree[self.checked] = value
            self.checked += 1
        return False

    def steps(self, list roots, list leaves, tuple functions):
        """`programs._steps`."""
        cdef list constants = [], outputs = []
        cdef Ints steps = Ints()
        cdef int k, node, count = self.walk([*roots, 1], 0, 256), first = 0
        cdef Cell *cell
        cdef Cell *cells = self.cells
        for leaf in leaves:
            cells[self.index(leaf)].note, cells[self.index(leaf)].stamp = first, 0
            first += 1
        for k in range(count):
            node = self.found[k]
            if cells[node].kind:
                constants.append(self.rational[node])
                cells[node].note, cells[node].stamp = first, 0
                first += 1
        for k in range(count):
            cell = &cells[self.found[k]]
            if not cell.stamp:
                continue
            if cell.op == NAMED:
                cell.note = cells[cell.a].note
                continue
            if cell.long:
                raise OverflowError
            if ADD <= cell.op <= DIV:
                add_step(steps, cell.op - ADD, cells[cell.a].note, cells[cell.b].note)
            elif cell.op == POWER:
                add_step(steps, POWER_STEP, cells[cell.a].note, abs(cell.b))
                if cell.b < 0:
                    add_step(steps, DIV - ADD, cells[1].note, first + steps.size // 3 - 1)
            elif cell.op == CALL:
                add_step(steps, functions[cell.b], cells[cell.a].note, 0)
            else:
                raise ValueError("no program has this operation")
            cell.note = first + steps.size // 3 - 1
        for root in roots:
            outputs.append(cells[<int>root].note)
        return constants, (<char *>steps.at)[:steps.size * sizeof(int)], outputs

    def layers(self, list roots, list leaves):
        """`program._table`, with the table as bytes."""
        cdef list constants = []
        cdef Ints table = Ints()
        cdef int k, count = self.walk(roots, 0, 256)
        cdef Cell *cell
        for leaf in leaves:
            self.cells[self.index(leaf)].note, self.cells[self.index(leaf)].stamp = 0, 0
        for k in range(count):
            cell = &self.cells[self.found[k]]
            if cell.kind:
                cell.note = 0
                constants.append(self.found[k])
            elif cell.stamp:
                if cell.op <= NUMBER or cell.long:
                    raise KeyError(self.found[k])
                cell.note = 1 + max(self.cells[cell.a].note, self.cells[cell.b].note if cell.op >= ADD else 0)
                add_step(table, cell.op, cell.a, cell.b)
                table.push(self.found[k])
                table.push(cell.note)
        return constants, (<char *>table.at)[:table.size * sizeof(int)]


cdef inline int add_step(Ints steps, int op, int a, int b) except -1:
    steps.push(op)
    steps.push(a)
    return steps.push(b)
