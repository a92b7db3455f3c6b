"""The tokens of a file, and the expressions among them (Appendix A)."""

import re

from prolong.errors import InputError, LimitError, ProlongError
from prolong.expressions import limits
from prolong.formats.dae.expressions import parse_number
from prolong.formats.modelica.syntax import Expression, File, Place

_TOKEN = re.compile(
    r"""(?:\s+|//[^\n]*|/\*.*?\*/)*+"""
    r"""("[^"\\]*(?:\\.[^"\\]*)*"|'[^'\\\n]*(?:\\.[^'\\\n]*)*'|[^\W\d]\w*"""
    r"""|(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|:=|[<>=]=|<>|\.[-+*/^]|/\*|\S|\Z)""",
    re.DOTALL,
)
KEYWORDS = frozenset(
    """algorithm and annotation block break class connect connector constant constrainedby der
    discrete each else elseif elsewhen encapsulated end enumeration equation expandable extends
    external false final flow for function if import impure in initial inner input loop model not
    operator or outer output package parameter partial protected public pure record redeclare
    replaceable return stream then true type when while within""".split()  # noqa: SIM905
)
# From the loosest binding to the tightest.
_LEVELS = (
    ("or",),
    ("and",),
    ("<", "<=", ">", ">=", "==", "<>"),
    ("+", "-", ".+", ".-"),
    ("*", "/", ".*", "./"),
    ("^", ".^"),
)
_LEVEL = {sign: level for level, signs in enumerate(_LEVELS) for sign in signs}
Iterators = list[tuple[str, Expression | None]]


