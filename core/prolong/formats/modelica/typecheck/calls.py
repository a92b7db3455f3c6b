"""The types of calls: of functions (§12.4), and of those of the language (§3.7 and §10.3)."""

from collections.abc import Callable

from prolong.formats.modelica.instances.scopes import Instance
from prolong.formats.modelica.syntax.tree import Call, Comprehension, Expression, Name
from prolong.formats.modelica.typecheck.checker import Checker, Setting
from prolong.formats.modelica.typecheck.names import is_final, is_partial, resolved
from prolong.formats.modelica.typecheck.types import (
    BOOLEAN,
    CLOCK,
    COMPOSITE,
    INTEGER,
    REAL,
    STRING,
    UNKNOWN,
    Type,
    Variability,
    common,
    declared_type,
    fits,
)

_OF_REALS = frozenset(
    "sin cos tan asin acos atan atan2 sinh cosh tanh exp log log10 sqrt der semiLinear".split()  # noqa: SIM905
)
# Name -> the base of its value, or None where that is the base of its arguments.
_WITH_EVENTS = {
    "floor": "Real",
    "ceil": "Real",
    "integer": "Integer",
    "div": None,
    "mod": None,
    "rem": None,
}
_RANKS = {"scalar": 0, "vector": 1, "linspace": 1, "cross": 1}
_RANKS |= dict.fromkeys(("matrix", "identity", "diagonal", "symmetric", "outerProduct", "skew"), 2)
_NOT_IN_FUNCTIONS = (
    "der",
    "pre",
    "edge",
    "change",
    "initial",
    "terminal",
    "sample",
    "delay",
    "reinit",
)
_OF_CLOCKED = (
    "previous",
    "hold",
    "noClock",
    "subSample",
    "superSample",
    "shiftSample",
    "backSample",
)
_ON_CONNECTORS = ("connect", "cardinality", "rooted")
_DISCRETE_BOOLEAN = BOOLEAN._replace(variability=Variability.DISCRETE)


