cdef inline word jet_key(int node, int order) noexcept:
    return <word>order << 32 | node


@cython.final
cdef class Flat(Walks):
    """A graph's nodes, with `calculus.py`. Both make the same nodes in the same order.

    `slope` is that file's function, which gives the derivative of each one-operand node.
    """

    cdef int slope(self, graph, slope, int node) except -1:
        cdef Cell cell = self.cells[node]
        if cell.op == POWER and cell.b == 2:
            return self.scaled(2, cell.a)
        if self.derivatives.get(jet_key(node, 0)) < 0:
            self.derivatives.put(jet_key(node, 0), self.index(slope(graph, node)))
        return self.derivatives.get(jet_key(node, 0))

    cdef inline int known(self, int node, int order) noexcept:
        return self.derivatives.get(jet_key(node, order)) if order else node

    cdef int need(self, Ints pending, int node, int highest, int lowest) except -1:
        cdef int k
        for k in range(highest, lowest - 1, -1):
            if self.known(node, k) < 0:
                pending.push(node)
                pending.push(k)
        return 0

    def derivative(self, graph, slope, root, int order):
        """`calculus.derivative`."""
        cdef Ints pending = Ints()
        cdef int node, k, b, before, found, turn = 0
        cdef Cell cell
        self.need(pending, self.index(root), order, max(order, 1))
        while pending.size:
            breathe(turn := turn + 1)
            before = pending.size
            node, k = pending.at[before - 2], pending.at[before - 1]
            cell, found = self.cells[node], self.known(node, k)
            b = cell.b
            if found >= 0:
                pass
            elif cell.op <= INPUT:
                found = self.make(cell.op, cell.a, b + k)
            elif cell.op <= NAMED or DIV < cell.op < PAIR or cell.kind:
                found = cell.op == TIME and k == 1
            else:
                if cell.op < ADD:
                    b = self.slope(graph, slope, node)
                    self.need(pending, cell.a, k, 1)
                    self.need(pending, b, k - 1, 1)
                elif cell.op == APPLY:
                    b = self.slope(graph, slope, node)
                    self.need(pending, b, k - 1, max(k - 1, 1))
                elif cell.op == CHOICE:
                    self.need(pending, b, k, k)
                else:
                    self.need(pending, cell.a, k, 1 if cell.op == MUL else k)
                    self.need(pending, b, k, 1 if cell.op == MUL or cell.op == DIV else k)
                    self.need(pending, node, k - 1 if cell.op == DIV else 0, 1)
                if pending.size > before:
                    continue
                found = self.rule(graph, node, b, k)
            self.derivatives.put(jet_key(node, k), found)
            pending.size -= 2
        return self.known(root, order)

    cdef int rule(self, graph, int node, int b, int k) except -1:
        cdef int i, term, total = 0, op = self.cells[node].op, a = self.cells[node].a
        cdef int top = k - (op < ADD)
        if op == APPLY:
            return self.known(b, k - 1)
        if op > DIV:
            return graph.combine(op, a if op == CHOICE else self.known(a, k), self.known(b, k))
        if op == ADD or op == SUB:
            return self.joined(op, self.known(a, k), self.known(b, k))
        weight = 1
        for i in range(k + (op == MUL)):
            if op == MUL:
                term = self.joined(MUL, self.known(a, k - i), self.known(b, i))
            elif op == DIV:
                term = self.joined(MUL, self.known(node, i), self.known(b, k - i))
            else:
                term = self.joined(MUL, self.known(b, i), self.known(a, k - i))
            if 0 < i < top:
                weight = weight * (top - i + 1) // i
                term = self.joined(MUL, self.number(weight), term)
            total = self.joined(ADD, total, term)
        return self.joined(DIV, self.joined(SUB, self.known(a, k), total), b) if op == DIV else total

    cdef int credit(self, int node, int amount, int op) except -1:
        """The nodes that hold a variable are met, and each has its weight as its note, or -1."""
        if self.is_met(node):
            amount = self.joined(op, max(self.cells[node].note, 0), amount)
            self.cells[node].note = amount
        return 0

    def gradient(self, graph, slope, root, variables):
        """`calculus.gradient`."""
        cdef int k, node, weight, count = self.walk_one(root, 0, 256)
        cdef Cell cell
        cdef dict result = {}
        if variables is None:
            variables = [self.found[k] for k in range(count) if self.cells[self.found[k]].op == JET]
        self.mark_holders(count, variables)
        self.cells[<int>root].note = 1
        for k in range(count - 1, -1, -1):
            node = self.found[k]
            cell = self.cells[node]
            weight = cell.note
            if cell.op <= NUMBER or cell.stamp != self.stamp or weight < 0:
                continue
            if cell.op == ADD or cell.op == SUB:
                self.credit(cell.a, weight, ADD)
                self.credit(cell.b, weight, cell.op)
            elif cell.op == MUL:
                self.credit(cell.a, self.joined(MUL, weight, cell.b), ADD)
                self.credit(cell.b, self.joined(MUL, weight, cell.a), ADD)
            elif cell.op == DIV:
                weight = self.joined(DIV, weight, cell.b)
                self.credit(cell.a, weight, ADD)
                self.credit(cell.b, self.joined(MUL, weight, node), SUB)
            else:
                self.credit(cell.a, self.joined(MUL, weight, self.slope(graph, slope, node)), ADD)
        for leaf in variables:
            if self.cells[<int>leaf].note > 0:
                result[leaf] = self.cells[<int>leaf].note
        return result
