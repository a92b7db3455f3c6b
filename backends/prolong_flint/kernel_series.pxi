# `series.py`: modulo a prime in words, and on FLINT's series of balls as objects.

cdef enum:
    PLUS, MINUS, TIMES, OVER, RAISED, EXP, LOG, SIN, COS, ATAN
    LAST = 0x7FFFFFFF


cdef dict CODES = {name: code for code, name in enumerate(PackedSteps.OPERATIONS)}


cdef struct Step:
    int op, a, b
    # Whether it depends on a variable, the present sweep has met it, its weight is 1, and an
    # earlier run has left its value.
    char active, met, plain, known


cdef class Steps:
    """A program as an array, with an entry for each register."""

    cdef Step *steps
    cdef int first, size
    cdef Words queue
    cdef object program

    def __init__(self, program, int variables):
        cdef int k
        cdef Step *step
        cdef int *packed
        cdef bytes words = program.steps.packed if type(program.steps) is PackedSteps else None
        self.program, self.first = program, program.inputs + len(program.constants)
        self.size = self.first + len(program.steps)
        self.steps = <Step *>zeros(self.size, sizeof(Step))
        if words is None:
            for k, (name, a, b) in enumerate(program.steps, self.first):
                self.steps[k].op, self.steps[k].a, self.steps[k].b = CODES[name], a, b
        for k in range(min(variables, self.first)):
            self.steps[k].active = True
        for k in range(self.first, self.size):
            step = &self.steps[k]
            if words is not None:
                packed = <int *><char *>words + 3 * <size_t>(k - self.first)
                step.op, step.a, step.b = packed[0], packed[1], packed[2]
            if not 0 <= step.a < k or step.b < 0 or (step.op <= OVER and step.b >= k):
                raise IndexError("a step reads a later register")
            step.active = self.steps[step.a].active or (step.op <= OVER and self.steps[step.b].active)
        for output in program.outputs:
            if not 0 <= output < self.size:
                raise IndexError("an output is no register")

    def __dealloc__(self):
        free(self.steps)
        free(self.queue.at)

    cdef inline int meets(self, int register) except -1 nogil:
        """Whether the sweep meets it for the first time. Then it is queued."""
        if self.steps[register].met:
            return False
        self.steps[register].met = True
        heap_push(&self.queue, LAST - register)
        return True

    cdef inline int following(self) noexcept nogil:
        cdef int register = LAST - heap_pop(&self.queue)
        self.steps[register].met = False
        return register


