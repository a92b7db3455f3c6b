@cython.final
cdef class Matching:
    """A pattern in compressed rows, whose columns are numbered as they are met, and `augment`."""

    cdef Ints starts, columns, orders, owners, taken, seen, parents, via, visits, c, d
    cdef Table numbers
    cdef list names
    cdef int visit

    def __init__(self):
        self.starts, self.columns, self.orders = Ints(1), Ints(), Ints()
        self.numbers, self.names = Table(), []

    cdef int number(self, name) except -1:
        cdef int found = self.numbers.get(<long long>name)
        if found < 0:
            found = len(self.names)
            self.numbers.put(<long long>name, found)
            self.names.append(name)
        return found

    cdef int read(self, pattern) except -1:
        for row in pattern:
            for name in row:
                self.columns.push(self.number(name))
            self.starts.push(self.columns.size)
        return self.clear(len(self.names))

    cdef int clear(self, int width) except -1:
        cdef int height = self.starts.size - 1
        self.owners, self.taken, self.seen = Ints(width, -1), Ints(), Ints()
        self.parents, self.via, self.visits = Ints(height), Ints(height), Ints(height)
        return height

    cdef inline bint has(self, int row, int k) noexcept:
        """With offsets, only the entries of highest derivatives count."""
        return self.c is None or self.orders.at[k] + self.c.at[row] == self.d.at[self.columns.at[k]]

    cdef bint augment(self, int row) except -1:
        """On failure, `seen` has the rows that were seen. A row visited at LARGEST is dead."""
        cdef int k, column, other, current, done = 0
        self.visit += 1
        breathe(self.visit * 16)
        self.seen.size, self.visits.at[row] = 0, self.visit
        self.seen.push(row)
        while done < self.seen.size:
            current, done = self.seen.at[done], done + 1
            for k in range(self.starts.at[current], self.starts.at[current + 1]):
                if not self.has(current, k):
                    continue
                column = self.columns.at[k]
                other = self.owners.at[column]
                if other < 0:
                    self.taken.push(column)
                    while current != row:
                        self.owners.at[column] = current
                        current, column = self.parents.at[current], self.via.at[current]
                    self.owners.at[column] = row
                    return True
                if self.visits.at[other] < self.visit:
                    self.visits.at[other] = self.visit
                    self.parents.at[other], self.via.at[other] = current, column
                    self.seen.push(other)
        return False

    cdef Ints match(self):
        """The rows that are matched. No later path leads through those that a failure saw."""
        cdef int row, k
        cdef Ints found = Ints()
        for row in range(self.starts.size - 1):
            if self.augment(row):
                found.push(row)
                continue
            for k in range(self.seen.size):
                self.visits.at[self.seen.at[k]] = LARGEST
        return found

    cdef int rare_columns_first(self) except -1:
        cdef Ints users = Ints(self.owners.size)
        cdef int *columns = self.columns.at
        cdef int row, i, k, column
        for k in range(self.columns.size):
            users.at[columns[k]] += 1
        for row in range(self.starts.size - 1):
            # A long row stays as it is. The order changes only the time that is taken.
            for i in range(self.starts.at[row], min(self.starts.at[row + 1], self.starts.at[row] + 64)):
                k, column = i, columns[i]
                while k > self.starts.at[row] and users.at[columns[k - 1]] > users.at[column]:
                    columns[k], k = columns[k - 1], k - 1
                columns[k] = column
        return 0

    cdef Ints blocks(self, Ints ends):
        """The matched rows, block after block. `ends` gets the end of each block."""
        cdef int height = self.starts.size - 1, count = 0, root, row, other, k
        cdef Ints number = Ints(height, -2), low = Ints(height, -1), entry = Ints(height)
        cdef Ints stack = Ints(), path = Ints(), found = Ints()
        for k in range(self.owners.size):
            if self.owners.at[k] >= 0:
                number.at[self.owners.at[k]] = -1
        for root in range(height):
            other = root if number.at[root] == -1 else -1
            while other >= 0 or path.size:
                if other >= 0:
                    number.at[other] = low.at[other] = count
                    count, entry.at[other] = count + 1, self.starts.at[other]
                    path.push(other)
                    stack.push(other)
                row, other = path.at[path.size - 1], -1
                while other < 0 and entry.at[row] < self.starts.at[row + 1]:
                    k = self.owners.at[self.columns.at[entry.at[row]]]
                    entry.at[row] += 1
                    if k >= 0 and number.at[k] < 0:
                        other = k
                    elif k >= 0 and 0 <= low.at[k] < low.at[row]:
                        low.at[row] = low.at[k]
                if other >= 0:
                    continue
                path.size -= 1
                if low.at[row] < number.at[row]:
                    k = path.at[path.size - 1]
                    low.at[k] = min(low.at[k], low.at[row])
                    continue
                k = found.size
                while low.at[row] >= 0:
                    stack.size -= 1
                    found.push(stack.at[stack.size])
                    low.at[stack.at[stack.size]] = -1
                sort(found.at + k, found.size - k)
                ends.push(found.size)
        return found

    cdef int slack(self, int row) noexcept:
        cdef int k, least = LARGEST
        for k in range(self.starts.at[row], self.starts.at[row + 1]):
            if self.orders.at[k] >= 0:
                least = min(least, self.d.at[self.columns.at[k]] - self.orders.at[k])
        return 0 if least == LARGEST else least

    cdef int raise_until_matched(self, int row, Ints raised) except -1:
        cdef int i, k, member, before
        while not self.augment(row):
            before = self.taken.size
            for i in range(self.seen.size):
                member = self.seen.at[i]
                for k in range(self.starts.at[member], self.starts.at[member + 1]):
                    if self.has(member, k) and raised.at[self.columns.at[k]] != self.visit:
                        raised.at[self.columns.at[k]] = self.visit
                        self.taken.push(self.columns.at[k])
            for k in range(before, self.taken.size):
                self.d.at[self.taken.at[k]] += 1
            for i in range(self.seen.size):
                self.c.at[self.seen.at[i]] += 1
            self.taken.size = before
        return 0


