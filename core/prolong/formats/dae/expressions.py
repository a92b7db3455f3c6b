"""Tokens to nodes, by operator precedence with explicit stacks."""

from collections.abc import Callable
from fractions import Fraction
from functools import partial, reduce

from prolong.algebra.switches import DERIVED, Switches
from prolong.errors import LimitError
from prolong.expressions import limits
from prolong.expressions.calculus import derivative
from prolong.expressions.graph import (
    ADD,
    DIV,
    FUNCTIONS,
    HELD,
    INPUT,
    MUL,
    NUMBER,
    POWER,
    ROOT,
    SUB,
    SWITCHES,
    Graph,
    bit_size,
)
from prolong.formats.dae.tokens import Statement, is_name, superscript
from prolong.host import kernel

# (precedence, operation). A bracket has precedence 0, so nothing is popped past it. `if` and
# `then` are brackets too.
_NEGATE, _RAISE, _ELSE, _NOT, _OR, _AND = range(-1, -7, -1)
_RELATIONS = dict(zip(range(-7, -11, -1), ("<", "<=", ">", ">="), strict=True))
_BINARY = {"+": (6, ADD), "-": (6, SUB), "*": (7, MUL), "/": (7, DIV), "^": (9, _RAISE)}
_BINARY |= {"or": (2, _OR), "and": (3, _AND)} | {sign: (5, op) for op, sign in _RELATIONS.items()}
_PREFIXES = {"-": (8, _NEGATE), "not": (4, _NOT)}
_PLAIN_CALLS = frozenset((*FUNCTIONS, "sqrt"))
_CALLS = _PLAIN_CALLS | {*DERIVED, "der"}
# Past this denominator a rational power is exp(b*log(a)), which keeps degrees low.
_LARGEST_ROOT = 12

_HINTS = {
    ",": "a comma cannot stand in an expression. If it is a decimal comma, write a point: 9.81.",
    ";": "';' may only close a line. Put each equation on a line of its own.",
    "=": "a second '='. Write one equation on a line, and close each bracket before the '='.",
    '"': "a double quote. For a second derivative type two primes: x''.",
    "[": "square brackets are not part of the format. Group with ( and ).",
    "{": "braces are not part of the format. Group with ( and ).",
    ":": "a ':' belongs after unknowns, parameters, inputs or initial, at the start of a line.",
    **dict.fromkeys(("!=", "<>"), "real values are compared by < <= > >= only."),
    **dict.fromkeys("&|!", "conditions are joined by the words and, or and not."),
    "%": "'%' is not an operator. A comment starts with #.",
}
# What a token may close, and what is missing while a bracket is open.
_OPENERS = {
    ")": ("(",),
    ",": ("(",),
    "then": ("if", "elseif"),
    "else": ("then",),
    "elseif": ("then",),
}
_UNCLOSED = {
    "(": "this bracket is never closed. Add a ')'.",
    **dict.fromkeys(("if", "elseif"), "this 'if' has no 'then'. Write: if A then B else C."),
    "then": "this 'then' has no 'else'. Write: if A then B else C.",
}
_ALIASES = {
    "ln": "log",
    "arctan": "atan",
    "arcsin": "asin",
    "arccos": "acos",
    "sgn": "sign",
    "diff": "der",
    "λ": "lambda",
    "lambda": "λ",
}


def raise_to(graph: Graph, base: int, exponent: int) -> int:
    """`base^exponent` for any exponent, in the operations of the graph."""
    value = graph.rational.get(exponent)
    if graph.rational.get(base) == 0 and value != 0:
        if value is None or value < 0:
            raise ZeroDivisionError
        return graph.zero
    if value is not None and max(value, -value) > limits.EXPONENT:
        raise LimitError(f"this exponent is larger than {limits.EXPONENT}, the limit")
    if value is None or value.denominator > _LARGEST_ROOT:
        return graph.call("exp", graph.node(MUL, exponent, graph.call("log", base)))
    if value.denominator > 1:
        base = graph.node(ROOT, base, value.denominator)
    return base if value.numerator == 1 else graph.node(POWER, base, value.numerator)


