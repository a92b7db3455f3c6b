# The Macaulay matrices of `f4.py`. A packed monomial is `span` words, and then its hash.

# The hash is the remainder by this prime, so that the hash of a product is a sum.
cdef word HASH = 0x2C9277B5F3A1D94BULL


cdef class Macaulay:
    cdef list basis
    cdef int span
    cdef word p
    cdef object overflow, too_high
    # For each element of the basis, its monomials and its coefficients.
    cdef Words monomials, values, starts, guard
    # The columns of the present matrix, and a hash table of their numbers from 1.
    cdef Words columns, table, spare

    def __init__(self, list basis, packing, word p, too_high):
        self.basis, self.p, self.overflow, self.too_high = basis, p, packing.overflow, too_high
        self.span = packing.overflow.bit_length() // 64 + 1
        self.store(&self.guard, packing.guard)
        self.store(&self.spare, 0)
        self.store(&self.spare, 0)
        push(&self.starts, 0)

    def __dealloc__(self):
        free(self.monomials.at)
        free(self.values.at)
        free(self.starts.at)
        free(self.guard.at)
        free(self.columns.at)
        free(self.table.at)
        free(self.spare.at)

    cdef int store(self, Words *where, object monomial) except -1:
        cdef bytes data = monomial.to_bytes(8 * self.span, "little")
        cdef const unsigned char *raw = data
        cdef int i, k
        cdef word value
        for i in range(self.span):
            value = 0
            for k in range(8):
                value |= <word>raw[8 * i + k] << 8 * k
            push(where, value)
        return push(where, monomial % <object>HASH)

    cdef int column(self, word *a, word *b) except -1:
        """The number of the product's column. A new one is the last."""
        cdef int k, size = self.span + 1
        cdef word *product = self.spare.at
        cdef wide carry = 0
        cdef word slot
        for k in range(self.span):
            carry = (carry >> 64) + a[k] + b[k]
            product[k] = <word>carry
        product[self.span] = plus(a[self.span], b[self.span], HASH)
        if self.table.size <= 2 * (self.columns.size // size):
            self.rehash()
        slot = self.probe(product)
        if not self.table.at[slot]:
            for k in range(size):
                push(&self.columns, product[k])
            self.table.at[slot] = self.columns.size // size
        return self.table.at[slot] - 1

    cdef word probe(self, word *monomial) noexcept:
        cdef int size = self.span + 1
        cdef word slot = (monomial[self.span] * 0x9E3779B97F4A7C15ULL >> 32) & (self.table.size - 1)
        while self.table.at[slot] and memcmp(self.columns.at + (self.table.at[slot] - 1) * size, monomial, 8 * size):
            slot = (slot + 1) & (self.table.size - 1)
        return slot

    cdef int rehash(self) except -1:
        cdef int k, size = max(256, 4 * self.table.size)
        self.table.size = 0
        for k in range(size):
            push(&self.table, 0)
        for k in range(self.columns.size // (self.span + 1)):
            self.table.at[self.probe(self.columns.at + k * (self.span + 1))] = k + 1
        return 0

    cdef bint divides(self, word *leader, word *monomial, word *shift) noexcept:
        cdef int k
        cdef word borrow = 0
        for k in range(self.span):
            shift[k] = monomial[k] - leader[k] - borrow
            borrow = monomial[k] < leader[k] or (monomial[k] == leader[k] and borrow)
            if shift[k] & self.guard.at[k]:
                return False
        shift[self.span] = minus(monomial[self.span], leader[self.span], HASH)
        return True

    cdef int expand(self, Words *out, list found, int index, object shift, int skip) except -1:
        """The columns of a multiple of an element. The shift's words stand in `spare`."""
        cdef int k, place, size = self.span + 1, start = self.starts.at[index]
        cdef list own = self.basis[index][0]
        for k in range(skip, len(own)):
            place = self.column(self.monomials.at + (start + k) * size, self.spare.at + size)
            push(out, place)
            if place == len(found):
                found.append(own[k] + shift)
        return 0

    def reduced(self, list rows, list reducers, bint echelon):
        """The echelon form of the rows' normal forms and which rows gave it, as `F4._echelon` has
        them. Or else the normal form of each row without its first term."""
        cdef int k, index, done = 0, size = self.span + 1, count = len(rows)
        cdef list found = [], leaders
        # For each row: its element and its columns. For each column: the same of its reducer.
        cdef Words places, bounds, led
        memset(&places, 0, sizeof(Words))
        bounds = led = places
        for monomials, values in self.basis[self.starts.size - 1 :]:
            for monomial, value in zip(monomials, values):
                self.store(&self.monomials, monomial)
                push(&self.values, value)
            push(&self.starts, self.values.size)
        leaders = [index for _, index in sorted([(len(self.basis[i][0]), i) for i in reducers])]
        self.columns.size = self.table.size = 0
        try:
            for index, shift in rows:
                self.spare.size = size
                self.store(&self.spare, shift)
                push(&bounds, self.starts.at[index] + (not echelon))
                push(&bounds, places.size)
                self.expand(&places, found, index, shift, not echelon)
                push(&bounds, places.size)
            while done < len(found):
                PyErr_CheckSignals()
                if found[done] & self.overflow:
                    raise self.too_high()
                for index in leaders:
                    if self.divides(
                        self.monomials.at + self.starts.at[index] * size,
                        self.columns.at + done * size,
                        self.spare.at + size,
                    ):
                        push(&led, self.starts.at[index] + 1)
                        push(&led, places.size)
                        self.expand(&places, found, index, found[done] - self.basis[index][0][0], 1)
                        push(&led, places.size)
                        break
                else:
                    for k in range(3):
                        push(&led, 0)
                done += 1
            return self.eliminate(found, &places, &bounds, &led, count, echelon)
        finally:
            free(places.at)
            free(bounds.at)
            free(led.at)

    cdef eliminate(self, list found, Words *places, Words *bounds, Words *led, int count, bint echelon):
        cdef int width = len(found), row, k, column
        cdef list order = sorted(range(width), key=found.__getitem__, reverse=True)
        cdef list results = [], useful = []
        cdef word *dense = <word *>zeros(2 * width, 8)
        cdef word *sequence = dense + width
        # The new rows by their leading column, each as columns and values in turn.
        cdef Words *fresh = NULL
        cdef Words rest
        cdef word unit
        memset(&rest, 0, sizeof(Words))
        try:
            fresh = <Words *>zeros(width, sizeof(Words))
            for k in range(width):
                sequence[k] = order[k]
            for row in range(count):
                PyErr_CheckSignals()
                for k in range(<int>(bounds.at[3 * row + 2] - bounds.at[3 * row + 1])):
                    dense[places.at[bounds.at[3 * row + 1] + k]] = self.values.at[bounds.at[3 * row] + k]
                with nogil:
                    self.sweep(dense, sequence, width, places, led, fresh, &rest)
                if not echelon:
                    results.append(listed(&rest, found))
                elif rest.size:
                    unit = inverted(rest.at[1], self.p)
                    for k in range(0, rest.size, 2):
                        push(&fresh[rest.at[0]], rest.at[k])
                        push(&fresh[rest.at[0]], times(rest.at[k + 1], unit, self.p))
                    useful.append(row)
            for column in reversed(order):
                if fresh[column].size:
                    for k in range(2, fresh[column].size, 2):
                        dense[fresh[column].at[k]] = fresh[column].at[k + 1]
                    self.sweep(dense, sequence, width, places, led, fresh, &rest)
                    fresh[column].size = 2
                    for k in range(rest.size):
                        push(&fresh[column], rest.at[k])
                    results.append(listed(&fresh[column], found))
            return (results[::-1], useful) if echelon else results
        finally:
            free(dense)
            free(rest.at)
            release(fresh, width)

    cdef int sweep(
        self, word *dense, word *sequence, int width, Words *places, Words *led, Words *fresh, Words *rest
    ) except -1 nogil:
        """Reduce the dense row into `rest`, and leave it zero."""
        cdef int i, k, column
        cdef word factor, prepared, p = self.p
        cdef word *targets
        cdef word *values
        rest.size = 0
        for i in range(width):
            column = sequence[i]
            if not dense[column]:
                continue
            factor, dense[column] = p - dense[column], 0
            if led.at[3 * column]:
                prepared, values = scaled(factor, p), self.values.at + led.at[3 * column]
                targets = places.at + led.at[3 * column + 1]
                for k in range(<int>(led.at[3 * column + 2] - led.at[3 * column + 1])):
                    dense[targets[k]] = plus(dense[targets[k]], times_by(factor, prepared, values[k], p), p)
            elif fresh[column].size:
                prepared, targets = scaled(factor, p), fresh[column].at
                for k in range(2, fresh[column].size, 2):
                    dense[targets[k]] = plus(dense[targets[k]], times_by(factor, prepared, targets[k + 1], p), p)
            else:
                push(rest, column)
                push(rest, p - factor)
        return 0


cdef tuple listed(Words *row, list monomials):
    cdef int k
    return [monomials[row.at[k]] for k in range(0, row.size, 2)], [row.at[k] for k in range(1, row.size, 2)]