def maximum_matching(pattern):
    """`matching.maximum_matching`."""
    cdef Matching own = Matching()
    cdef int k
    own.read(pattern)
    own.match()
    return {own.names[own.taken.at[k]]: own.owners.at[own.taken.at[k]] for k in range(own.taken.size)}


def matched_rows(pattern):
    """`matching.matched_rows`."""
    cdef Matching own = Matching()
    cdef int k
    own.read(pattern)
    own.rare_columns_first()
    cdef Ints found = own.match()
    return [found.at[k] for k in range(found.size)]


def triangular_blocks(pattern, owner):
    """`matching.triangular_blocks`."""
    cdef Matching own = Matching()
    cdef Ints ends = Ints(1)
    cdef int i, k
    for name in owner:
        own.number(name)
    cdef int height = own.read(pattern)
    for k, i in enumerate(owner.values()):
        if not 0 <= i < height:
            raise IndexError("no such row")
        own.owners.at[k] = i
    cdef Ints rows = own.blocks(ends)
    return [[rows.at[k] for k in range(ends.at[i], ends.at[i + 1])] for i in range(ends.size - 1)]


def connected_parts(pattern):
    """`matching.connected_parts`. Each row points to an earlier one of its part, or to itself."""
    cdef Matching own = Matching()
    cdef int row, k, a, b, above, height = own.read(pattern)
    cdef int *parents = own.parents.at
    cdef dict parts = {}
    for row in range(height):
        parents[row] = row
        for k in range(own.starts.at[row], own.starts.at[row + 1]):
            a, b, own.owners.at[own.columns.at[k]] = own.owners.at[own.columns.at[k]], row, row
            while a >= 0 and parents[a] != parents[b]:
                if parents[a] < parents[b]:
                    a, b = b, a
                above = parents[a]
                parents[a], a = parents[b], above
    for row in range(height):
        parents[row] = parents[parents[row]]
        parts.setdefault(parents[row], []).append(row)
    return list(parts.values())


def least_offsets(signature, floor):
    """`offsets._least`. While a block is raised, an entry outside its columns has a negative order."""
    cdef Matching own = Matching()
    cdef Ints d = Ints(), ends = Ints(1)
    cdef int block, i, k, row, column, order
    for name, order in floor.items():
        own.number(name)
        d.push(order)
    for orders in signature:
        for name, order in orders.items():
            column = own.number(name)
            if column == d.size:
                d.push(0)
            d.at[column] = max(d.at[column], order)
            own.columns.push(column)
            own.orders.push(order)
        own.starts.push(own.columns.size)
    cdef int height = own.clear(d.size)
    cdef Ints rows = own.match(), owners = own.owners, blocks = Ints(height, -1), raised = Ints(d.size)
    cdef bint square = rows.size == d.size
    if square:
        rows = own.blocks(ends)
    else:
        ends.push(rows.size)
    own.clear(d.size)
    own.c, own.d = Ints(height), d
    for block in range(ends.size - 2, -1, -1):
        for i in range(ends.at[block], ends.at[block + 1]):
            blocks.at[rows.at[i]] = block
        for i in range(ends.at[block], ends.at[block + 1]):
            row = rows.at[i]
            for k in range(own.starts.at[row], own.starts.at[row + 1] if square else 0):
                if blocks.at[owners.at[own.columns.at[k]]] != block:
                    own.orders.at[k] -= LARGEST
            own.c.at[row] = own.slack(row)
        for i in range(ends.at[block], ends.at[block + 1]):
            own.raise_until_matched(rows.at[i], raised)
        for i in range(ends.at[block], ends.at[block + 1]):
            row = rows.at[i]
            for k in range(own.starts.at[row], own.starts.at[row + 1]):
                order = own.orders.at[k] + (LARGEST if own.orders.at[k] < 0 else 0) + own.c.at[row]
                d.at[own.columns.at[k]] = max(d.at[own.columns.at[k]], order)
    surplus = [row for row in range(height) if blocks.at[row] < 0]
    for row in surplus:
        own.c.at[row] = own.slack(row)
    return [own.c.at[k] for k in range(height)], {own.names[k]: d.at[k] for k in range(d.size)}, surplus


def pattern_ranks(signature, list first, list depths, int levels):
    """`stages._pattern_ranks`."""
    cdef Matching own = Matching()
    cdef Ints ends = Ints(), starts = Ints(1), unknowns = Ints(), heights = Ints(), rows
    cdef int m, i, j, k, q, order, n = len(first), top = 0
    for orders in signature:
        for j, order in orders.items():
            if not 0 <= j < n:
                raise IndexError("no such unknown")
            unknowns.push(j)
            heights.push(order - <int>first[j])
            top = max(top, heights.at[heights.size - 1])
        starts.push(unknowns.size)
    if (top + levels) * <long long>n >= LARGEST:
        raise MemoryError
    for m in range(levels):
        for i in range(starts.size - 1):
            if m < <int>depths[i]:
                for k in range(starts.at[i], starts.at[i + 1]):
                    for q in range(heights.at[k] + m, -1, -1):
                        own.columns.push(q * n + unknowns.at[k])
                own.starts.push(own.columns.size)
        ends.push(own.starts.size - 1)
    own.clear((top + levels) * n)
    own.rare_columns_first()
    rows, k = own.match(), 0
    result = []
    for m in range(levels):
        while k < rows.size and rows.at[k] < ends.at[m]:
            k += 1
        result.append(k)
    return result
