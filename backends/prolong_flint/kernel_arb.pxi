# Arb's own functions on arrays of balls. python-flint ships no headers, so `bind` is told where they are.

cdef struct Ball:
    # `arb_struct`: the midpoint's exponent, signed length and limbs; the radius's exponent and mantissa.
    long exponent, length
    word limbs[2]
    long radius_exponent
    word radius

cdef enum:
    TO_NEAREST = 4

ctypedef void (*Unary)(Ball *, Ball *, long) noexcept nogil
ctypedef void (*Binary)(Ball *, Ball *, Ball *, long) noexcept nogil

cdef struct Library:
    # First the steps of a program, in their order. The place of "^" has the negation.
    Binary arithmetic[4]
    Unary negate
    Unary functions[5]
    Unary upper
    void (*copy)(Ball *, Ball *) noexcept nogil
    void (*middle)(Ball *, Ball *) noexcept nogil
    void (*radius)(Ball *, Ball *) noexcept nogil
    void (*clear)(Ball *) noexcept nogil
    void (*set_integer)(Ball *, long) noexcept nogil
    void (*set_float)(Ball *, double) noexcept nogil
    void (*shift)(Ball *, Ball *, long) noexcept nogil
    int (*is_finite)(Ball *) noexcept nogil
    int (*holds_zero)(Ball *) noexcept nogil
    int (*equal)(Ball *, Ball *) noexcept nogil
    int (*compare_sizes)(Ball *, Ball *) noexcept nogil
    double (*to_float)(Ball *, int) noexcept nogil

SYMBOLS = """arb_add arb_sub arb_mul arb_div arb_neg_round arb_exp arb_log arb_sin arb_cos arb_atan
arb_get_abs_ubound_arf arb_set arb_get_mid_arb arb_get_rad_arb arb_clear arb_set_si arb_set_d
arb_mul_2exp_si arb_is_finite arb_contains_zero arb_equal arf_cmpabs arf_get_d""".split()

cdef extern from *:
    """
    #define blank_instance(type) ((PyTypeObject *)(type))->tp_new((PyTypeObject *)(type), __pyx_no_arguments, NULL)
    static PyObject *__pyx_no_arguments;
    """
    object blank_instance(object)
    void *no_arguments "__pyx_no_arguments"

cdef Library arb
cdef object arb_type = None
cdef tuple nothing = ()
cdef Py_ssize_t arb_offset


