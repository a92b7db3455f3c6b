"""Reads expressions (§A.2.7)."""

import re
from dataclasses import replace

from prolong.errors import LimitError
from prolong.expressions import limits
from prolong.formats.dae.expressions import parse_number
from prolong.formats.modelica.syntax.tokens import Tokens
from prolong.formats.modelica.syntax.tree import (
    Boolean,
    Braces,
    Brackets,
    Call,
    Chain,
    Colon,
    Comprehension,
    Conditional,
    End,
    Expression,
    Field,
    Index,
    Name,
    Negative,
    Not,
    Number,
    Outputs,
    PartialCall,
    Range,
    Step,
    String,
    Subscripted,
)

# From the loosest binding to the tightest.
_OR, _AND, _RELATION, _SUM, _PRODUCT, _POWER = range(6)
_LEVEL = {
    "or": _OR,
    "and": _AND,
    **dict.fromkeys(("<", "<=", ">", ">=", "==", "<>"), _RELATION),
    **dict.fromkeys(("+", "-", ".+", ".-"), _SUM),
    **dict.fromkeys(("*", "/", ".*", "./"), _PRODUCT),
    **dict.fromkeys(("^", ".^"), _POWER),
}
_ESCAPES = dict(zip("abfnrtv", "\a\b\f\n\r\t\v", strict=True))


class ExpressionReader(Tokens):
    _depth = 0

    def expression(self) -> Expression:
        self._depth += 1
        if self._depth > limits.MODELICA_NESTING:
            raise LimitError(
                f"{self.place}: brackets nest deeper than {limits.MODELICA_NESTING}, the limit"
            )
        expression = self._conditional() if self.take("if") else self._range()
        self._depth -= 1
        return expression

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
        whole = self.expression()
        for condition, then in reversed(branches):
            whole = Conditional(condition, then, whole)
        return whole

    def _range(self) -> Expression:
        start = self._operation(_OR)
        if not self.take(":"):
            return start
        second = self._operation(_OR)
        if self.take(":"):
            return Range(start, second, self._operation(_OR))
        return Range(start, None, second)

    def _operation(self, least: int) -> Expression:
        first: Expression
        if self.take("not"):
            first = Not(self._operation(_RELATION))
        elif _LEVEL.get(self.token) == _SUM:
            is_negative = self.next().endswith("-")
            first = self._operation(max(least, _PRODUCT))
            first = Negative(first) if is_negative else first
        else:
            first = self._primary()
        rest: list[tuple[str, Expression]] = []
        while (level := _LEVEL.get(self.token, -1)) >= least:
            if level == _POWER and rest:
                raise self.error("brackets around a power of a power")
            rest.append((self.next(), self._operation(level + 1)))
        return Chain(first, tuple(rest)) if rest else first

    def _primary(self) -> Expression:
        token = self.token
        if token.lstrip(".")[:1].isdigit() and token.isascii():
            try:
                value = parse_number(token)
            except LimitError as error:
                raise LimitError(f"{self.place}: {error}") from None
            return Number(value, self.next().isdigit())
        if self.is_string:
            text = self.next()[1:-1]
            return String(re.sub(r"\\(.)", lambda match: _ESCAPES.get(match[1], match[1]), text))
        if token in ("true", "false"):
            return Boolean(self.next() == "true")
        if self.take("end"):
            return End()
        if self.take("("):
            return self._in_parentheses()
        if self.take("{"):
            items, named = self._arguments("}")
            if named:
                raise self.error("no named argument in an array, and so an item")
            if items and isinstance(first := items[0], Comprehension) and not first.has_braces:
                return replace(first, has_braces=True)
            return Braces(items)
        if self.take("["):
            rows = [self._listed()]
            while self.take(";"):
                rows.append(self._listed())
            self.expect("]")
            return Brackets(tuple(rows))
        is_word = token in ("der", "initial", "pure", "connect")
        name = Name((Step(self.next()),)) if is_word else self._name()
        return Call(name, *self._arguments(")")) if self.take("(") else name

    def _in_parentheses(self) -> Expression:
        items: list[Expression | None] = []
        while not items or self.take(","):
            items.append(None if self.token in (",", ")") else self.expression())
        self.expect(")")
        if len(items) > 1 or items[0] is None:
            return Outputs(tuple(items))
        whole = items[0]
        while self.token in ("[", "."):
            whole = (
                Field(whole, self.identifier())
                if self.take(".")
                else Subscripted(whole, self.subscripts())
            )
        return whole

    def _listed(self) -> tuple[Expression, ...]:
        items = [self.expression()]
        while self.take(","):
            items.append(self.expression())
        return tuple(items)

    def _name(self) -> Name:
        if not self.token.isidentifier() and self.token[:1] not in ("'", "."):
            raise self.error("an expression")
        is_global = self.take(".")
        steps = [Step(self.identifier(), self.subscripts())]
        while self.take("."):
            steps.append(Step(self.identifier(), self.subscripts()))
        return Name(tuple(steps), is_global)

    def subscripts(self) -> tuple[Expression, ...]:
        if not self.take("["):
            return ()
        subscripts: list[Expression] = []
        while not subscripts or self.take(","):
            subscripts.append(Colon() if self.take(":") else self.expression())
        self.expect("]")
        return tuple(subscripts)

    def indices(self) -> tuple[Index, ...]:
        indices: list[Index] = []
        while not indices or self.take(","):
            indices.append(Index(self.identifier(), self.expression() if self.take("in") else None))
        return tuple(indices)

    def _arguments(self, closing: str) -> tuple[tuple[Expression, ...], dict[str, Expression]]:
        items: list[Expression] = []
        named: dict[str, Expression] = {}
        while self.token != closing and (not (items or named) or self.take(",")):
            if self.peek() == "=":
                name = self.identifier()
                self.next()
                named[name] = self._argument()
            else:
                item = self._argument()
                items.append(
                    Comprehension(item, self.indices(), False) if self.take("for") else item
                )
        self.expect(closing)
        return tuple(items), named

    def _argument(self) -> Expression:
        if not self.take("function"):
            return self.expression()
        name = self._name()
        self.expect("(")
        return PartialCall(Call(name, *self._arguments(")")))
