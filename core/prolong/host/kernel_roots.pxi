# Roots of small blocks: modulo a prime below 2^63, and in floats.

cdef inline word times(word a, word b, word p) noexcept:
    return <word>(<wide>a * b % p)


cdef word raised(word a, word k, word p) noexcept:
    cdef word result = 1 % p
    while k:
        if k & 1:
            result = times(result, a, p)
        a, k = times(a, a, p), k >> 1
    return result


def power(base, exponent, prime):
    """`primes.power`."""
    if 0 <= base < prime and 0 <= exponent and (prime | exponent).bit_length() <= 64:
        return raised(base, exponent, prime)
    return pow(base, exponent, prime)


def square_root(word value, word p, word odd, int twos, word unit):
    """`primes.square_root`."""
    cdef int order
    cdef word square, step, half = raised(value, odd // 2, p)
    cdef word root = times(half, value, p), error = times(half, root, p)
    while error != 1:
        order, square = 0, error
        while square != 1 and order < twos:
            order, square = order + 1, times(square, square, p)
        if order == twos:
            return None
        step = raised(unit, <word>1 << twos - order - 1, p)
        twos, unit = order, times(step, step, p)
        root, error = times(root, step, p), times(error, unit, p)
    return root


def coefficients(Walks nodes not None, equation, int jet, word p, value_of, dict known):
    """`quadratics._coefficients`. `known` has the jets that the point has drawn."""
    cdef list drawn
    cdef int k, i, count = nodes.walk_one(equation, 0, 256)
    cdef word *values = <word *>grown(NULL, 3 * count * sizeof(word))
    cdef word *out = values
    cdef word *a
    cdef word *b
    cdef word scale
    cdef Cell cell
    try:
        for k in range(count):
            node = nodes.found[k]
            cell, out = nodes.cells[nodes.found[k]], values + 3 * k
            nodes.cells[nodes.found[k]].note, out[1], out[2] = k, nodes.found[k] == jet, 0
            if cell.op == NUMBER and cell.b == 1 and not cell.long and cell.a >= 0:
                out[0] = cell.a % p
                continue
            if cell.kind or cell.op < NUMBER:
                drawn = known.get(<long long>cell.a * NUMBER + cell.op) if cell.op < NUMBER else None
                if out[1]:
                    out[0] = 0
                else:
                    out[0] = drawn[cell.b] if drawn is not None and cell.b < len(drawn) else value_of(node)
                continue
            a = values + 3 * nodes.cells[cell.a].note
            b = values + 3 * nodes.cells[cell.b].note if cell.op >= ADD else a
            if cell.op == ADD or cell.op == SUB:
                for i in range(3):
                    out[i] = (a[i] + (b[i] if cell.op == ADD else p - b[i])) % p
            elif cell.op == MUL or (cell.op == POWER and cell.b == 2):
                if (a[2] and (b[1] or b[2])) or (a[1] and b[2]):
                    return None
                out[0] = times(a[0], b[0], p)
                out[1] = <word>((<wide>a[0] * b[1] + <wide>a[1] * b[0]) % p)
                out[2] = <word>((<wide>a[0] * b[2] + <wide>a[1] * b[1] + <wide>a[2] * b[0]) % p)
            elif cell.op == DIV and b[0] and not b[1] and not b[2]:
                scale = raised(b[0], p - 2, p)
                for i in range(3):
                    out[i] = times(a[i], scale, p)
            elif cell.op == POWER and a[0] and not a[1] and not a[2]:
                out[0] = raised(a[0], nodes.item(node)[2] % <object>(p - 1), p)
            elif cell.op == NAMED:
                memcpy(out, a, 3 * sizeof(word))
            else:
                return None
        return out[0], out[1], out[2]
    finally:
        free(values)


cdef inline double dot(double *a, double *b, int size) noexcept:
    cdef double total = 0
    cdef int k
    for k in range(size):
        total += a[k] * b[k]
    return total


cdef struct Operation:
    int op, a, b
    double number


@cython.final
cdef class SmallBlock:
    """`newton` on a `real_roots._Block`. The jets come first among the values, then the moving nodes."""

    cdef Operation *steps
    cdef double *values
    cdef double *weights
    # For each equation its gradient, made orthogonal, and that row's square. Then two more rows.
    cdef double *rows
    cdef int width, last, size
    cdef Ints outputs

    def __init__(self, list block, list jets, dict moving, dict values):
        cdef int k, op
        cdef dict place = {node: k for k, node in enumerate([*jets, *moving])}
        self.width, self.last = len(jets), len(place)
        self.steps = <Operation *>grown(NULL, self.last * sizeof(Operation))
        for k, (op, a, b) in enumerate(moving.values(), self.width):
            if op > DIV:
                raise ValueError("no smooth operation")
            self.steps[k].op, self.steps[k].a = op, place.setdefault(a, len(place))
            self.steps[k].b = place.setdefault(b, len(place)) if op >= ADD else 0
            self.steps[k].number = b
        self.outputs = Ints()
        for node in block:
            self.outputs.push(place.setdefault(node, len(place)))
        self.size = len(place)
        self.values = <double *>grown(NULL, (2 * self.size + (len(block) + 2) * (self.width + 1)) * sizeof(double))
        self.weights, self.rows = self.values + self.size, self.values + 2 * self.size
        for k, node in enumerate(place):
            self.values[k] = 0 if self.width <= k < self.last else values[node]

    def __dealloc__(self):
        free(self.steps)
        free(self.values)

    cdef int gradient(self, int root, double shift) except -1:
        cdef double *values = self.values
        cdef double *weights = self.weights
        cdef double weight
        cdef int k, a, b, op
        memset(weights, 0, self.size * sizeof(double))
        weights[root] = 1
        for k in range(self.last - 1, self.width - 1, -1):
            weight, op, a, b = weights[k], self.steps[k].op, self.steps[k].a, self.steps[k].b
            if not weight:
                continue
            if op == MUL:
                weights[a] += weight * values[b]
                weights[b] += weight * values[a]
            elif op == DIV:
                weights[a] += weight / values[b]
                weights[b] -= weight * values[k] / values[b]
            elif op >= ADD:
                weights[a] += weight
                weights[b] += weight if op == ADD else -weight
            elif op == POWER:
                weights[a] += weight * self.steps[k].number * operate(op, values[a], self.steps[k].number - 1)
            else:
                weights[a] += weight * (operate(op, values[a] + shift, self.steps[k].number) - values[k]) / shift
        return 0

    cdef double *least_step(self, double shift) except NULL:
        cdef int i, j, k, n = self.width
        cdef double share, size
        cdef double *row
        cdef double *other
        cdef double *step = self.rows + self.outputs.size * (n + 1)
        memset(step, 0, n * sizeof(double))
        for i in range(self.outputs.size):
            self.gradient(self.outputs.at[i], shift)
            row = <double *>memcpy(self.rows + i * (n + 1), self.weights, n * sizeof(double))
            size = dot(row, row, n)
            for j in range(i):
                other = self.rows + j * (n + 1)
                share = dot(row, other, n) / other[n]
                for k in range(n):
                    row[k] -= share * other[k]
            row[n] = dot(row, row, n)
            if not 1e-16 * size < row[n] < INFINITY:
                raise ZeroDivisionError
            share = (self.values[self.outputs.at[i]] - dot(self.weights, step, n)) / row[n]
            for k in range(n):
                step[k] += share * row[k]
        return step

    def converges(self, bint linear, spend, int turns, double shift):
        """The values of the jets and of the moving nodes, or None."""
        cdef int turn, k
        cdef double size
        cdef double *step
        cdef Operation *own
        for turn in range(turns):
            spend(self.last - self.width)
            for k in range(self.width, self.last):
                own = self.steps + k
                self.values[k] = operate(own.op, self.values[own.a], self.values[own.b] if own.op >= ADD else own.number)
                if not fabs(self.values[k]) < INFINITY:
                    return None
            if linear and turn:
                break
            step, size = self.least_step(shift), 0
            for k in range(self.width):
                size += operate(POWER, self.values[k], 2)
            if dot(step, step, self.width) <= 1e-14 * size:
                break
            for k in range(self.width):
                self.values[k] -= step[k]
        else:
            return None
        return [self.values[k] for k in range(self.last)]