class Tokens:
    """`token` is the next one, and empty at the end."""

    def __init__(self, file: File) -> None:
        self.file = file
        self._matches = list(_TOKEN.finditer(file.text))
        self._tokens = [match[1] for match in self._matches] + ["", ""]
        self.index, self.token, self._depth = 0, self._tokens[0], 0

    @property
    def place(self) -> Place:
        return Place(self.file, self._matches[min(self.index, len(self._matches) - 1)].start(1))

    def peek(self) -> str:
        return self._tokens[self.index + 1]

    def error(self, wanted: str) -> ProlongError:
        found = f"'{self.token[:30]}'" if self.token else "the end of the file"
        return InputError(f"{self.place}: Modelica syntax error: expected {wanted}, not {found}.")

    def next(self) -> str:
        found = self.token
        self.index += bool(found)
        self.token = self._tokens[self.index]
        return found

    def take(self, token: str) -> bool:
        return self.token == token and bool(self.next())

    def expect(self, *tokens: str) -> None:
        for token in tokens:
            if not self.take(token):
                raise self.error(f"'{token}'")

    def identifier(self) -> str:
        token = self.token
        if token in KEYWORDS or not (token.isidentifier() or (token[:1] == "'" and token[1:])):
            raise self.error("a name")
        return self.next()

    def path(self) -> list[str]:
        found = [""] * self.take(".") + [self.identifier()]
        while self.token == "." and self.peek() not in ("{", "*") and self.next():
            found.append(self.identifier())
        return found

    def skip_brackets(self) -> None:
        tokens, index, depth = self._tokens, self.index + 1, 1
        if self.token != "(":
            raise self.error("'('")
        while depth and (token := tokens[index]):
            depth += (token == "(") - (token == ")")
            index += 1
        if depth:
            raise InputError(f"{self.place}: Modelica syntax error: this bracket is never closed.")
        self.index, self.token = index, tokens[index]

    def expression(self) -> Expression:
        self._depth += 1
        if self._depth > limits.MODELICA_NESTING:
            raise LimitError(
                f"{self.place}: brackets nest deeper than {limits.MODELICA_NESTING}, the limit"
            )
        found = self._conditional() if self.take("if") else self._range()
        self._depth -= 1
        return found

    def _conditional(self) -> Expression:
        branches = []
        while True:
            condition = self.expression()
            self.expect("then")
            branches.append((condition, self.expression()))
            if not self.take("elseif"):
                self.expect("else")
                if not self.take("if"):
                    break
        found = self.expression()
        for condition, then in reversed(branches):
            found = "if", condition, then, found
        return found

    def _range(self) -> Expression:
        start = self._operation(0)
        if not self.take(":"):
            return start
        second = self._operation(0)
        if self.take(":"):
            return "range", start, second, self._operation(0)
        return "range", start, None, second

    def _operation(self, least: int) -> Expression:
        found: Expression
        if self.take("not"):
            found = "not", self._operation(2)
        elif self.token in _LEVELS[3]:
            negative = self.next().endswith("-")
            found = self._operation(max(least, 4))
            found = ("negative", found) if negative else found
        else:
            found = self._primary()
        rest: list[tuple[str, Expression]] = []
        while (level := _LEVEL.get(self.token, -1)) >= least:
            if level == 5 and rest:
                raise self.error("brackets around a power of a power")
            rest.append((self.next(), self._operation(level + 1)))
        return ("chain", found, rest) if rest else found

    def _primary(self) -> Expression:
        token = self.token
        if token.lstrip(".")[:1].isdigit() and token.isascii():
            try:
                value = parse_number(token)
            except LimitError as error:
                raise LimitError(f"{self.place}: {error}") from None
            self.next()
            return "number", value
        if token[:1] == '"' and token[1:]:
            return "string", self.next()[1:-1]
        if token in ("true", "false"):
            return "number", int(self.next() == "true")
        if self.take("end"):
            return ("end",)
        if self.take("("):
            parts = self._listed(")", gaps=True)
            return parts[0] if len(parts) == 1 and parts[0] is not None else ("tuple", parts)
        if self.take("{"):
            items, _ = self._arguments("}")
            return ("loop", *items[0][1:]) if items and items[0][0] == "for" else ("array", items)
        if self.take("["):
            rows = [self._listed(None)]
            while self.take(";"):
                rows.append(self._listed(None))
            self.expect("]")
            return "matrix", rows
        is_word = token in ("der", "initial", "pure", "connect")
        name = ("name", ((self.next(), ()),)) if is_word else self.reference()
        if not self.take("("):
            return name
        return "call", name, *self._arguments(")")

    def _listed(self, closing: str | None, gaps: bool = False) -> list[Expression | None]:
        items: list[Expression | None] = []
        while not items or self.take(","):
            items.append(None if gaps and self.token in (",", ")") else self.expression())
        self.expect(*filter(None, [closing]))
        return items

    def reference(self) -> Expression:
        if not self.token.isidentifier() and self.token[:1] not in ("'", "."):
            raise self.error("an expression")
        steps: list[tuple[str, tuple[Expression, ...]]] = [("", ())] * self.take(".")
        while True:
            steps.append((self.identifier(), tuple(self.subscripts())))
            if not self.take("."):
                return "name", tuple(steps)

    def subscripts(self) -> list[Expression]:
        found: list[Expression] = []
        if self.take("["):
            while not found or self.take(","):
                found.append(("colon",) if self.take(":") else self.expression())
            self.expect("]")
        return found

    def iterators(self) -> Iterators:
        found: Iterators = []
        while not found or self.take(","):
            found.append((self.identifier(), self.expression() if self.take("in") else None))
        return found

    def _arguments(self, closing: str) -> tuple[list[Expression], dict[str, Expression]]:
        items: list[Expression] = []
        named: dict[str, Expression] = {}
        while self.token != closing and (not (items or named) or self.take(",")):
            if self.peek() == "=":
                name = self.identifier()
                self.next()
                named[name] = self._argument()
            else:
                item = self._argument()
                items.append(("for", item, self.iterators()) if self.take("for") else item)
        self.expect(closing)
        return items, named

    def _argument(self) -> Expression:
        return ("function", *self._primary()[1:]) if self.take("function") else self.expression()
