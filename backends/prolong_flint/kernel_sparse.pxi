# `sparse.Elimination`: what all numbers share, then residues in words.

cdef class Lines:
    """A row is its columns and entries in turn. A column's list of users may hold stale ones."""

    cdef Words *rows
    cdef Words *users
    cdef int *counts
    cdef char *taken
    # For each column, its place in the pivot row; and the row that last had it updated.
    cdef int *places
    cdef int *visits
    # Each pivot's row and column. For each multiple: its pivot's row, its target, and its factor.
    cdef Words pivots, multiples, queue
    cdef int height, width
    cdef list names

    def __dealloc__(self):
        release(self.rows, self.height)
        release(self.users, self.width)
        free(self.counts)
        free(self.taken)
        free(self.places)
        free(self.visits)
        free(self.pivots.at)
        free(self.multiples.at)
        free(self.queue.at)

    cdef word entry(self, value) except? 0:
        """The word that stands for a value. 0 for one that is left out."""
        raise NotImplementedError

    cdef int choose(self, Words *row) noexcept:
        """The column of the row's pivot, or -1."""
        return -1

    cdef int clear(self, int index, int pivot, int stop) except -1:
        raise NotImplementedError

    cdef int read(self, rows) except -1:
        cdef dict place = {}
        cdef int index = 0
        cdef word value
        self.height = len(rows)
        self.rows = <Words *>zeros(self.height, sizeof(Words))
        for row in rows:
            for name, entry in row.items():
                value = self.entry(entry)
                if value:
                    number = place.get(name)
                    if number is None:
                        number = place[name] = len(place)
                    push(&self.rows[index], number)
                    push(&self.rows[index], value)
            index += 1
        return self.link(list(place))

    cdef int link(self, list names) except -1:
        """Once the rows are read, with these columns."""
        cdef int index, column, k
        self.names, self.width = names, len(names)
        self.users, self.taken = <Words *>zeros(self.width, sizeof(Words)), <char *>zeros(self.height, 1)
        self.counts, self.places = <int *>zeros(self.width, 4), <int *>zeros(self.width, 4)
        self.visits = <int *>zeros(self.width, 4)
        for index in range(self.height):
            for k in range(0, self.rows[index].size, 2):
                column = self.rows[index].at[k]
                push(&self.users[column], index)
                self.counts[column] += 1
        return 0

    cdef int eliminate(self, stages) except -1:
        cdef int start = 0, stop
        for stop in [*stages, self.height] if stages else range(1, self.height + 1):
            self.stage(start, min(stop, self.height))
            start = stop
        return 0

    cdef int stage(self, int start, int stop) except -1:
        cdef int index, k, best
        cdef word entry
        cdef Words *row
        for index in range(start, stop):
            if not self.taken[index]:
                heap_push(&self.queue, <word>self.rows[index].size << 32 | index)
        while self.queue.size:
            entry = heap_pop(&self.queue)
            index = entry & 0xFFFFFFFFU
            row = &self.rows[index]
            if self.taken[index] or <int>(entry >> 32) != row.size:
                continue
            self.taken[index] = True
            for k in range(0, row.size, 2):
                self.counts[row.at[k]] -= 1
            best = self.choose(row)
            if best >= 0:
                push(&self.pivots, index)
                push(&self.pivots, best)
                if self.counts[best]:
                    self.clear(index, best, stop)
                PyErr_CheckSignals()
        return 0

    cdef inline int mark(self, Words *row, bint is_pivot) noexcept nogil:
        cdef int k
        for k in range(0, row.size, 2):
            self.places[row.at[k]], self.visits[row.at[k]] = (k + 1) * is_pivot, -1
        return 0

    cdef inline word holding(self, int index, int column) noexcept nogil:
        """That entry of a row which is still to come, or 0."""
        cdef int k
        for k in range(0, 0 if self.taken[index] else self.rows[index].size, 2):
            if <int>self.rows[index].at[k] == column:
                return self.rows[index].at[k + 1]
        return 0

    cdef inline int fill(self, int index, int column, word value) except -1 nogil:
        push(&self.rows[index], column)
        push(&self.rows[index], value)
        self.counts[column] += 1
        return push(&self.users[column], index)

    cdef inline int record(self, int index, int other, word factor, int stop) except -1 nogil:
        push(&self.multiples, <word>index << 32 | other)
        push(&self.multiples, factor)
        return heap_push(&self.queue, <word>self.rows[other].size << 32 | other) if other < stop else 0

    def independent(self):
        cdef int k
        return sorted([self.pivots.at[k] for k in range(0, self.pivots.size, 2)])


