# A routine's steps, evaluated on demand.

cdef struct Step:
    int op, first, count
    # Whether it changes from turn to turn, and when its value was made.
    bint varies
    long long stamp
    double own, value


@cython.final
cdef class Interpreter:
    """`interpreter.Interpreter`. No routine calls itself, and a run keeps the GIL throughout."""

    cdef Step *steps
    cdef Ints operands, pending, starts, updates
    cdef list callees
    cdef int inputs, value, going, turns
    # The stamps of this call and of this turn.
    cdef long long now[2]

    def __init__(self, list steps, list callees, int value, list carried, int going, int turns):
        cdef int k, slot
        self.steps = <Step *>grown(NULL, len(steps) * sizeof(Step))
        self.operands, self.pending, self.starts, self.updates = Ints(), Ints(), Ints(), Ints()
        self.callees, self.value, self.going, self.turns = callees, value, going, turns
        for k, (op, own, operands) in enumerate(steps):
            self.steps[k] = Step(op, self.operands.size, len(operands), op == PARAMETER, 0, own, own)
            self.inputs += op == INPUT
            self.pending.push(0)
            for slot in operands:
                if not 0 <= slot < k:
                    raise IndexError("no such slot")
                self.operands.push(slot)
                self.steps[k].varies |= self.steps[slot].varies
            if op == APPLY and (<Interpreter?>callees[own]).inputs != len(operands):
                raise ValueError("the routine has other inputs")
        for start, update in carried:
            self.starts.push(start)
            self.updates.push(update)

    def __dealloc__(self):
        free(self.steps)

    def __call__(self, arguments):
        cdef int k
        cdef list values = [float(argument) for argument in arguments]
        if len(values) != self.inputs:
            raise ValueError("the routine has other inputs")
        for k in range(self.inputs):
            self.steps[k].value = values[k]
        return self.run()

    cdef double run(self) noexcept:
        """The inputs are in their slots."""
        cdef int k, turn
        cdef double going
        cdef Step *carried = self.steps + self.inputs
        self.now[0] += 1
        self.now[1] += 1
        for k in range(self.starts.size):
            carried[k].own = self.need(self.starts.at[k])
        for turn in range(self.turns):
            self.now[1] += 1
            for k in range(self.starts.size):
                carried[k].value = carried[k].own
            going = self.need(self.going)
            if going != going:
                break
            if not going:
                return self.need(self.value)
            for k in range(self.starts.size):
                carried[k].own = self.need(self.updates.at[k])
        return NAN

    cdef inline bint is_known(self, int slot) noexcept:
        return not self.steps[slot].count or self.steps[slot].stamp == self.now[self.steps[slot].varies]

    cdef double need(self, int root) noexcept:
        cdef int k, slot, depth = not self.is_known(root)
        cdef int *pending = self.pending.at
        cdef int *operands
        cdef double a, b
        cdef Step *step
        cdef Step *steps = self.steps
        pending[0] = root
        while depth:
            step = &steps[pending[depth - 1]]
            operands = self.operands.at + step.first
            slot = operands[0]
            if step.op != CHOICE:
                k = 1
                while k < step.count and self.is_known(slot):
                    slot, k = operands[k], k + 1
            elif self.is_known(slot) and steps[slot].value == steps[slot].value:
                slot = operands[1 if steps[slot].value else 2]
            if not self.is_known(slot):
                pending[depth], depth = slot, depth + 1
                continue
            if step.op == CHOICE:
                step.value = steps[slot].value
            elif step.op == APPLY:
                step.value = self.call(<Interpreter>self.callees[<int>step.own], operands)
            else:
                a, b = steps[operands[0]].value, steps[slot].value if step.count > 1 else step.own
                step.value = operate(step.op, a, b) if a == a and b == b else NAN
            step.stamp, depth = self.now[step.varies], depth - 1
        return steps[root].value

    cdef double call(self, Interpreter callee, int *operands) noexcept:
        cdef int k
        for k in range(callee.inputs):
            callee.steps[k].value = self.steps[operands[k]].value
        return callee.run()


cdef int run_call(callee, long long *step, Py_ssize_t slot, Py_ssize_t first, double *value, Py_ssize_t width) except -1:
    """`program._call`, for the step of that slot in each column."""
    cdef Py_ssize_t i, k, link
    cdef Interpreter own = <Interpreter>callee if type(callee) is Interpreter else None
    for i in range(width):
        link, k, arguments = step[2], 0 if own is None else own.inputs, []
        while link >= first:
            if own is None:
                arguments.insert(0, value[step[4 * (link - slot) + 2] * width + i])
            elif k:
                k -= 1
                own.steps[k].value = value[step[4 * (link - slot) + 2] * width + i]
            link = step[4 * (link - slot) + 1]
        value[slot * width + i] = callee(arguments) if own is None else own.run()
    return 0