cdef class ModularSeries(Steps):
    cdef word *values
    cdef word *weights
    # The factorials, their inverses, and five series to work in.
    cdef word *scratch
    cdef word p
    cdef Py_ssize_t n
    cdef Words starts, columns, results

    def __init__(self, program, const word[::1] point, word p, int n, int variables):
        cdef Py_ssize_t k, i
        cdef word *inverses
        Steps.__init__(self, program, variables)
        self.p, self.n = p, n
        self.values, self.scratch = <word *>zeros(self.size * self.n, 8), <word *>zeros(7 * n, 8)
        inverses, self.scratch[0] = self.scratch + n, 1
        for k in range(n):
            self.scratch[k] = times(self.scratch[k - 1], k, p) if k else 1
            inverses[k] = inverted(self.scratch[k], p)
        if len(point) != program.inputs * n:
            raise IndexError("the point does not have a jet for each input")
        if not self.scratch[n - 1]:
            raise ZeroDivisionError
        for i in range(len(point)):
            self.values[i] = point[i] % p if i % n < 2 else times(point[i], inverses[i % n], p)
        i = len(point)
        for value in program.constants:
            if not residue(value.denominator, p):
                raise ZeroDivisionError
            self.values[i] = times(residue(value.numerator, p), inverted(residue(value.denominator, p), p), p)
            i += n
        with nogil:
            self.run()

    def __dealloc__(self):
        free(self.values)
        free(self.weights)
        free(self.scratch)
        free(self.starts.at)
        free(self.columns.at)
        free(self.results.at)

    cdef void multiply(self, word *out, word *a, word *b) noexcept nogil:
        """`out` may be one of the factors."""
        cdef int i, k
        cdef wide total
        for k in range(self.n - 1, -1, -1):
            total = 0
            for i in range(k + 1):
                total += <wide>a[i] * b[k - i]
                if total >> 127:
                    total %= self.p
            out[k] = <word>(total % self.p)

    cdef int invert(self, word *out, word *a) except -1 nogil:
        cdef int i, k
        cdef word total
        if not a[0]:
            with gil:
                raise ZeroDivisionError
        out[0] = inverted(a[0], self.p)
        for k in range(1, self.n):
            total = 0
            for i in range(1, k + 1):
                total = minus(total, times(a[i], out[k - i], self.p), self.p)
            out[k] = times(total, out[0], self.p)
        return 0

    cdef void power(self, word *out, word *a, int exponent) noexcept nogil:
        cdef int bit = 30
        if not exponent:
            memset(out, 0, 8 * self.n)
            out[0] = 1
            return
        while not exponent >> bit:
            bit -= 1
        memcpy(out, a, 8 * self.n)
        for bit in range(bit - 1, -1, -1):
            self.multiply(out, out, out)
            if exponent >> bit & 1:
                self.multiply(out, out, a)

    cdef int run(self) except -1 nogil:
        cdef int register, k
        cdef Py_ssize_t n = self.n
        cdef Step *step
        cdef word *out
        cdef word *a
        cdef word *b
        for register in range(self.first, self.size):
            breathe(register)
            step, out = &self.steps[register], self.values + register * n
            a, b = self.values + step.a * n, self.values + (step.b * n if step.op <= OVER else 0)
            if step.op <= MINUS:
                for k in range(n):
                    out[k] = plus(a[k], b[k], self.p) if step.op == PLUS else minus(a[k], b[k], self.p)
            elif step.op == TIMES:
                self.multiply(out, a, b)
            elif step.op == OVER:
                self.invert(out, b)
                self.multiply(out, out, a)
            elif step.op == RAISED:
                self.power(out, a, step.b)
            else:
                with gil:
                    raise ValueError("a prime field has no functions")
        return 0

    cdef int emit(self, word *series) except -1:
        """Its jet."""
        cdef int k
        for k in range(self.n):
            push(&self.results, series[k] if k < 2 else times(series[k], self.scratch[k], self.p))
        return 0

    def jets(self):
        cdef Py_ssize_t output
        for output in self.program.outputs:
            self.emit(self.values + output * self.n)
        return as_array(&self.results, "Q")

    cdef int share(self, int register, word *weight, word *factor, bint negative) except -1:
        cdef word *out = self.weights + register * self.n
        cdef int k
        if not self.steps[register].active:
            return 0
        if self.meets(register):
            memset(out, 0, 8 * self.n)
        if factor:
            self.multiply(self.scratch + 2 * self.n, weight, factor)
            weight = self.scratch + 2 * self.n
        for k in range(self.n):
            out[k] = minus(out[k], weight[k], self.p) if negative else plus(out[k], weight[k], self.p)
        return 0

    def gradients(self):
        cdef Py_ssize_t register, k, n = self.n
        cdef word *weight
        cdef word *own = self.scratch + 3 * n
        cdef word *one = self.scratch + 4 * n
        cdef Step *step
        self.weights, one[0] = <word *>zeros(self.size * n, 8), 1
        push(&self.starts, 0)
        for output in self.program.outputs:
            PyErr_CheckSignals()
            self.share(output, one, NULL, False)
            while self.queue.size:
                register = self.following()
                step, weight = &self.steps[register], self.weights + register * n
                if register < self.first:
                    push(&self.columns, register)
                    self.emit(weight)
                elif step.op <= MINUS:
                    self.share(step.a, weight, NULL, False)
                    self.share(step.b, weight, NULL, step.op == MINUS)
                elif step.op == TIMES:
                    self.share(step.a, weight, self.values + step.b * n, False)
                    self.share(step.b, weight, self.values + step.a * n, False)
                elif step.op == OVER:
                    self.invert(own, self.values + step.b * n)
                    self.multiply(own, own, weight)
                    self.share(step.a, own, NULL, False)
                    self.share(step.b, own, self.values + register * n, True)
                else:
                    self.power(own, self.values + step.a * n, max(step.b - 1, 0))
                    for k in range(n):
                        own[k] = times(own[k], step.b, self.p)
                    self.share(step.a, weight, own, False)
            push(&self.starts, self.columns.size)
        return as_array(&self.starts, "q"), as_array(&self.columns, "q"), as_array(&self.results, "Q")


