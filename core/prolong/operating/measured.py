"""A model whose inputs are splines through measured values.

The equations see one polynomial piece, whose coefficients are discrete variables. They change in an
event at each sample, so no pulse is stepped over, and the equations hold no table.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from math import factorial

import numpy as np
from scipy.interpolate import make_interp_spline

from prolong.errors import InputError
from prolong.expressions.dae import Dae
from prolong.expressions.events import SAMPLE, Discrete
from prolong.expressions.graph import HELD, INPUT, LESS, TIME
from prolong.expressions.natives import Lookup
from prolong.expressions.routines import Routines
from prolong.formats.dae.writer import fresh_name, taken_names
from prolong.formats.signals import Signal
from prolong.operating.variants import with_inputs
from prolong.solutions.system import System

_SECONDS = {
    "ns": 1e-9,
    "us": 1e-6,
    "µs": 1e-6,
    "μs": 1e-6,
    "ms": 1e-3,
    "min": 60,
    "h": 3600,
    "d": 86400,
}
_KINDS = {1: "linearly", 3: "by a cubic spline", 5: "by a quintic spline"}


def derivatives_needed(system: System, name: str, index: int, is_structural: bool) -> int:
    """The highest derivative of an input that the solution may depend on.

    Where the pattern tells the truth, that is how often its own equations are differentiated.
    """
    graph, place = system.graph, system.model.inputs.index(name)
    shifts = system.offsets.c if is_structural else [max(index - 1, 0)] * len(system.equations)
    leaves = (
        map(graph.nodes.__getitem__, graph.cone([row], range(INPUT, INPUT + 1)))
        for row in system.equations
    )
    return max(
        (
            shift + b
            for shift, own in zip(shifts, leaves, strict=True)
            for _, a, b in own
            if a == place
        ),
        default=0,
    )


def in_model_time(
    signal: Signal, has_seconds: bool, span: tuple[float, float]
) -> tuple[Signal, list[str]]:
    """Raises `InputError` unless it covers the run. The notes say what became of its unit."""
    notes = []
    if signal.unit and has_seconds:
        signal = signal._replace(times=[time * _SECONDS[signal.unit] for time in signal.times])
        notes.append(
            f"The times of {signal.name} are in {signal.unit}, and were turned into seconds."
        )
    elif signal.unit:
        notes.append(
            f"The times of {signal.name} are in {signal.unit}, which is taken as the model's unit."
        )
    first, last = signal.times[0], signal.times[-1]
    slack = 1e-12 * max(abs(first), abs(last))
    if span[0] < first - slack:
        raise InputError(
            f"{signal.place(0)}: the data of {signal.name} begin at t = {first:g}, after the run"
            f" does. Use --from {first:g}."
        )
    if span[1] > last + slack:
        raise InputError(
            f"{signal.place(len(signal.times) - 1)}: the data of {signal.name} end at t ="
            f" {last:g}, before the run does. Use --to {last:g}."
        )
    return signal, notes


def value_at(signal: Signal, time: float) -> float:
    return float(np.interp(time, signal.times, signal.values))


def _pieces(signal: Signal, derivatives: int) -> tuple[list[list[float]], str]:
    """The Taylor coefficients at each sample, lowest first, and a note."""
    degree = min(derivatives + 1 | 1, len(signal.times) - 1)
    spline = make_interp_spline(signal.times, signal.values, degree)
    # With an even degree the knots would lie between the samples, but then it is one polynomial.
    columns = [
        np.asarray(spline(signal.times, k) / factorial(k)).tolist() for k in range(1, degree + 1)
    ]
    kind = _KINDS.get(degree, f"by a spline of degree {degree}")
    needs = (
        f"its derivatives up to order {derivatives}" if derivatives else "none of its derivatives"
    )
    note = (
        f"The input {signal.name} is interpolated {kind} through {len(signal.times)} samples, as"
        f" the model needs {needs}."
    )
    return [signal.values, *columns], note


def with_signals(
    model: Dae, signals: Sequence[Signal], needs: Mapping[str, int], start: float
) -> tuple[Dae, list[str]]:
    graph, taken = model.graph.copy(), taken_names(model)
    graph.routines = routines = graph.routines or Routines()
    discrete, formulas, notes, time = list(model.events.discrete), {}, [], graph.node(TIME)

    def variable(name: str, first: float, update: int | None = None) -> int:
        number = graph.number(Fraction(repr(first)))
        discrete.append(
            Discrete(
                fresh_name(SAMPLE + name, taken), "hidden", number, update or number, number, number
            )
        )
        return graph.node(HELD, len(discrete) - 1)

    for signal in signals:
        columns, note = _pieces(signal, needs[signal.name])
        first = int(
            np.clip(np.searchsorted(signal.times, start, "right") - 1, 0, len(signal.times) - 2)
        )
        place = variable(signal.name, first)
        # The last piece goes on past the end.
        ends = [*signal.times[1:-1], 2 * abs(signal.times[-1]) + abs(signal.times[0]) + 1]
        leaves = []
        for entries in (ends, signal.times, *columns):
            table = routines.add_native(signal.name, Lookup(entries), 1)
            leaves.append(variable(signal.name, entries[first], graph.apply(table.code, [place])))
        end, beginning, *coefficients = leaves
        k, before = (
            graph.nodes[place][1],
            [graph.node(HELD, graph.nodes[own][1], 1) for own in (place, end)],
        )
        following = graph.choice(
            graph.combine(LESS, time, before[1]), before[0], graph.add(before[0], graph.one)
        )
        discrete[k], value = discrete[k]._replace(update=following), graph.zero
        for coefficient in reversed(coefficients):
            value = graph.add(graph.mul(value, graph.sub(time, beginning)), coefficient)
        formulas[model.inputs.index(signal.name)] = value
        notes.append(note)
    own = with_inputs(replace(model, graph=graph), formulas, {})
    inputs = () if len(formulas) == len(model.inputs) else model.inputs
    named = {model.inputs[k]: node for k, node in formulas.items()}
    return replace(
        own,
        inputs=inputs,
        lets={**own.lets, **named},
        events=replace(own.events, discrete=tuple(discrete)),
        source=replace(own.source, measured=tuple(named)),
    ), notes