@cython.final
cdef class ModularElimination(Lines):
    cdef word p

    def __init__(self, matrix, word p, stages):
        cdef const long long[::1] starts = matrix[0], columns = matrix[1]
        cdef const word[::1] values = matrix[2]
        cdef dict place = {}
        cdef Py_ssize_t index, k
        self.p, self.height = p, len(starts) - 1
        self.rows = <Words *>zeros(self.height, sizeof(Words))
        for index in range(self.height):
            for k in range(starts[index], starts[index + 1]):
                if values[k] % p:
                    push(&self.rows[index], place.setdefault(columns[k], len(place)))
                    push(&self.rows[index], values[k] % p)
        self.link(list(place))
        with nogil:
            self.take_singletons()
        self.eliminate(stages)

    cdef int take_singletons(self) except -1 nogil:
        cdef int column, other, index, k, done = 0
        for column in range(self.width):
            if self.counts[column] == 1:
                push(&self.queue, column)
        while done < self.queue.size:
            column, done, k = self.queue.at[done], done + 1, 0
            if not self.counts[column]:
                continue
            while self.taken[self.users[column].at[k]]:
                k += 1
            index = self.users[column].at[k]
            self.taken[index] = True
            push(&self.pivots, index)
            push(&self.pivots, column)
            for k in range(0, self.rows[index].size, 2):
                other = self.rows[index].at[k]
                self.counts[other] -= 1
                if self.counts[other] == 1:
                    push(&self.queue, other)
        self.queue.size = 0
        return 0

    cdef int choose(self, Words *row) noexcept:
        cdef int k, column, best = -1
        for k in range(0, row.size, 2):
            column = row.at[k]
            if best < 0 or self.counts[column] < self.counts[best] or (
                self.counts[column] == self.counts[best] and column < best
            ):
                best = column
        return best

    cdef int clear(self, int index, int pivot, int stop) except -1:
        if self.counts[pivot] * self.rows[index].size <= 2000:
            return self.subtract(index, pivot, stop)
        with nogil:
            self.subtract(index, pivot, stop)
        return 0

    cdef int subtract(self, int index, int pivot, int stop) except -1 nogil:
        cdef Words *row = &self.rows[index]
        cdef Words *target
        cdef int k, user, other, column, kept
        cdef word scale, factor, prepared, value, p = self.p
        self.mark(row, True)
        scale = p - inverted(row.at[self.places[pivot]], p)
        for user in range(self.users[pivot].size):
            other = self.users[pivot].at[user]
            target, kept, factor = &self.rows[other], 0, times(self.holding(other, pivot), scale, p)
            if not factor:
                continue
            prepared = scaled(factor, p)
            for k in range(0, target.size, 2):
                column, value = target.at[k], target.at[k + 1]
                if self.places[column]:
                    self.visits[column] = other
                    value = plus(value, times_by(factor, prepared, row.at[self.places[column]], p), p)
                if value:
                    target.at[kept], target.at[kept + 1], kept = column, value, kept + 2
                else:
                    self.counts[column] -= 1
            target.size = kept
            for k in range(0, row.size, 2):
                if self.visits[row.at[k]] != other:
                    self.fill(other, row.at[k], times_by(factor, prepared, row.at[k + 1], p))
            self.record(index, other, factor, stop)
        return self.mark(row, False)

    def solve(self, const word[::1] right):
        cdef Py_ssize_t count = self.pivots.size // 2
        parts = array("q", [0]) * count, array("Q", [0]) * count
        cdef long long[::1] columns = parts[0]
        cdef word[::1] results = parts[1]
        cdef word *values = <word *>zeros(self.height + self.width, 8)
        cdef word *solution = values + self.height
        cdef word total, diagonal = 1, p = self.p
        cdef int i, k, pivot, target
        cdef Words *row
        try:
            for k in range(self.height):
                values[k] = right[k] % p
            for k in range(0, self.multiples.size, 2):
                target = self.multiples.at[k] & 0xFFFFFFFFU
                total = times(self.multiples.at[k + 1], values[self.multiples.at[k] >> 32], p)
                values[target] = plus(values[target], total, p)
            for i in range(self.pivots.size - 2, -1, -2):
                row, pivot = &self.rows[self.pivots.at[i]], self.pivots.at[i + 1]
                total = values[self.pivots.at[i]]
                for k in range(0, row.size, 2):
                    if <int>row.at[k] == pivot:
                        diagonal = row.at[k + 1]
                    else:
                        total = minus(total, times(row.at[k + 1], solution[row.at[k]], p), p)
                solution[pivot] = times(total, inverted(diagonal, p), p)
                columns[count - 1 - i // 2], results[count - 1 - i // 2] = self.names[pivot], solution[pivot]
            return parts
        finally:
            free(values)
