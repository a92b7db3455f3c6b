cdef inline bint is_digit(Py_UCS4 c) noexcept:
    return u"0" <= c <= u"9"


cdef inline bint is_letter(Py_UCS4 c) noexcept:
    return u"a" <= c <= u"z" or u"A" <= c <= u"Z" or c == u"_"


cdef inline Py_ssize_t digits(str line, Py_ssize_t k, Py_ssize_t size) except -1:
    while k < size and is_digit(line[k]):
        k += 1
    return k


def tokenize(str line, dict known):
    """`tokens.tokenize`, for ASCII. Equal names become one object, which `known` keeps."""
    cdef Py_ssize_t start, after, k = 0, size = len(line)
    cdef Py_UCS4 c, following
    cdef list tokens = []
    while k < size:
        start, c = k, line[k]
        k += 1
        following = line[k] if k < size else u" "
        if c == u" " or 9 <= <int>c <= 13 or 28 <= <int>c <= 31:
            continue
        if is_letter(c):
            while k < size and (is_letter(line[k]) or is_digit(line[k])):
                k += 1
        elif is_digit(c) or (c == u"." and is_digit(following)):
            k = digits(line, k, size)
            if c != u"." and k < size and line[k] == u".":
                k = digits(line, k + 1, size)
            if k < size and line[k] in u"eE":
                after = k + 1 + (k + 1 < size and line[k + 1] in u"+-")
                if after < size and is_digit(line[after]):
                    k = digits(line, after, size)
        elif c == u"'":
            while k < size and line[k] == u"'":
                k += 1
        elif c == following and c in u"*=":
            tokens.append("^" if c == u"*" else "=")
            k += 1
            continue
        elif (c in u"<>!" and following == u"=") or (c == u"<" and following == u">"):
            k += 1
        token = line[start:k]
        tokens.append(token if k == start + 1 else known.setdefault(token, token))
    return tokens


cdef enum:
    DEEPEST = 200
    # What waits for its right operand, beside ADD to DIV.
    BRACKET = 0, NEGATE = 1, RAISE = 2


cdef class PlainParser:
    """`ExpressionParser.parse` for arithmetic and plain functions.

    At anything else, and at any error, it gives -1. The nodes that it has made by then are the
    first ones that the Python parser makes.
    """

    cdef Nodes nodes
    cdef dict names, rational
    cdef object calls
    cdef int highest

    def __init__(self, Nodes nodes not None, dict names, calls, int highest):
        self.nodes, self.rational = nodes, nodes.rational
        self.names, self.calls, self.highest = names, calls, highest

    cdef inline int node(self, int op, a, b) except -1:
        return self.nodes.make(op, self.nodes.index(a), self.nodes.index(b) if op >= ADD else b)

    cdef int apply(self, int op, list values, object parser) except -1:
        right = values.pop()
        if op == NEGATE:
            values.append(self.node(SUB, 0, right))
        elif op == RAISE:
            exponent = self.rational.get(right)
            if type(exponent) is int and 2 <= exponent <= 100 and values[-1] not in self.rational:
                values[-1] = self.node(POWER, values[-1], exponent)
            else:
                values[-1] = parser.raised(values[-1], right)
        elif op == DIV and self.nodes.cells[self.nodes.index(right)].kind == ZERO:
            raise ZeroDivisionError
        else:
            values[-1] = self.node(op, values[-1], right)
        return 0

    def parse(self, parser, list tokens, Py_ssize_t start, Py_ssize_t stop):
        cdef int[DEEPEST] ops, bindings
        cdef Py_ssize_t[DEEPEST] places
        cdef int top = 0, op, binding
        cdef Py_ssize_t k
        cdef bint operand_next = True
        cdef list values = []
        cdef str token
        cdef Py_UCS4 c
        ops[0], bindings[0], places[0] = BRACKET, 0, -1
        for k in range(start, stop + 1):
            token = tokens[k] if k < stop else ")"
            c = token[0]
            if top == DEEPEST - 1:
                return -1
            if operand_next:
                node = self.names.get(token)
                if node is None and is_digit(c):
                    node = parser.number(token)
                if node is not None:
                    if node < 0:
                        return -1
                    values.append(node)
                    operand_next = False
                elif token == "(" or token == "-":
                    top += 1
                    ops[top], bindings[top] = BRACKET if c == u"(" else NEGATE, 8 * (c == u"-")
                    places[top] = k
                elif not (token in self.calls and k + 1 < stop and tokens[k + 1] == "("):
                    return -1
            elif c == u"'":
                kind, a, b = self.nodes.item(self.nodes.index(values[-1]))
                if kind > INPUT or b + len(token) > self.highest or not tokens[k - 1].isidentifier():
                    return -1
                values[-1] = self.nodes.make(kind, a, b + len(token))
            elif len(token) == 1 and c in u"+-*/^)":
                op = ADD if c == u"+" else SUB if c == u"-" else MUL if c == u"*" else DIV
                binding = 1 if c == u")" else 10 if c == u"^" else 6 if op <= SUB else 7
                while bindings[top] >= binding:
                    self.apply(ops[top], values, parser)
                    top -= 1
                if c != u")":
                    top, operand_next = top + 1, True
                    ops[top], bindings[top] = <int>RAISE if c == u"^" else op, min(binding, 9)
                elif k == stop or not top:
                    return values[0] if k == stop and not top else -1
                else:
                    if places[top] > start and tokens[places[top] - 1] in self.calls:
                        values[-1] = parser.call(tokens[places[top] - 1], values[-1])
                    top -= 1
            else:
                return -1
        return -1
