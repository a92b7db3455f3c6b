def slack(row, d):
    """`offsets._slack`."""
    least = None
    for unknown, order in row.items():
        if least is None or d[unknown] - order < least:
            least = d[unknown] - order
    return 0 if least is None else least


def inputs(Nodes nodes not None, list leaves, dict known, Py_ssize_t length, extend, draw):
    """`Point._inputs`."""
    cdef list jet, result = []
    cdef Cell cell
    cdef Py_ssize_t k
    for leaf in leaves:
        cell = nodes.cells[nodes.index(leaf)]
        key = <long long>cell.a * NUMBER + cell.op
        jet = known.get(key)
        if cell.op == JET and draw is not None:
            if jet is None:
                known[key] = jet = []
            while len(jet) < cell.b + length:
                jet.append(draw())
        elif jet is None or len(jet) < cell.b + length:
            jet = extend(cell.op, cell.a, cell.b + length)
        for k in range(cell.b, cell.b + length):
            result.append(jet[k])
    return result


def split(values, Py_ssize_t length):
    """`arrays.split`."""
    cdef list every = values if type(values) is list else list(values)
    cdef Py_ssize_t k
    if length == 1:
        return [[value] for value in every]
    return [every[k : k + length] for k in range(0, len(every), length)]


def flat_rows(rows, prime):
    """`Matrix.of`, for a prime below 2^64."""
    cdef Py_ssize_t size = 0, k = 0, index = 0
    cdef unsigned long long p = prime
    for row in rows:
        size += len(row)
    parts = array("q", [0]) * (len(rows) + 1), array("q", [0]) * size, array("Q", [0]) * size
    cdef long long[::1] starts = parts[0], columns = parts[1]
    cdef unsigned long long[::1] values = parts[2]
    for row in rows:
        for column, value in row.items():
            columns[k] = column
            try:
                values[k] = <unsigned long long>value % p
            except OverflowError:
                values[k] = value % prime
            k += 1
        index += 1
        starts[index] = k
    return parts


def nonzero(matrix, list leaves, is_zero):
    """`point._nonzero`."""
    cdef list result = [], starts = list(matrix[0]), columns = list(matrix[1]), values = list(matrix[2])
    cdef dict own
    cdef Py_ssize_t row, k
    for row in range(len(starts) - 1):
        own = {}
        for k in range(<Py_ssize_t>starts[row], <Py_ssize_t>starts[row + 1]):
            if not is_zero(values[k]):
                own[leaves[columns[k]]] = values[k]
        result.append(own)
    return result


def write(Nodes nodes not None, pairs, dict known, extend):
    """`Point.write`."""
    cdef list jet
    cdef Cell cell
    for leaf, value in pairs:
        cell = nodes.cells[nodes.index(leaf)]
        jet = known.get(<long long>cell.a * NUMBER + cell.op)
        if jet is None or len(jet) < cell.b:
            jet = extend(cell.op, cell.a, cell.b)
        if len(jet) == cell.b:
            jet.append(value)
        else:
            jet[cell.b] = value


def entries(rows, list leaves, is_zero):
    """`real_point._entries`."""
    cdef list result = []
    cdef dict own
    cdef Py_ssize_t k
    for row in rows:
        own = {}
        for k, jet in row.items():
            value = jet[0]
            if not is_zero(value):
                own[leaves[k]] = value
        result.append(own)
    return result


def transposed(rows, columns):
    """`point.transposed`."""
    cdef dict line, result = {column: {} for column in columns}
    for index, row in enumerate(rows):
        for column, value in row.items():
            line = result.get(column)
            if line is not None:
                line[index] = value
    return list(result.values())


def system_jacobian(Nodes nodes not None, partials, shifts, dict d):
    """`regular_form.system_jacobian`."""
    cdef list result = []
    cdef dict own
    cdef Cell cell
    cdef int c
    for row, c in zip(partials, shifts, strict=True):
        own = {}
        for jet, value in row.items():
            cell = nodes.cells[nodes.index(jet)]
            unknown = cell.a
            if cell.b + c == <int>d[unknown]:
                own[unknown] = value
        result.append(own)
    return result


def leibniz(nodes, list gradients, list rules, Py_ssize_t n, reduce):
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


def restricted(list rows, set columns, bint keep=True):
    """`matching.restricted`. A row that loses nothing is not copied."""
    cdef list result = []
    cdef dict row
    for row in rows:
        for column in row:
            if (column in columns) != keep:
                row = {key: value for key, value in row.items() if (key in columns) == keep}
                break
        result.append(row)
    return result
