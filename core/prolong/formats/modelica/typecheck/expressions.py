"""The type of each expression, and the rules of operators and subscripts (§3 and §10)."""

from collections.abc import Sequence

from prolong.formats.modelica.instances.scopes import Element
from prolong.formats.modelica.syntax import tree
from prolong.formats.modelica.syntax.tree import Expression, Index, Name
from prolong.formats.modelica.typecheck.calls import Calls
from prolong.formats.modelica.typecheck.checker import Checker, Setting
from prolong.formats.modelica.typecheck.names import resolved
from prolong.formats.modelica.typecheck.types import (
    BOOLEAN,
    CLASS,
    COMPOSITE,
    INTEGER,
    NUMERIC,
    REAL,
    STRING,
    UNKNOWN,
    Type,
    Variability,
    common,
    fits,
)

_RELATIONS = ("<", "<=", ">", ">=", "==", "<>")
_BOOLEAN = Name((tree.Step("Boolean"),))


class Expressions:
    def __init__(self, checker: Checker) -> None:
        self.checker, self.violate = checker, checker.violate
        self.calls = Calls(checker, self.type)

    def type(self, item: Expression, setting: Setting) -> Type:
        match item:
            case tree.Name():
                return self._name(item, setting)
            case tree.Number():
                return INTEGER if item.is_integer else REAL
            case tree.Boolean():
                return BOOLEAN
            case tree.String():
                return STRING
            case tree.Chain():
                left = self.type(item.first, setting)
                for sign, operand in item.rest:
                    left = self._binary(sign, left, self.type(operand, setting), setting)
                return left
            case tree.Call():
                return next(iter(self.calls.outputs(item, setting)), UNKNOWN)
            case tree.PartialCall():
                for argument in item.call.named.values():
                    self.type(argument, setting)
            case tree.Not() | tree.Negative():
                own, is_not = self.type(item.operand, setting), isinstance(item, tree.Not)
                if (
                    own.is_known
                    and not own.is_overloaded
                    and not fits(own, BOOLEAN if is_not else REAL)
                ):
                    self.violate(f"'{'not' if is_not else '-'}' does not take {own}", "3.4")
                return own
            case tree.Conditional():
                test = self.expect(item.condition, BOOLEAN, "a condition", setting)
                return self._alike([item.then, item.otherwise], "two branches", setting).at_least(
                    test
                )
            case tree.Range():
                return self._alike(tree.operands(item), "the ends of a range", setting).with_rank(1)
            case tree.Braces() if item.items:
                own = self._alike(item.items, "the items of an array", setting)
                return own.with_rank(own.rank + 1)
            case tree.Brackets():
                parts = [self.type(part, setting) for part in tree.operands(item)]
                rank = max(2, *(part.rank for part in parts))
                return self._common(
                    [part.with_rank(rank) for part in parts], "the items of a matrix"
                )
            case tree.Comprehension():
                inner, ranges = self.inside(item.indices, setting)
                own = self.type(item.item, inner).at_least(*ranges)
                return own.with_rank(own.rank + len(item.indices))
            case tree.Subscripted():
                return self._subscripted(
                    self.type(item.operand, setting), item.subscripts, None, setting
                )
            case tree.Field():
                return UNKNOWN.at_least(self.type(item.operand, setting))
            case tree.End():
                return UNKNOWN._replace(variability=Variability.PARAMETER)
        return UNKNOWN

    def expect(self, item: Expression, wanted: Type, role: str, setting: Setting) -> Type:
        own = self.type(item, setting)
        if own.is_known and (own.rank != wanted.rank or not fits(own, wanted)):
            self.violate(f"{role} must be {wanted}, not {own}", "6.7")
        return own

    def inside(self, indices: Sequence[Index], setting: Setting) -> tuple[Setting, list[Type]]:
        """The setting in a loop, and the types of its ranges."""
        ranges = []
        for name, over in indices:
            own = UNKNOWN if over is None else self.as_axis(over, setting)
            if own.is_known and own.rank != 1:
                self.violate(f"the range of {name} must be a vector, not {own}", "11.2.2")
            ranges.append(own)
            setting = setting._replace(indices={**setting.indices, name: own.with_rank(0)})
        return setting, ranges

    def as_axis(self, item: Expression, setting: Setting) -> Type:
        """Boolean and an enumeration stand for the vector of their values."""
        if item == _BOOLEAN:
            return BOOLEAN.with_rank(1)
        own = self.type(item, setting)
        if own.base == CLASS and own.kind is not None and own.kind.primitive:
            return Type(own.kind.primitive, 1, kind=own.kind)
        return own

    def _alike(self, items: Sequence[Expression], role: str, setting: Setting) -> Type:
        return self._common([self.type(item, setting) for item in items], role)

    def _common(self, types: list[Type], role: str) -> Type:
        if (whole := common(types)) is None:
            self.violate(
                f"{role} have the types {' and '.join(dict.fromkeys(map(str, types)))}", "6.7"
            )
        return whole or UNKNOWN

    def _name(self, name: Name, setting: Setting) -> Type:
        whole, way = resolved(self.checker, name, setting)
        for place, step in enumerate(name.steps):
            if step.subscripts:
                element = way[place] if place < len(way) else None
                whole = self._subscripted(whole, step.subscripts, element, setting)
        return whole.at_most(Variability.DISCRETE) if setting.in_when else whole

    def _subscripted(
        self,
        whole: Type,
        subscripts: Sequence[Expression],
        element: Element | None,
        setting: Setting,
    ) -> Type:
        sizes = () if element is None else element.component.sizes
        for axis, subscript in enumerate(subscripts):
            if isinstance(subscript, tree.Colon):
                continue
            own = self.type(subscript, setting._replace(connects=False))
            if setting.connects and own.variability > Variability.PARAMETER:
                self.violate("a subscript of a connector must be a parameter", "9.3")
            if (
                element is not None
                and axis < len(sizes)
                and not fits(own, self._axis(sizes[axis], element))
            ):
                self.violate(f"{own} is no subscript of {element.name}", "10.5", element.name)
            if not own.is_known and not isinstance(subscript, tree.End | tree.Name | tree.Chain):
                return UNKNOWN.at_least(whole, own)
            whole = whole.with_rank(whole.rank - 1 + own.rank).at_least(own)
        return whole if whole.rank >= 0 else UNKNOWN

    def _axis(self, size: Expression, element: Element) -> Type:
        """The type of its subscripts."""
        if isinstance(size, tree.Colon):
            return UNKNOWN
        kind = element.scope.find(size.path) if isinstance(size, Name) else None
        if size == _BOOLEAN or (kind is not None and kind.is_class):
            return self.as_axis(size, Setting(element.scope))
        return INTEGER

    def _binary(self, sign: str, left: Type, right: Type, setting: Setting) -> Type:
        if not left.is_known or not right.is_known or COMPOSITE in (left.base, right.base):
            return UNKNOWN.at_least(left, right).at_most(self._limit(sign, setting))
        scalar = common([left.with_rank(0), right.with_rank(0)])
        rank = _rank(sign, left.rank, right.rank)
        base = None if scalar is None else _base(sign.removeprefix("."), scalar.base)
        if scalar is None or base is None or rank is None:
            self.violate(f"'{sign}' does not take {left} and {right}", "10.6")
            return UNKNOWN
        return Type(base, rank, scalar.variability).at_most(self._limit(sign, setting))

    def _limit(self, sign: str, setting: Setting) -> Variability:
        """A relation that makes events changes only at those."""
        has_events = sign in _RELATIONS and setting.has_events
        return Variability.DISCRETE if has_events else Variability.CONTINUOUS


def _base(sign: str, base: str) -> str | None:
    if sign in _RELATIONS:
        return "Boolean"
    if sign in ("and", "or"):
        return base if base == "Boolean" else None
    if base not in NUMERIC:
        return base if (sign, base) == ("+", "String") else None
    return "Real" if sign in ("/", "^") else base


def _rank(sign: str, left: int, right: int) -> int | None:
    if sign in _RELATIONS:
        return None if left or right else 0
    if sign in ("+", "-", "and", "or"):
        return left if left == right else None
    if sign == "*" and left and right:
        return left + right - 2 if max(left, right) <= 2 else None
    if sign in ("/", "^"):
        return None if right or (sign == "^" and left not in (0, 2)) else left
    return max(left, right) if left == right or not (left and right) else None
