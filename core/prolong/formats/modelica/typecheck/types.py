"""The type of an expression (§6), with how often it may change (§3.8)."""

from collections.abc import Iterable
from enum import IntEnum
from typing import NamedTuple

from prolong.formats.modelica.instances.scopes import Element, Instance

NUMERIC = ("Real", "Integer")
# The bases beside the primitive ones. What is not known fits everywhere, so that one fault gives
# one finding.
COMPOSITE, CLASS, NOT_KNOWN = "composite", "class", "not known"


class Variability(IntEnum):
    CONSTANT = 0
    PARAMETER = 1
    DISCRETE = 2
    CONTINUOUS = 3

    def __str__(self) -> str:
        return ("a constant", "a parameter", "discrete", "continuous")[self]


class Type(NamedTuple):
    """The sizes of an array are left to the next stage, as they need values."""

    base: str
    rank: int = 0
    variability: Variability = Variability.CONSTANT
    # Of an enumeration, a composite value or a class.
    kind: Instance | None = None

    def __str__(self) -> str:
        name = self.kind.kind.name if self.kind and self.base not in NUMERIC else self.base
        return name + (f"[{', '.join(':' * self.rank)}]" if self.rank else "")

    @property
    def is_known(self) -> bool:
        return self.base != NOT_KNOWN

    @property
    def is_overloaded(self) -> bool:
        return self.base == COMPOSITE and self.kind is not None and "operator" in self.kind.traits

    def with_rank(self, rank: int) -> "Type":
        return self._replace(rank=rank) if self.is_known else self

    def at_least(self, *others: "Type") -> "Type":
        """As variable as any of the others."""
        return self._replace(variability=max(own.variability for own in (self, *others)))

    def at_most(self, variability: Variability) -> "Type":
        return self._replace(variability=min(self.variability, variability))


UNKNOWN, REAL, INTEGER = Type(NOT_KNOWN), Type("Real"), Type("Integer")
BOOLEAN, STRING, CLOCK = Type("Boolean"), Type("String"), Type("Clock")


def declared_type(element: Element) -> Type:
    """Of a component, in its own class."""
    sample, declared = element.sample(), element.component
    if isinstance(sample, str):
        base, rank, kind = sample, len(declared.sizes), None
    else:
        base, rank, kind = (
            sample.primitive or COMPOSITE,
            len(declared.sizes) + len(sample.sizes),
            sample,
        )
    if "constant" in declared.prefixes:
        variability = Variability.CONSTANT
    elif "parameter" in declared.prefixes or base == "ExternalObject":
        variability = Variability.PARAMETER
    elif "discrete" in declared.prefixes or base not in ("Real", COMPOSITE):
        variability = Variability.DISCRETE
    else:
        variability = Variability.CONTINUOUS
    return Type(base, rank, variability, kind)


def fits(value: Type, target: Type) -> bool:
    """Whether the value may be assigned to the target, if their ranks agree (§6.7)."""
    if not value.is_known or not target.is_known or target.is_overloaded:
        return True
    if value.base == CLASS:
        return target.base == COMPOSITE
    if value.base != target.base:
        return (value.base, target.base) == ("Integer", "Real")
    if value.kind is None or target.kind is None:
        return True
    if value.base == "enumeration":
        return not target.kind.literals or value.kind.literals == target.kind.literals
    is_record = value.base == COMPOSITE and "record" in value.kind.traits & target.kind.traits
    # A modifier beside this one may replace the package that a record of this name comes from.
    is_namesake = value.kind.kind.name == target.kind.kind.name
    return not is_record or is_namesake or set(value.kind.order) == set(target.kind.order)


def common(types: Iterable[Type]) -> Type | None:
    """The type that all of them fit, if there is one."""
    whole, *others = types
    for other in others:
        if not other.is_known or not whole.is_known:
            whole = UNKNOWN.at_least(whole, other)
        elif other.rank != whole.rank or not (fits(other, whole) or fits(whole, other)):
            return None
        else:
            whole = (whole if fits(other, whole) else other).at_least(whole, other)
    return whole


def lacks(new: Instance | str, old: Instance | str, depth: int = 3) -> str | None:
    """What keeps a class from being a subtype of another (§6.4), looking so many levels down."""
    ours, theirs = (own if isinstance(own, str) else own.primitive for own in (new, old))
    if ours != theirs:
        return f"it is {ours or 'a composite class'}, and not {theirs or 'a composite class'}"
    if isinstance(new, str) or isinstance(old, str) or not depth:
        return None
    if old.literals and old.literals != new.literals:
        return "its literals differ"
    for name, element in old.elements.items():
        if element.is_class and name not in new.elements and not element.is_protected:
            return f"it has no class {name}"
        if element.is_class or element.is_protected:
            continue
        if (own := new.elements.get(name)) is None or own.is_class:
            return f"it has no component {name}"
        if declared_type(own).rank != declared_type(element).rank:
            return f"its {name} has another number of dimensions"
        if own.written is not element.written and lacks(own.sample(), element.sample(), depth - 1):
            return f"its {name} is of another type"
    return None