def bind(kind, addresses):
    """Take python-flint's type and the addresses of `SYMBOLS`. False if its balls are not as expected."""
    global arb_type, arb_offset, no_arguments
    cdef Ball *probe
    cdef size_t k
    example, arb_offset = kind(-3, (1, -40)), kind.__basicsize__ - sizeof(Ball)
    if sizeof(long) != 8 or arb_offset < <Py_ssize_t>(2 * sizeof(void *)):
        return False
    probe = <Ball *>(<char *><void *>example + arb_offset)
    if (probe.exponent, probe.length, probe.limbs[0] >> 62, probe.radius_exponent) != (2, 3, 3, -39):
        return False
    for k in range(sizeof(Library) // sizeof(void *)):
        (<void **>&arb)[k] = <void *><size_t>addresses[k]
    arb_type, no_arguments = kind, <void *>nothing
    return True


cdef inline Ball *inside(object ball) except NULL:
    if type(ball) is not arb_type:
        raise TypeError("expected a real ball")
    return <Ball *>(<char *><void *>ball + arb_offset)


cdef object moved(Ball *value):
    """As an object. Zero is left behind."""
    ball = blank_instance(arb_type)
    inside(ball)[0] = value[0]
    memset(value, 0, sizeof(Ball))
    return ball


cdef object exported(Ball *value):
    ball = blank_instance(arb_type)
    arb.copy(inside(ball), value)
    return ball


@cython.final
cdef class Balls:
    """An array that grows. All bits 0 is the number 0."""

    cdef Ball *at
    cdef size_t size, room

    def __cinit__(self, size_t size):
        self.at, self.size, self.room = <Ball *>zeros(size, sizeof(Ball)), size, size

    def __dealloc__(self):
        cdef size_t k
        for k in range(self.size):
            arb.clear(self.at + k)
        free(self.at)

    cdef Py_ssize_t add(self) except -1:
        cdef Ball *larger
        if self.size == self.room:
            larger = <Ball *>realloc(self.at, (2 * self.room + 16) * sizeof(Ball))
            if not larger:
                raise MemoryError
            self.at, self.room = larger, 2 * self.room + 16
        memset(self.at + self.size, 0, sizeof(Ball))
        self.size += 1
        return self.size - 1


@cython.final
cdef class Arb:
    """The methods of `reals.ArbReals` that take one ball at a time. `plain` is that class's own."""

    cdef long bits
    # `latest` is the long program whose values are in the store, if any.
    cdef object plain, latest
    cdef Balls spare, store

    def __init__(self, long bits, plain):
        self.bits, self.plain, self.spare, self.store = bits, plain, Balls(1), Balls(0)

    def number(self, value):
        if type(value) is not float:
            return self.plain.number(value)
        arb.set_float(self.spare.at, value)
        return moved(self.spare.at)

    def middle(self, ball):
        arb.middle(self.spare.at, inside(ball))
        return moved(self.spare.at)

    def holds_zero(self, ball):
        return arb.holds_zero(inside(ball)) != 0

    cdef object exponent(self, original, ball):
        cdef int found
        cdef double value = arb.to_float(self.spare.at, TO_NEAREST)
        if not self.spare.at.length and not self.spare.at.exponent:
            return -INFINITY
        if not 1e-300 < value < 1e300:
            return original(ball)
        frexp(value, &found)
        return found

    def size(self, ball):
        arb.upper(self.spare.at, inside(ball), self.bits)
        return self.exponent(self.plain.size, ball)

    def spread(self, ball):
        arb.radius(self.spare.at, inside(ball))
        return self.exponent(self.plain.spread, ball)

    def times(self, rows, dict vector):
        cdef list result = []
        cdef Balls own = Balls(2)
        for row in rows:
            for column, value in (<dict?>row).items():
                factor = vector.get(column)
                if factor is not None:
                    arb.arithmetic[TIMES](own.at + 1, inside(value), inside(factor), self.bits)
                    arb.arithmetic[PLUS](own.at, own.at, own.at + 1, self.bits)
            result.append(moved(own.at))
        return result


@cython.final
cdef class RealValues(Steps):
    """`series.py` for jets of length one in `RealBalls`, with the same operations in the same order."""

    # For each register its value, inverse, slope and weight. Then 1, and three balls to work in.
    cdef Ball *values
    cdef Ball *inverses
    cdef Ball *slopes
    cdef Ball *weights
    cdef Ball *one
    # Whether a register's inverse is known, and in the next bit its slope.
    cdef char *is_derived
    cdef long bits
    cdef Balls store

    def __init__(self, program, inputs, numbers, int variables, Arb owner not None):
        cdef size_t k = 0, size
        cdef bint again
        Steps.__init__(self, program, variables)
        if len(inputs) != program.inputs:
            raise IndexError("the inputs are not those of the program")
        size, self.bits = self.size, owner.bits
        # Newton's method changes only some inputs, and what holds none of those is known.
        again, owner.latest = owner.latest is program, None
        # Runs take turns in one store, whose balls keep their memory.
        if owner.store.size < 4 * size + 4:
            owner.store = Balls(4 * size + 4)
        self.store, self.one = owner.store, owner.store.at
        self.values, size = self.one + 4, self.store.size // 4 - 1
        self.inverses, self.slopes, self.weights = self.values + size, self.values + 2 * size, self.values + 3 * size
        self.is_derived = <char *>zeros(self.size, 1)
        arb.set_integer(self.one, 1)
        for jet in inputs:
            self.steps[k].known = again and arb.equal(self.values + k, inside(jet[0]))
            arb.copy(self.values + k, inside(jet[0]))
            k += 1
        for value in program.constants:
            self.steps[k].known = again
            if not again:
                self.constant(self.values + k, value, numbers)
            k += 1
        with nogil:
            self.run()
        if type(program.steps) is PackedSteps:
            owner.latest = program

    def __dealloc__(self):
        free(self.is_derived)

    cdef int constant(self, Ball *out, value, numbers) except -1:
        try:
            arb.set_integer(out, value.numerator)
            arb.set_integer(self.one + 1, value.denominator)
            arb.arithmetic[OVER](out, out, self.one + 1, self.bits)
        except OverflowError:
            ball = numbers.constant(value)
            arb.copy(out, inside(ball))
        return 0

    cdef inline void multiply(self, Ball *out, Ball *a, Ball *b) noexcept nogil:
        arb.arithmetic[TIMES](out, a, b, self.bits)

    cdef Ball *inverse(self, int register) noexcept nogil:
        if not self.is_derived[register] & 1:
            self.is_derived[register] |= 1
            arb.arithmetic[OVER](self.inverses + register, self.one, self.values + register, self.bits)
        return self.inverses + register

    cdef void power(self, Ball *out, Ball *a, int exponent) noexcept nogil:
        cdef int bit = 30
        arb.copy(out, a if exponent else self.one)
        while bit and not exponent >> bit:
            bit -= 1
        for bit in range(bit - 1, -1, -1):
            self.multiply(out, out, out)
            if exponent >> bit & 1:
                self.multiply(out, out, a)

    cdef int run(self) except -1 nogil:
        cdef int register
        cdef Step *step
        cdef Ball *values = self.values
        for register in range(self.first, self.size):
            breathe(register)
            step = &self.steps[register]
            step.known = self.steps[step.a].known and (step.op > OVER or self.steps[step.b].known)
            if step.known:
                continue
            if step.op < OVER:
                arb.arithmetic[step.op](values + register, values + step.a, values + step.b, self.bits)
            elif step.op == OVER:
                self.multiply(values + register, values + step.a, self.inverse(step.b))
            elif step.op == RAISED:
                self.power(values + register, values + step.a, step.b)
            else:
                arb.functions[step.op - EXP](values + register, values + step.a, self.bits)
        return 0

    cdef list jet(self, Ball *value):
        if not arb.is_finite(value):
            raise ZeroDivisionError
        return [exported(value)]

    def jets(self):
        cdef Py_ssize_t output
        return [self.jet(self.values + output) for output in self.program.outputs]

    cdef Ball *slope(self, int register) noexcept:
        cdef Step *step = &self.steps[register]
        cdef Ball *a = self.values + step.a
        cdef Ball *out = self.slopes + register
        if step.op == EXP:
            return self.values + register
        if step.op == LOG:
            return self.inverse(step.a)
        if self.is_derived[register] & 2:
            return out
        self.is_derived[register] |= 2
        if step.op == ATAN:
            self.multiply(out, a, a)
            arb.arithmetic[PLUS](out, out, self.one, self.bits)
            arb.arithmetic[OVER](out, self.one, out, self.bits)
        else:
            arb.functions[SIN + COS - step.op - EXP](out, a, self.bits)
            if step.op == COS:
                arb.negate(out, out, self.bits)
        return out

    cdef int share(self, int register, Ball *weight, Ball *factor, bint negative) except -1:
        """A weight that is `one` itself stays so, and multiplies nothing."""
        cdef Ball *amount = self.one + 1
        cdef Ball *out = self.weights + register
        if not self.steps[register].active:
            return 0
        if factor:
            self.multiply(amount, weight, factor)
            weight = amount
        if negative:
            arb.negate(amount, weight, self.bits)
            weight = amount
        if self.meets(register):
            arb.copy(out, weight)
            self.steps[register].plain = weight == self.one
        else:
            arb.arithmetic[PLUS](out, out, weight, self.bits)
            self.steps[register].plain = False
        return 0

    def gradients(self):
        cdef int register
        cdef Step *step
        cdef Ball *weight
        cdef Ball *values = self.values
        cdef Ball *own = self.one + 2
        cdef list rows = []
        cdef dict row
        for output in self.program.outputs:
            PyErr_CheckSignals()
            row = {}
            self.share(output, self.one, NULL, False)
            while self.queue.size:
                register = self.following()
                step = &self.steps[register]
                weight = self.one if step.plain else self.weights + register
                if register < self.first:
                    row[register] = self.jet(weight)
                elif step.op <= MINUS:
                    self.share(step.a, weight, NULL, False)
                    self.share(step.b, weight, NULL, step.op == MINUS)
                elif step.op == TIMES and step.plain:
                    self.share(step.a, values + step.b, NULL, False)
                    self.share(step.b, values + step.a, NULL, False)
                elif step.op == TIMES:
                    self.share(step.a, weight, values + step.b, False)
                    self.share(step.b, weight, values + step.a, False)
                elif step.op == OVER:
                    self.multiply(own, weight, self.inverse(step.b))
                    self.share(step.a, own, NULL, False)
                    self.share(step.b, own, values + register, True)
                elif step.op == RAISED:
                    self.power(own, values + step.a, max(step.b - 1, 0))
                    self.multiply(own, weight, own)
                    arb.set_integer(own + 1, step.b)
                    self.share(step.a, own, own + 1, False)
                else:
                    self.share(step.a, weight, self.slope(register), False)
            rows.append(row)
        return rows
