# `sparse.Elimination`: modulo a prime in words, and its inner loops on FLINT's balls as objects.

cdef class ModularElimination:
    """A row is its columns and values in turn. A column's list of users may hold stale ones."""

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
    cdef word p
    cdef list names

    def __init__(self, rows, word p, stages):
        cdef dict place = {}
        cdef int index = 0, column, start = 0, stop, k
        cdef word value
        self.p, self.height = p, len(rows)
        self.rows = <Words *>zeros(self.height, sizeof(Words))
        for row in rows:
            for name, entry in row.items():
                value = residue(entry, p)
                if value:
                    number = place.get(name)
                    if number is None:
                        number = place[name] = len(place)
                    push(&self.rows[index], number)
                    push(&self.rows[index], value)
            index += 1
        self.names, self.width = list(place), len(place)
        self.users, self.taken = <Words *>zeros(self.width, sizeof(Words)), <char *>zeros(self.height, 1)
        self.counts, self.places = <int *>zeros(self.width, 4), <int *>zeros(self.width, 4)
        self.visits = <int *>zeros(self.width, 4)
        with nogil:
            for index in range(self.height):
                for k in range(0, self.rows[index].size, 2):
                    column = self.rows[index].at[k]
                    push(&self.users[column], index)
                    self.counts[column] += 1
            self.take_singletons()
        for stop in [*stages, self.height] if stages else range(1, self.height + 1):
            self.stage(start, min(stop, self.height))
            start = stop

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

    cdef int stage(self, int start, int stop) except -1:
        cdef int index, k, column, best
        cdef word entry
        cdef Words *row
        for index in range(start, stop):
            if not self.taken[index]:
                heap_push(&self.queue, <word>self.rows[index].size << 32 | index)
        while self.queue.size:
            entry = heap_pop(&self.queue)
            index, best = entry & 0xFFFFFFFFU, -1
            row = &self.rows[index]
            if self.taken[index] or <int>(entry >> 32) != row.size:
                continue
            self.taken[index] = True
            for k in range(0, row.size, 2):
                column = row.at[k]
                self.counts[column] -= 1
                if best < 0 or self.counts[column] < self.counts[best] or (
                    self.counts[column] == self.counts[best] and column < best
                ):
                    best = column
            if best >= 0:
                push(&self.pivots, index)
                push(&self.pivots, best)
                if self.counts[best] * row.size > 2000:
                    with nogil:
                        self.clear(index, best, stop)
                elif self.counts[best]:
                    self.clear(index, best, stop)
                PyErr_CheckSignals()
        return 0

    cdef int clear(self, int index, int pivot, int stop) except -1 nogil:
        cdef Words *row = &self.rows[index]
        cdef Words *target
        cdef int k, user, other, column, kept
        cdef word scale, factor, prepared, value, p = self.p
        for k in range(0, row.size, 2):
            self.places[row.at[k]], self.visits[row.at[k]] = k + 1, -1
        scale = p - inverted(row.at[self.places[pivot]], p)
        for user in range(self.users[pivot].size):
            other, k = self.users[pivot].at[user], 0
            target = &self.rows[other]
            if self.taken[other]:
                continue
            while k < target.size and <int>target.at[k] != pivot:
                k += 2
            if k == target.size:
                continue
            factor, kept = times(target.at[k + 1], scale, p), 0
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
                column = row.at[k]
                if self.visits[column] != other:
                    push(target, column)
                    push(target, times_by(factor, prepared, row.at[k + 1], p))
                    push(&self.users[column], other)
                    self.counts[column] += 1
            push(&self.multiples, <word>index << 32 | other)
            push(&self.multiples, factor)
            if other < stop:
                heap_push(&self.queue, <word>target.size << 32 | other)
        for k in range(0, row.size, 2):
            self.places[row.at[k]] = 0
        return 0

    def independent(self):
        cdef int k
        return sorted([self.pivots.at[k] for k in range(0, self.pivots.size, 2)])

    def solve(self, right):
        cdef word *values = <word *>zeros(self.height + self.width, 8)
        cdef word *solution = values + self.height
        cdef word total, diagonal = 1, p = self.p
        cdef int i, k, pivot, target
        cdef Words *row
        cdef dict result = {}
        try:
            for k in range(self.height):
                values[k] = residue(right[k], p)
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
                result[self.names[pivot]] = solution[pivot]
            return result
        finally:
            free(values)


def subtract(list rows, targets, pivot, scale, list tail):
    """`sparse._subtract`."""
    cdef list multiples = []
    cdef dict target
    cdef set group
    for index in targets:
        target = rows[index]
        factor = target.pop(pivot) * scale
        multiples.append((index, factor))
        for column, value, group in tail:
            old = target.get(column)
            if old is None:
                target[column] = factor * value
                group.add(index)
                continue
            total = old + factor * value
            if total:
                target[column] = total
            else:
                del target[column]
                group.discard(index)
    return multiples


def substitute(list rows, list pivots, dict inverses, list values, bint rounding):
    """`sparse._substitute`."""
    cdef dict solution = {}
    cdef list multiples
    for index, _, multiples in pivots:
        own = values[index]
        for target, factor in multiples:
            values[target] = values[target] + factor * own
    for index, pivot, _ in reversed(pivots):
        total = values[index]
        for column, value in (<dict>rows[index]).items():
            own = solution.get(column)
            if own is not None:
                total = total - value * own
        total = total * inverses[index]
        solution[pivot] = total.mid() if rounding else total
    return solution
