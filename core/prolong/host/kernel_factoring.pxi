def has_a_bare_term(Walks nodes not None, equation, int budget):
    """`factoring._has_a_bare_term`."""
    cdef Ints pending = Ints(1, nodes.index(equation)), bare = Ints()
    cdef int k = 0, count = 0, jet
    cdef Cell *cell
    nodes.begin()
    while k < pending.size:
        cell = &nodes.cells[pending.at[k]]
        if (cell.op == ADD or cell.op == SUB) and pending.size < budget:
            pending.push(cell.a)
            pending.push(cell.b)
        elif cell.op == JET:
            bare.push(pending.at[k])
        else:
            count = nodes.meet(pending.at[k], count)
        k += 1
    nodes.reach(count)
    sort(bare.at, bare.size)
    for k in range(bare.size):
        jet = bare.at[k]
        if not (nodes.is_met(jet) or (k and bare.at[k - 1] == jet) or (k + 1 < bare.size and bare.at[k + 1] == jet)):
            return True
    return False


def shape(Walks nodes not None, root):
    """`factoring._shape`."""
    cdef list parts = [], symbols = []
    cdef int k
    cdef Cell cell
    for k in range(nodes.walk_one(root, 0, 256)):
        node = nodes.found[k]
        nodes.cells[nodes.found[k]].note, cell = k, nodes.cells[nodes.found[k]]
        if cell.kind:
            parts.append(nodes.rational[node].as_integer_ratio())
        elif cell.op < NUMBER or cell.op == ROOT or cell.op == CALL:
            parts.append(len(symbols))
            symbols.append(node)
        else:
            parts.append((cell.op, nodes.cells[cell.a].note, nodes.cells[cell.b].note if cell.op >= ADD else nodes.item(node)[2]))
    return tuple(parts), symbols