def parse_number(token: str) -> Fraction:
    """The exact value of a decimal token."""
    digits, _, exponent = token.lower().partition("e")
    if len(token) <= limits.NUMBER_DIGITS and abs(int(exponent or 0)) <= 2 * limits.NUMBER_DIGITS:
        whole, _, decimals = digits.partition(".")
        value = int(whole + decimals) * Fraction(10) ** (int(exponent or 0) - len(decimals))
        if bit_size(value) <= limits.NUMBER_BITS:
            return value
    raise LimitError(f"this number has more than {limits.NUMBER_DIGITS} digits, the limit")


class _MisuseError(Exception):
    """A condition stands for a number, or the other way round."""


class ExpressionParser:
    """Builds expressions in one graph. `names` maps each known name, and number, to its node.

    A condition is held as the complement ~node, which is negative.
    """

    def __init__(self, graph: Graph, names: dict[str, int]) -> None:
        self.graph = graph
        self.names = names
        self.switches = Switches(graph)
        # See `Events`.
        self.continuous: list[int] = []
        self._derived, self._guarded = 0, False
        self._degrees: list[int] = []
        self._plain = graph.flat and kernel.compiled.PlainParser(
            graph.flat, names, _PLAIN_CALLS, limits.DERIVATIVE_ORDER
        )

    def number(self, token: str) -> int:
        node = self.names[token] = self.graph.number(parse_number(token))
        return node

    def raised(self, base: int, exponent: int) -> int:
        return raise_to(self.graph, base, exponent)

    def parse(self, statement: Statement, start: int, stop: int, any_kind: bool = False) -> int:
        """The node for `statement.tokens[start:stop]`. With `any_kind` it may be a condition."""
        tokens, names = statement.tokens, self.names
        if self._plain:
            try:
                if (found := self._plain.parse(self, tokens, start, stop)) >= 0:
                    return int(found)
            except (LimitError, ZeroDivisionError):
                pass
        values: list[int] = []
        waiting: list[tuple[int, int]] = [(0, -1)]  # a bracket holds the index of its token
        # For each open round bracket, how many values there were before it.
        opened: list[int] = []
        operand_next, self._guarded = True, False
        index = start
        try:
            for index in range(start, stop):
                token = tokens[index]
                if operand_next:
                    node = names.get(token)
                    if node is not None:
                        values.append(node)
                        operand_next = False
                    elif token in ("(", "if"):
                        waiting.append((0, index))
                        opened += [len(values)] * (token == "(")
                        if len(opened) > limits.NESTING:
                            raise LimitError(
                                f"brackets nest deeper than {limits.NESTING}, the limit"
                            )
                    elif token in _PREFIXES:
                        waiting.append(_PREFIXES[token])
                    elif token.isascii() and token.lstrip(".")[:1].isdigit():
                        values.append(self.number(token))
                        operand_next = False
                    elif token != "+" and not (
                        token in _CALLS and "(" in tokens[index + 1 : index + 2]
                    ):
                        raise statement.error(index, self._not_an_operand(tokens, index))
                elif token in _BINARY:
                    entry = _BINARY[token]
                    if token != "^":
                        self._reduce(values, waiting, entry[0])
                    waiting.append(entry)
                    operand_next = True
                elif token in ("then", "else", "elseif") or (token in (")", ",") and opened):
                    self._reduce(values, waiting, 1)
                    operand_next = token != ")"
                    self._close(statement, index, values, waiting, opened)
                else:
                    values[-1] = self._suffix(statement, index, values[-1])
            if operand_next:
                raise statement.error(stop, "an expression is missing here.")
            self._reduce(values, waiting, 1)
            if len(waiting) > 1:
                raise statement.error(waiting[-1][1], _UNCLOSED[tokens[waiting[-1][1]]])
            return values[0] if any_kind else _number(values[0])
        except LimitError as error:
            raise statement.error(index, str(error), LimitError) from None
        except _MisuseError as error:
            raise statement.error(index, str(error)) from None
        except ZeroDivisionError:
            message = "division by zero, or the logarithm of zero. Check the values used here."
            raise statement.error(index, message) from None

    def _close(
        self,
        statement: Statement,
        index: int,
        values: list[int],
        waiting: list[tuple[int, int]],
        opened: list[int],
    ) -> None:
        """A token that ends what the innermost bracket began."""
        tokens, at = statement.tokens, waiting[-1][1]
        token, opener = tokens[index], tokens[at] if at >= 0 else ""
        if opener not in _OPENERS[token]:
            if opener in ("", "("):
                raise statement.error(index, f"'{token}' belongs in: if A then B else C.")
            raise statement.error(at, _UNCLOSED[opener])
        name = tokens[at - 1] if at and tokens[at - 1] in _CALLS else ""
        if token == ",":
            if DERIVED.get(name) != 2:
                raise statement.error(index, _HINTS[","])
            return
        waiting.pop()
        if token == ")":
            count = len(values) - opened.pop()
            if count != DERIVED.get(name, 1) and not (count > 2 and name in ("min", "max")):
                raise statement.error(at, f"{name} takes two arguments, as in {name}(a, b).")
            if name:
                values[-count:] = [self._guard(self.call, name, *map(_number, values[-count:]))]
        elif token == "then":
            _condition(values[-1])
            waiting.append((0, index))
            self._guarded = True
        else:
            waiting += [(1, _ELSE), *[(0, index)] * (token == "elseif")]

    def _guard(self, function: Callable[..., int], *arguments: object) -> int:
        """A branch may divide by zero if it is never taken."""
        try:
            return function(*arguments)
        except ZeroDivisionError:
            if not self._guarded:
                raise
            return self.graph.undefined

    def check_degree(self) -> None:
        """Refuse short text with a huge meaning, such as `let` lines that square at each step."""
        if self.graph.flat and not self.graph.flat.exceeds(limits.DEGREE):
            return
        degree, rational = self._degrees, self.graph.rational
        for op, a, b in self.graph.nodes[len(degree) :]:
            if op <= NUMBER or len(degree) in rational:
                value = int(op < NUMBER)
            elif op in (MUL, DIV):
                value = degree[a] + degree[b]
            elif op >= ADD:
                value = max(degree[a], degree[b])
            else:
                value = degree[a] * abs(b) if op == POWER else degree[a]
            if value > limits.DEGREE:
                raise LimitError(
                    f"the degree of this expression is above {limits.DEGREE}, the limit"
                )
            degree.append(value)

    def _reduce(self, values: list[int], waiting: list[tuple[int, int]], floor: int) -> None:
        graph = self.graph
        while waiting[-1][0] >= floor:
            op = waiting.pop()[1]
            right = values.pop()
            if op > 0 and right >= 0 and values[-1] >= 0 and op != DIV:
                values[-1] = graph.node(op, values[-1], right)
            elif op == _NEGATE:
                values.append(graph.node(SUB, graph.zero, _number(right)))
            elif op == _NOT:
                values.append(~self.switches.negation(_condition(right)))
            elif op == _ELSE:
                then = _number(values.pop())
                values[-1] = graph.choice(~values[-1], then, _number(right))
            elif op in (_AND, _OR):
                join = self.switches.both if op == _AND else self.switches.either
                values[-1] = ~join(_condition(values[-1]), _condition(right))
            else:
                values[-1] = self._guard(self._binary, op, _number(values[-1]), _number(right))

    def _binary(self, op: int, left: int, right: int) -> int:
        if op in _RELATIONS:
            return ~self.switches.relation(_RELATIONS[op], left, right)
        if op == _RAISE:
            return raise_to(self.graph, left, right)
        if self.graph.rational.get(right) == 0:
            raise ZeroDivisionError
        return self.graph.node(op, left, right)

    def call(self, name: str, node: int, *more: int) -> int:
        if name in DERIVED:
            apply = partial(self.switches.derived, name)
            return reduce(apply, more, node) if more else apply(node)
        if name == "der":
            return self.differentiate(node, 1)
        if name == "log" and self.graph.rational.get(node) == 0:
            raise ZeroDivisionError
        return self.graph.node(ROOT, node, 2) if name == "sqrt" else self.graph.call(name, node)

    def differentiate(self, node: int, times: int) -> int:
        graph = self.graph
        op, a, b = graph.nodes[node]
        leaves = [node] if op <= INPUT else graph.cone([node])
        order = max((graph.nodes[n][2] for n in leaves if graph.nodes[n][0] <= INPUT), default=0)
        if order + times > limits.DERIVATIVE_ORDER:
            raise LimitError(f"a derivative of order above {limits.DERIVATIVE_ORDER}, the limit")
        if op <= INPUT:
            return graph.node(op, a, b + times)
        if any(graph.nodes[leaf][0] in (HELD, *SWITCHES) for leaf in leaves):
            self.continuous.append(node)
        self._derived += len(leaves) * times * times
        if self._derived > limits.DERIVED_NODES:
            raise LimitError(
                f"derivatives of whole expressions need over {limits.DERIVED_NODES} terms,"
                " the limit"
            )
        return derivative(graph, node, times)

    def _suffix(self, statement: Statement, index: int, node: int) -> int:
        """Apply primes or a raised exponent. Anything else after an operand is an error."""
        token, before = statement.tokens[index], statement.tokens[index - 1]
        if token[0] == "'":
            if before != ")" and before[0] != "'" and not is_name(before):
                raise statement.error(index, "a prime after a number. Write x'^2 or (x^2)'.")
            return self.differentiate(_number(node), len(token))
        digits = superscript(token)
        if digits is not None and superscript(before) is None:
            if "^" in statement.tokens[index + 1 : index + 2]:
                raise statement.error(index + 1, "a power of a power is ambiguous. Add brackets.")
            return raise_to(self.graph, _number(node), self.graph.number(parse_number(digits)))
        if token == ")":
            message = "this ')' closes no bracket. Remove it, or add a '('."
        elif statement.tokens[index : index + 3] == ["(", "t", ")"]:
            message = f"'{before}(t)' is ambiguous. Write {before} alone, or {before}*t."
        elif token == "(" or is_name(token) or token[-1].isdigit():
            message = f"no operator between '{before}' and '{token}'. For a product, write * there."
        else:
            message = _unexpected(token)
        raise statement.error(index, message)

    def _not_an_operand(self, tokens: list[str], index: int) -> str:
        import difflib

        token = tokens[index]
        if token in _CALLS:
            return f"{token} needs its argument in brackets: {token}(x). For a power, {token}(x)^2."
        if token == "/" and tokens[index - 1] == "/":
            return "'//' is not an operator. A comment starts with #."
        if token in _BINARY or token == ")" or token[0] == "'":
            return f"an expression is missing before '{token}'."
        if not is_name(token):
            return _unexpected(token)
        is_call = "(" in tokens[index + 1 : index + 2]
        known = sorted(_CALLS) if is_call else [name for name in self.names if is_name(name)]
        close = [n for n in known if n.lower() == token.lower() or n == _ALIASES.get(token)]
        close += difflib.get_close_matches(token[:50], known[:5000], 1)
        guess = f" Did you mean '{close[0]}'?" if close else ""
        if is_call:
            return f"unknown function '{token}'.{guess} The functions are {', '.join(known)}."
        return (
            f"'{token}' is not declared.{guess} Declare it under unknowns:, parameters: or inputs:,"
            " or define it on an earlier line with let."
        )


def _unexpected(token: str) -> str:
    return _HINTS.get(token, f"unexpected {token!r}. The operators are + - * / ^.")


def _number(value: int) -> int:
    if value < 0:
        raise _MisuseError(
            "a condition stands where a number is needed. Write: if 0 < x and x < 1 then 1 else 0."
        )
    return value


def _condition(value: int) -> int:
    if value >= 0:
        raise _MisuseError("a condition is needed here, such as x > 0.")
    return ~value