class Calls:
    def __init__(self, checker: Checker, type_of: Callable[[Expression, Setting], Type]) -> None:
        self.checker, self.violate, self.type_of = checker, checker.violate, type_of

    def outputs(self, call: Call, setting: Setting) -> list[Type]:
        name, scope = call.function, setting.scope
        if (scope.root if name.is_global else scope).lookup(name.steps[0].name) is None:
            return [self._builtin(str(name), call, setting)]
        callee, way = resolved(self.checker, name, setting._replace(connects=False), is_call=True)
        if way and way[-1] is not None and not (callee.kind and "function" in callee.kind.traits):
            return [self._builtin(str(name), call, setting)]
        given = [self.type_of(item, setting) for item in call.arguments]
        named = {key: self.type_of(item, setting) for key, item in call.named.items()}
        function, varying = callee.kind, [*given, *named.values()]
        if function is None or function.primitive == "ExternalObject":
            return [UNKNOWN.at_least(*varying)]
        if function.literals:
            return [
                Type(
                    "enumeration", max((own.rank for own in given), default=0), kind=function
                ).at_least(*varying)
            ]
        if "record" in function.traits:
            return [
                UNKNOWN.at_least(*varying)
                if any(own.rank for own in varying)
                else Type(COMPOSITE, kind=function).at_least(*varying)
            ]
        if "function" not in function.traits:
            self.violate(f"{name} is no function", "12.4")
            return [UNKNOWN]
        is_used = "partial" not in scope.definition.prefixes and is_final(name, scope)
        if is_partial(function) and way[-1] is None and is_used:
            self.violate(f"the function {name} is partial", "12.2")
        return self._of_function(function, given, named, is_argument=way[-1] is not None)

    def _of_function(
        self, function: Instance, given: list[Type], named: dict[str, Type], is_argument: bool
    ) -> list[Type]:
        elements = [function.elements[name] for name in function.order]
        inputs = {own.name: own for own in elements if "input" in own.prefixes}
        outputs = [declared_type(own) for own in elements if "output" in own.prefixes]
        arguments = (
            dict(zip((name for name in inputs if name not in named), given, strict=False)) | named
        )
        spare = set()
        for name, value in arguments.items():
            if name not in inputs:
                continue
            wanted = declared_type(inputs[name])
            if value.is_known and (value.rank < wanted.rank or not fits(value, wanted)):
                self.violate(
                    f"{function.kind.name} takes {wanted} for {name}, not {value}", "12.4.1"
                )
            spare.add(max(value.rank - wanted.rank, 0) if value.is_known else -1)
        extra = spare - {0, -1}
        if len(extra) > 1 or (extra and len(outputs) != 1):
            self.violate(f"{function.kind.name} cannot be applied to each element here", "12.4.6")
        if -1 in spare and not extra:
            outputs = [UNKNOWN] * len(outputs)
        return [
            own._replace(variability=Variability.CONSTANT)
            .with_rank(own.rank + max(extra, default=0))
            .at_least(*arguments.values())
            for own in outputs
        ]

    def _builtin(self, name: str, call: Call, setting: Setting) -> Type:
        connects = name in _ON_CONNECTORS or name.startswith("Connections.")
        inner = setting._replace(
            connects=connects, has_events=setting.has_events and name != "noEvent"
        )
        items = [*call.arguments, *call.named.values()]
        given = [self.type_of(item, inner) for item in items]
        if name in _NOT_IN_FUNCTIONS and setting.in_function:
            self.violate(f"{name} cannot stand in a function", "12.2")
        if name == "Clock":
            return CLOCK
        is_clocked = len(given) == 1 or any(own.base == "Clock" for own in given)
        if given and (name in _OF_CLOCKED or (name == "sample" and is_clocked)):
            return given[0].at_most(Variability.DISCRETE)
        self._check_arguments(name, items, given)
        if name in ("initial", "terminal", "sample"):
            return _DISCRETE_BOOLEAN
        if not given or connects:
            return {"cardinality": INTEGER, "getInstanceName": STRING}.get(name, UNKNOWN)
        own = self._of_arrays(name, items, given) or self._of_scalars(name, given, setting)
        return UNKNOWN.at_least(*given) if own is None else own

    def _check_arguments(self, name: str, items: list[Expression], given: list[Type]) -> None:
        def require(place: int, wanted: Type, most: Variability = Variability.CONTINUOUS) -> None:
            if (
                place < len(given)
                and given[place].base != COMPOSITE
                and not fits(given[place], wanted)
            ):
                self.violate(f"{name} takes {wanted}, not {given[place]}", "3.7")
            if place < len(given) and given[place].variability > most:
                self.violate(f"argument {place + 1} of {name} must be {most}", "3.7")

        if name in _OF_REALS or name in _WITH_EVENTS or name in ("abs", "sign", "reinit"):
            for place in range(len(given)):
                require(place, REAL)
        first = given[0] if given else UNKNOWN
        match name:
            case "assert":
                require(0, BOOLEAN)
                require(1, STRING)
                require(2, UNKNOWN, Variability.PARAMETER)
            case "sample" if len(given) == 2:
                require(0, REAL, Variability.PARAMETER)
                require(1, REAL, Variability.PARAMETER)
            case "delay":
                require(len(given) - 1, REAL, Variability.PARAMETER)
            case "edge":
                require(0, BOOLEAN)
            case "size":
                require(1, INTEGER)
            case "Integer" if first.is_known and first.base != "enumeration":
                self.violate(f"Integer takes an enumeration, not {first}", "4.9.5.2")
            case "der" | "reinit" if first.base == "Integer" and (
                name == "reinit" or isinstance(items[0], Name)
            ):
                self.violate(f"{name} takes Real, not {first}", "3.7.4")
            case "cardinality" if first.is_known and not (first.kind and first.kind.is_connector):
                self.violate("cardinality takes a connector", "3.7.4.3")

    def _of_scalars(self, name: str, given: list[Type], setting: Setting) -> Type | None:
        first, rank = given[0], max(own.rank for own in given)
        if name in ("noEvent", "pure", "inStream", "actualStream", "delay", "homotopy"):
            return first.at_least(*given)
        if name == "smooth":
            return given[-1]
        if name == "pre":
            return first.at_most(Variability.DISCRETE)
        if not all(own.is_known and own.base != COMPOSITE for own in given):
            is_stepwise = name in ("edge", "change") or (
                name in _WITH_EVENTS and setting.has_events
            )
            return UNKNOWN.at_least(*given).at_most(Variability.DISCRETE) if is_stepwise else None
        if name in ("edge", "change"):
            return _DISCRETE_BOOLEAN.with_rank(rank)
        whole = common(own.with_rank(rank) for own in given)
        if name in _WITH_EVENTS and whole is not None:
            whole = whole._replace(base=_WITH_EVENTS[name] or whole.base, kind=None)
            is_stepwise = setting.has_events and (name not in ("mod", "rem"))
            return whole.at_most(Variability.DISCRETE) if is_stepwise else whole
        if name in ("abs", "min", "max"):
            return whole
        base = (
            REAL
            if name in _OF_REALS
            else {"sign": INTEGER, "Integer": INTEGER, "String": STRING}.get(name)
        )
        # Tools let `sign` of a Real stand where a discrete value should.
        limit = Variability.DISCRETE if name in ("sign", "String") else Variability.CONTINUOUS
        return base and base.with_rank(first.rank if name == "String" else rank).at_least(
            *given
        ).at_most(limit)

    def _of_arrays(self, name: str, items: list[Expression], given: list[Type]) -> Type | None:
        first = given[0]
        if name in ("size", "ndims"):
            is_vector = name == "size" and len(given) == 1
            return INTEGER.with_rank(1 if is_vector else 0).at_least(*given[1:])
        if name in ("zeros", "ones"):
            return INTEGER.with_rank(len(given))
        if name == "fill":
            return first.with_rank(first.rank + len(given) - 1)
        if name in ("sum", "product", "min", "max") and len(given) == 1:
            loop = items[0]
            is_loop = isinstance(loop, Comprehension) and not loop.has_braces
            return first.with_rank(
                first.rank - len(loop.indices) if is_loop and isinstance(loop, Comprehension) else 0
            )
        if name == "transpose":
            return first
        if name == "cat" and len(given) > 1:
            return common(given[1:]) or UNKNOWN
        if name in _RANKS:
            parts = [own.with_rank(_RANKS[name]) for own in given[:2]]
            whole = common([*parts, REAL.with_rank(1)] if name == "linspace" else parts)
            return whole or UNKNOWN
        return None
