"""What `simulate` does to a model first: measured inputs, and a steady start."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from prolong.commands.analyze import analyze
from prolong.commands.steady import steady
from prolong.engines import registry
from prolong.errors import InputError
from prolong.expressions.dae import Dae
from prolong.formats.dae.reader import Assignments
from prolong.formats.signals import Signal, named, signal_of
from prolong.formats.wording import shortened
from prolong.model import Model, as_model
from prolong.modes.parameters import with_values
from prolong.operating.measured import derivatives_needed, in_model_time, value_at, with_signals
from prolong.operating.variants import plain_name, set_inputs, started_at
from prolong.runtime.settings import Grid
from prolong.solutions.system import System


def prepared(
    model: Model,
    grid: Grid,
    inputs: Any,
    start: str,
    fix: Assignments | None,
    options: Mapping[str, Any],
) -> tuple[Model, Assignments | None, tuple[str, ...]]:
    """The model to run, what is still to be fixed at its start, and notes for the result."""
    if start not in ("initial", "steady"):
        raise InputError(f"--start must be initial or steady, not '{start}'.")
    signals, notes = list[Signal](), list[str]()
    for name, source in ({} if inputs is None else named(inputs)).items():
        signal = signal_of(name, source)._replace(name=_input(model, name))
        signal, more = in_model_time(signal, model.source.with_symbols is not None, grid[:2])
        signals.append(signal)
        notes += more
    own: Dae = model
    if signals:
        # The inputs' values at the start choose the mode and the start, as they will in the run.
        values = {signal.name: value_at(signal, grid.first) for signal in signals}
        still = as_model(with_values(model, values))
        own, more = with_signals(
            model, signals, _needs(model, still, grid.first, options), grid.first
        )
        notes += more
    if start == "steady":
        state = steady(still if signals else model, fix=fix, from_=grid.first, **options)
        own, fix = started_at(own, state.values), None
        own = replace(own, source=replace(own.source, findings=state.findings))
        notes += ["The run begins at a steady state.", *state.guarantee.assumptions]
    return as_model(own), fix, tuple(notes)


def _input(model: Model, name: str) -> str:
    if (plain := plain_name(model, name)) in model.inputs:
        return plain
    if plain in (plain_name(model, own) for own in set_inputs(model)):
        raise InputError(f"--input: {name} has a formula from --set too. Give one of the two.")
    known = shortened([model.source.spelled(own) for own in model.inputs])
    raise InputError(f"--input: {model.name} has no input '{name}'. Its inputs are: {known}.")


def _needs(model: Model, still: Model, time: float, options: Mapping[str, Any]) -> dict[str, int]:
    figures = analyze(still, from_=time, **options)
    system = System.of(model, registry.backend(figures.backend), 0, figures.backend, time)
    index = max([figures.index, *(mode.index or 0 for mode in figures.modes or ())])
    is_structural = not model.is_hybrid and system.structural == (figures.index, figures.order)
    return {name: derivatives_needed(system, name, index, is_structural) for name in model.inputs}
