def augment(pattern, row, dict owner):
    """`matching.augment`."""
    cdef dict came_from = {row: None}
    cdef list seen = [row]
    cdef tuple step
    for current in seen:
        for column in pattern[current]:
            other = owner.get(column)
            if other is None:
                step = (current, column)
                while step is not None:
                    owner[step[1]] = step[0]
                    step = came_from[step[0]]
                return None
            if other not in came_from:
                came_from[other] = (current, column)
                seen.append(other)
    return seen


def slack(row, d):
    """`offsets._slack`."""
    least = None
    for unknown, order in row.items():
        if least is None or d[unknown] - order < least:
            least = d[unknown] - order
    return 0 if least is None else least


def inputs(list nodes, list leaves, dict known, Py_ssize_t length, draw):
    """`Point._inputs`."""
    cdef list jet, result = []
    cdef Py_ssize_t order
    for leaf in leaves:
        op, a, order = <tuple>nodes[leaf]
        jet = known.get((op, a))
        if jet is None or len(jet) < order + length:
            jet = draw(op, a, order + length)
        result.append(jet[order : order + length])
    return result


def leibniz(list nodes, list gradients, list rules, Py_ssize_t n, reduce):
    """`tangent._prolonged`."""
    cdef list found = [], entries, rows, rule
    cdef dict row
    cdef tuple node
    cdef Py_ssize_t k, shift, base
    for partials in gradients:
        PyErr_CheckSignals()
        entries, rows = [], []
        for leaf, jet in (<dict?>partials).items():
            node = nodes[leaf]
            entries.append((node[2] * n + node[1], jet))
        for rule in rules:
            row = {}
            for k, weight, shift in rule:
                for base, jet in entries:
                    value = jet[k]
                    if value:
                        column = base + shift
                        if weight > 1 or column in row:
                            value = reduce(row.get(column, 0) + weight * value)
                        row[column] = value
            rows.append(row)
        found.append(rows)
    return found


def without(list rows, set columns):
    """`ranks._without`."""
    cdef list result = []
    cdef dict row
    for row in rows:
        for column in row:
            if column in columns:
                row = {key: value for key, value in row.items() if key not in columns}
                break
        result.append(row)
    return result


cdef extern from *:
    ctypedef unsigned long long wide "unsigned __int128"


def power(base, exponent, prime):
    """`primes.power`."""
    if not (0 <= base < prime and 0 <= exponent and (prime | exponent).bit_length() <= 64):
        return pow(base, exponent, prime)
    cdef unsigned long long a = base, k = exponent, p = prime, result = 1 % p
    while k:
        if k & 1:
            result = <wide>result * a % p
        a, k = <wide>a * a % p, k >> 1
    return result
