"""What a user says about the start: its time, the guesses, and what binds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from prolong.errors import InputError
from prolong.expressions.dae import Bound, Dae
from prolong.expressions.floats import real_value
from prolong.expressions.graph import HELD, INPUT, JET, PARAMETER, TIME, Graph, Node
from prolong.formats.dae.reader import Assignments, parse_assignments
from prolong.formats.dae.writer import Printer

# A value with this many digits may be a rounded one.
_ROUNDED_DIGITS = 6


class Bind(NamedTuple):
    """An equation at the start. One that only gives a value has it in `leaf` and `value`."""

    label: str
    equation: int
    leaf: int | None = None
    value: float = 0
    # How far the value may lie from the one that it was rounded from.
    rounding: float = 0


@dataclass(frozen=True)
class Intent:
    time: float = 0
    guess: Mapping[int, float] = field(default_factory=dict)
    binds: tuple[Bind, ...] = ()
    # Unknown -> its typical size.
    nominal: Mapping[int, float] = field(default_factory=dict)
    # The names whose guesses are no real numbers.
    unreal: tuple[str, ...] = ()
    bounds: tuple[Bound, ...] = ()

    @property
    def guided(self) -> bool:
        return bool(self.guess or self.binds or self.bounds)

    @property
    def targets(self) -> dict[int, float]:
        """Every value that was given for a leaf."""
        held = {bind.leaf: bind.value for bind in reversed(self.binds) if bind.leaf is not None}
        return {**self.guess, **held}


def stand_in(leaf: Node) -> float:
    """An ordinary value for a generic parameter or input, or for a derivative of one."""
    op, a, b = leaf
    return 1 + (op + 3 * a + 7 * b + 1) * 0.6180339887 % 1 / 2


def intent_of(
    model: Dae,
    graph: Graph,
    time: float = 0,
    fix: Assignments = (),
    names: Sequence[str] = (),
    arguments: Mapping[int, float] | None = None,
) -> Intent:
    """`names` are the labels of the model's fixed equations, if they were written otherwise.
    `arguments` are the values of leaves that the guesses may hold."""
    labels, known = list(names), {graph.nodes[k]: v for k, v in (arguments or {}).items()}
    known[TIME, 0, 0] = time

    def value(node: int) -> float | None:
        try:
            return real_value(graph, node, lambda leaf: known.get(leaf, stand_in(leaf)))
        except (ArithmeticError, ValueError):
            return None

    def bind(left: int, right: int) -> Bind:
        show = Printer(model, graph).plain
        label = labels.pop(0) if labels else f"{show(left)} = {show(right)}"
        held = (node for node in graph.cone([right]) if graph.nodes[node][0] <= HELD)
        if graph.nodes[left][0] not in (JET, PARAMETER) or next(held, None) is not None:
            return Bind(label, graph.sub(left, right))
        if (number := value(right)) is None:
            raise InputError(f"{model.name}: the value in {label} is no real number.")
        return Bind(label, graph.sub(left, right), left, number, _rounding(number))

    given = {leaf: value(node) for leaf, node in model.initial.items()}
    binds = [bind(*pair) for pair in (*model.fixed, *fixed_by_option(model, graph, fix))]
    nominal = {graph.nodes[jet][1]: abs(value(node) or 0) for jet, node in model.nominal.items()}
    return Intent(
        time,
        {leaf: number for leaf, number in given.items() if number is not None},
        tuple(binds),
        {unknown: size for unknown, size in nominal.items() if size},
        tuple(model.leaf_name(*graph.nodes[leaf]) for leaf in given if given[leaf] is None),
        model.bounds,
    )


def fixed_by_option(model: Dae, graph: Graph, fix: Assignments) -> list[tuple[int, int]]:
    found = []
    for jet, node in parse_assignments(model, graph, fix, "--fix").items():
        name = model.leaf_name(*graph.nodes[jet])
        if (value := model.initial.get(jet) if node is None else node) is None:
            raise InputError(
                f"--fix: {name} has no value. Write {name}=VALUE, or give it under initial:."
            )
        found.append((jet, value))
    return found


def _rounding(value: float) -> float:
    """One unit in the last place of a number that shows many digits."""
    _, digits, exponent = Decimal(repr(value)).normalize().as_tuple()
    rounded = len(digits) >= _ROUNDED_DIGITS and int(exponent) < 0
    return max(10.0 ** int(exponent), 1e-13 * abs(value)) if rounded else 0


def missing_values(model: Dae) -> list[str]:
    """The inputs and parameters that the equations need and that have no value.

    A parameter with a guess is found at the start.
    """
    graph = model.graph
    sides = (side for pair in model.fixed for side in pair)
    cone = graph.cone([*model.equations, *model.initial.values(), *sides, *model.events.nodes()])
    leaves = (graph.nodes[node] for node in cone if node not in model.initial)
    return list(
        dict.fromkeys(model.leaf_name(op, a) for op, a, _ in leaves if op in (INPUT, PARAMETER))
    )


def require_values(model: Dae) -> None:
    if names := missing_values(model):
        raise InputError(
            f"{model.name}: no value for {', '.join(names)}. Give each one, as in --set"
            f" {names[0]}=1."
        )
