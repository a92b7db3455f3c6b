@cython.final
cdef class RealElimination(Lines):
    """`sparse.Elimination` in `RealBalls`. An entry's word is its place among the balls."""

    cdef Balls balls, spare
    cdef Words inverses
    cdef long bits

    def __init__(self, rows, tolerance, long bits, stages):
        self.balls, self.spare, self.bits = Balls(0), Balls(4), bits
        arb.copy(self.spare.at + 3, inside(tolerance))
        self.read(rows)
        self.eliminate(stages)

    def __dealloc__(self):
        free(self.inverses.at)

    cdef word entry(self, value) except? 0:
        if type(value) is int and not value:
            return 0
        cdef Py_ssize_t place = self.balls.add()
        arb.middle(self.balls.at + place, inside(value))
        return place + 1

    cdef inline Ball *ball(self, word place) noexcept nogil:
        return self.balls.at + place - 1

    cdef int choose(self, Words *row) noexcept:
        cdef int k, best = -1, emptiest = -1
        cdef Ball *floor = self.spare.at
        cdef Ball *tolerance = self.spare.at + 3
        for k in range(1, row.size, 2):
            arb.middle(self.ball(row.at[k]), self.ball(row.at[k]))
            if best < 0 or arb.compare_sizes(self.ball(row.at[k]), self.ball(row.at[best])) > 0:
                best = k
        if best < 0 or arb.compare_sizes(self.ball(row.at[best]), tolerance) <= 0:
            return -1
        if self.counts[row.at[best - 1]] + 1 == row.size // 2 > 2:
            return row.at[best - 1]
        arb.shift(floor, self.ball(row.at[best]), -4)
        floor = floor if arb.compare_sizes(floor, tolerance) > 0 else tolerance
        for k in range(0, row.size, 2):
            if emptiest < 0 or self.counts[row.at[k]] < self.counts[emptiest]:
                if arb.compare_sizes(self.ball(row.at[k + 1]), floor) > 0:
                    emptiest = row.at[k]
        return emptiest

    cdef int clear(self, int index, int pivot, int stop) except -1:
        cdef Words *row = &self.rows[index]
        cdef Words *target
        cdef int k, user, other, column, kept
        cdef word factor
        cdef Ball *scale = self.spare.at
        cdef Ball *term = self.spare.at + 1
        self.mark(row, True)
        arb.set_integer(scale, -1)
        arb.arithmetic[OVER](scale, scale, self.ball(row.at[self.places[pivot]]), self.bits)
        for user in range(self.users[pivot].size):
            other = self.users[pivot].at[user]
            target, kept, factor = &self.rows[other], 0, self.holding(other, pivot)
            if not factor:
                continue
            arb.arithmetic[TIMES](self.ball(factor), self.ball(factor), scale, self.bits)
            for k in range(0, target.size, 2):
                column = target.at[k]
                if self.places[column]:
                    self.visits[column] = other
                if column == pivot:
                    continue
                if self.places[column]:
                    arb.arithmetic[TIMES](term, self.ball(factor), self.ball(row.at[self.places[column]]), self.bits)
                    arb.arithmetic[PLUS](self.ball(target.at[k + 1]), self.ball(target.at[k + 1]), term, self.bits)
                target.at[kept], target.at[kept + 1], kept = column, target.at[k + 1], kept + 2
            target.size = kept
            for k in range(0, row.size, 2):
                if self.visits[row.at[k]] != other:
                    self.fill(other, row.at[k], self.balls.add() + 1)
                    arb.arithmetic[TIMES](self.ball(self.balls.size), self.ball(factor), self.ball(row.at[k + 1]), self.bits)
            self.record(index, other, factor, stop)
        return self.mark(row, False)

    def solve(self, right):
        cdef Balls own = Balls(self.height + self.width + 1)
        cdef Ball *values = own.at
        cdef Ball *solution = values + self.height
        cdef Ball *term = solution + self.width
        cdef Ball *total
        cdef int i, k, pivot
        cdef Words *row
        cdef dict result = {}
        cdef bytearray solved = bytearray(self.width)
        for i in range(2 * self.inverses.size, self.pivots.size, 2):
            row = &self.rows[self.pivots.at[i]]
            k = 0
            while row.at[k] != self.pivots.at[i + 1]:
                k += 2
            arb.set_integer(term, 1)
            arb.arithmetic[OVER](self.ball(row.at[k + 1]), term, self.ball(row.at[k + 1]), self.bits)
            push(&self.inverses, row.at[k + 1])
        for k in range(self.height):
            value = right[k]
            arb.middle(values + k, inside(value))
        for k in range(0, self.multiples.size, 2):
            breathe(k)
            total = values + (self.multiples.at[k] & 0xFFFFFFFFU)
            arb.arithmetic[TIMES](term, self.ball(self.multiples.at[k + 1]), values + (self.multiples.at[k] >> 32), self.bits)
            arb.arithmetic[PLUS](total, total, term, self.bits)
        for i in range(self.pivots.size - 2, -1, -2):
            row, pivot, total = &self.rows[self.pivots.at[i]], self.pivots.at[i + 1], values + self.pivots.at[i]
            for k in range(0, row.size, 2):
                if solved[row.at[k]]:
                    arb.arithmetic[TIMES](term, self.ball(row.at[k + 1]), solution + row.at[k], self.bits)
                    arb.arithmetic[MINUS](total, total, term, self.bits)
            arb.arithmetic[TIMES](total, total, self.ball(self.inverses.at[i // 2]), self.bits)
            arb.middle(solution + pivot, total)
            solved[pivot] = True
            result[self.names[pivot]] = exported(solution + pivot)
        return result
