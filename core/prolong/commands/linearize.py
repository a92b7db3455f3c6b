"""`linearize`: a state-space model at the start or at a steady state."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from prolong.analysis.planner import situation_of
from prolong.commands.init import facts_in_modes, start_findings
from prolong.commands.steady import steady
from prolong.errors import InputError, LimitError, ProlongError
from prolong.expressions.floats import real_value
from prolong.expressions.graph import JET
from prolong.formats.dae.reader import Assignments, listed
from prolong.formats.wording import shortened
from prolong.host.route import stage
from prolong.model import Model, as_model, require_model
from prolong.modes.parameters import with_values
from prolong.modes.situation import Situation
from prolong.modes.starting import started
from prolong.operating import transfer
from prolong.operating.spectrum import eigenvalues
from prolong.operating.state_space import StateSpace, Tangent, state_space
from prolong.operating.variants import Perturbed, perturbed, plain_name, set_inputs, started_at
from prolong.reports.expressions import Expressions
from prolong.reports.operating import LinearModel
from prolong.reports.results import stamp
from prolong.running.choice import RANKS
from prolong.running.dispatch import dispatch
from prolong.running.limits import Limits
from prolong.solutions.intent import require_values
from prolong.solutions.system import System
from prolong.strategy import LARGE

# How many derivatives of each input are carried along, in turn. Few models need more than two.
_DEPTHS = (3, 8, 32)


class _TooShallowError(LimitError):
    pass


class _Request(NamedTuple):
    """Without `outputs`, they are the states."""

    model: Model
    own: Perturbed
    inputs: list[str]
    outputs: list[str] | None
    notes: list[str]


def linearize(
    model: Model,
    *,
    at: str = "start",
    inputs: str | Sequence[str] | None = None,
    outputs: str | Sequence[str] | None = None,
    fix: Assignments | None = None,
    from_: float | None = None,
    backend: str = "auto",
    seed: int = 0,
    explain: bool = False,
    timeout: float | None = None,
    memory: float | None = None,
) -> LinearModel:
    """A state-space model with `order` states, at the `start` or at the `steady` state.

    `inputs` may name parameters too, and `outputs` may be expressions.

    >>> import prolong
    >>> lag = prolong.parse("unknowns: x \\n parameters: T = 2 \\n inputs: u \\n T*x' = u - x")
    >>> linearize(lag).transfer
    (('1/(T*s + 1)',),)
    """
    require_model(model)
    if at not in ("start", "steady"):
        raise InputError(f"--at must be start or steady, not '{at}'.")
    time = model.source.experiment.get("StartTime", 0) if from_ is None else from_
    names = [*model.inputs, *set_inputs(model)] if inputs is None else listed(inputs)
    names = [plain_name(model, name) for name in names]
    if len(set(names)) < len(names):
        raise InputError("--inputs: a name comes twice.")
    notes = []
    if model.inputs:
        notes.append(f"These inputs have no value, and are taken at 0: {shortened(model.inputs)}.")
        model = as_model(with_values(model, dict.fromkeys(model.inputs, 0)))
    require_values(model)
    shown = _usual_outputs(model) if outputs is None else listed(outputs)
    run = partial(dispatch, limits=Limits(timeout, memory), explain=explain, time=time)
    state = None
    if at == "steady":
        state = steady(
            model, fix=fix, from_=time, backend=backend, seed=seed, timeout=timeout, memory=memory
        )
        notes, fix = [*notes, *state.guarantee.assumptions], None
    for depth in _DEPTHS:
        own = perturbed(model, names, shown or (), depth, time if state else None)
        own = own._replace(model=started_at(own.model, state.values)) if state else own
        compute = partial(_linear, _Request(model, own, names, shown, notes))
        with suppress(_TooShallowError):
            result: LinearModel = run(
                compute,
                as_model(own.pinned()),
                RANKS,
                backend,
                seed,
                fix=fix or (),
                in_modes=compute,
            )
            if state is None:
                return result
            return replace(result, findings=state.findings, route=state.route + result.route)
    raise LimitError(f"{model.name}: the model depends on derivatives of its inputs past the 30th.")


def _usual_outputs(model: Model) -> list[str] | None:
    """Those that it declares. Otherwise every unknown, unless it is made of components."""
    origins = model.source.origins
    declared = [
        k for k, own in origins.terminals.items() if own.role == "output" and not own.component
    ]
    return declared or (None if origins.parts else list(model.unknowns))


def _linear(request: _Request, subject: System | Situation) -> LinearModel:
    if isinstance(subject, System):
        binds = [bind.label for bind in subject.intent.binds[len(subject.model.fixed) :]]
        subject = situation_of(subject, binds)
    plant, graph, chains = subject.plant, subject.graph, request.own.chains
    found = started(plant, by_series=len(plant.whole.equations) <= LARGE)
    with stage("linear model") as record, np.errstate(all="ignore"):
        outputs = [graph.node(JET, j) for j in request.own.outputs]
        tangent = Tangent(found.machine, outputs, [j for chain in chains for j in chain])
        if (space := state_space(tangent, chains)) is None:
            raise _TooShallowError("more derivatives of the inputs are needed")
        record.outcome = f"{len(space.states)} states"
    names = [plain_name(request.model, name) for name in request.outputs or ()]
    if request.outputs is None:
        names = space.states
        space = space._replace(C=np.eye(len(space.A)), D=np.zeros_like(space.B), E=[])
    notes = [*request.notes, *found.notes]
    if space.shifted:
        notes.append(
            "These states have had multiples of the inputs taken from them, so that no rate"
            f" depends on a derivative of an input: {shortened(space.shifted)}."
        )
    if plant.whole.model.is_hybrid:
        notes.append(
            "This is for the mode at that point, with its switches and discrete values held."
        )
    machine = found.machine
    point = plant.named(plant.outputs(machine.t, machine.reading)) | {"t": machine.t}
    entries = _transfer(request, names, point, space, subject.whole)
    texts, width = entries.texts() if entries else (), len(request.inputs)
    rows = tuple(texts[k : k + width] for k in range(0, len(texts), width)) if texts else None
    findings = start_findings(found, facts_in_modes(found))
    return LinearModel(
        states=tuple(space.states),
        inputs=tuple(request.inputs),
        outputs=tuple(names),
        A=space.A,
        B=space.B,
        C=space.C,
        D=space.D,
        E=tuple(space.E),
        poles=eigenvalues(space.A),
        transfer=rows,
        _transfer=entries,
        **stamp(subject.whole, "numerical", notes, findings=findings),
    )


def _transfer(
    request: _Request,
    outputs: list[str],
    point: dict[str, float],
    space: StateSpace,
    system: System,
) -> Expressions | None:
    model, count = request.model, len(request.inputs) * len(outputs)
    is_small = len(space.A) <= transfer.MOST_STATES and len(model.sides) <= LARGE
    if not (is_small and 0 < count <= transfer.MOST_ENTRIES):
        return None
    with stage("transfer function") as record, suppress(ProlongError, ArithmeticError, ValueError):
        record.outcome, own = "declined", transfer.with_symbols(model)
        known = (*model.values.items(), *model.lets.items())
        for name, node in (pair for pair in known if not model.graph.jets(pair[1])):
            point[name] = real_value(
                model.graph, node, lambda leaf: point.get(model.leaf_name(*leaf), np.nan)
            )
        if own.is_hybrid:
            return None
        nodes = transfer.transfer_function(own, request.inputs, outputs, point, system.space.engine)
        if nodes is not None and transfer.agrees(own, nodes, point, space):
            record.outcome = "done"
            return Expressions(own, own.graph, nodes)
    return None