cdef class BallSeries(Steps):
    """The same operations as in Python, in the same order, so that each ball is the same."""

    cdef list values, weights
    cdef dict inverses
    cdef object numbers

    def __init__(self, program, inputs, numbers, int variables):
        cdef int register
        cdef Step *step
        cdef list values = [*map(numbers.lift, inputs), *map(numbers.constant, program.constants)]
        Steps.__init__(self, program, variables)
        self.values, self.numbers, self.inverses = values, numbers, {}
        for register in range(self.first, self.size):
            breathe(register)
            step = &self.steps[register]
            a = values[step.a]
            if step.op == TIMES:
                values.append(a * values[step.b])
            elif step.op <= MINUS:
                values.append(a + values[step.b] if step.op == PLUS else a - values[step.b])
            elif step.op == RAISED:
                values.append(a * a if step.b == 2 else numbers.power(a, step.b))
            elif step.op == OVER:
                values.append(a * self.inverse(step.b))
            else:
                values.append(getattr(a, PackedSteps.OPERATIONS[step.op])())

    cdef object inverse(self, register):
        if register not in self.inverses:
            self.inverses[register] = self.numbers.inverse(self.values[register])
        return self.inverses[register]

    def jets(self):
        jet = self.numbers.jet
        return [jet(self.values[output]) for output in self.program.outputs]

    cdef inline int share(self, int register, object amount) except -1:
        self.weights[register] = amount if self.meets(register) else self.weights[register] + amount
        return 0

    def gradients(self, slope):
        cdef int register
        cdef Step *step
        cdef bint left, right
        cdef list rows = [], values = self.values
        cdef dict row, factors = {}
        numbers, self.weights = self.numbers, [None] * self.size
        one, jet = numbers.constant(1), numbers.jet
        unit = jet(one)
        for output in self.program.outputs:
            PyErr_CheckSignals()
            row = {}
            if self.steps[<int>output].active:
                self.share(output, one)
            while self.queue.size:
                register = self.following()
                step, weight, self.weights[register] = &self.steps[register], self.weights[register], None
                if register < self.first:
                    row[register] = unit.copy() if weight is one else jet(weight)
                    continue
                left, right = self.steps[step.a].active, step.op <= OVER and self.steps[step.b].active
                if step.op <= MINUS:
                    if left:
                        self.share(step.a, weight)
                    if right:
                        self.share(step.b, weight if step.op == PLUS else -weight)
                elif step.op == TIMES:
                    if left:
                        self.share(step.a, values[step.b] if weight is one else weight * values[step.b])
                    if right:
                        self.share(step.b, values[step.a] if weight is one else weight * values[step.a])
                elif step.op == OVER:
                    weight = weight * self.inverse(step.b)
                    if left:
                        self.share(step.a, weight)
                    if right:
                        self.share(step.b, -(weight * values[register]))
                elif step.op == RAISED:
                    factor = values[step.a] if step.b == 2 else numbers.power(values[step.a], max(step.b - 1, 0))
                    self.share(step.a, weight * factor * step.b)
                else:
                    factor = factors.get(register)
                    if factor is None:
                        name = PackedSteps.OPERATIONS[step.op]
                        factor = values[register] if name == "exp" else slope(name, values[step.a], numbers)
                        factors[register] = factor
                    self.share(step.a, weight * factor)
            rows.append(row)
        return rows
