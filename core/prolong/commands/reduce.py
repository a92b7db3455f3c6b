"""`reduce`: an equivalent model of index at most 1."""

from dataclasses import replace

from prolong.analysis.other_modes import other_modes
from prolong.analysis.planner import main_component, situation_of
from prolong.components.sampling import Component
from prolong.components.true_form import true_form, underdetermined
from prolong.errors import InputError, UnableError
from prolong.expressions.graph import JET
from prolong.formats.dae.writer import write
from prolong.host.frozen import FrozenMapping
from prolong.host.route import stage
from prolong.model import Model, parse
from prolong.modes.situation import Situation
from prolong.reduction.choice import chosen_states, keeps_start, with_start
from prolong.reduction.dummy import Key, dummy_model
from prolong.reduction.switched import with_switches
from prolong.reports.reduction import Reduction
from prolong.reports.results import stamp
from prolong.running.choice import RANKS
from prolong.running.dispatch import dispatch
from prolong.running.limits import Limits
from prolong.solutions.system import System
from prolong.solutions.witness.regular_form import RegularForm

_SHEET = "It holds until a root, a logarithm or an inverse function passes a branch point."
_GUESS = "Its guess is the model's consistent start, in place of the given one."
_CHOICE = "It holds while the constraints can be solved for the unknowns that are no states."


def reduce(
    model: Model,
    *,
    form: str = "dummy",
    from_: float | None = None,
    backend: str = "auto",
    seed: int = 0,
    explain: bool = False,
    timeout: float | None = None,
    memory: float | None = None,
) -> Reduction:
    """The `dummy` form is sparse and keeps the equations. The `kronecker` form is the smallest."""
    if form not in ("dummy", "kronecker"):
        raise InputError(f"--form must be dummy or kronecker, not '{form}'.")
    compute = _dummy if form == "dummy" else _kronecker
    return dispatch(
        compute,
        model,
        RANKS,
        backend,
        seed,
        Limits(timeout, memory),
        explain=explain,
        time=from_,
        in_modes=_in_modes if form == "dummy" else None,
    )


def determined_form(system: System) -> tuple[RegularForm, Component, list[str]]:
    """The regular form of the main component, which must leave no function arbitrary."""
    component, notes = main_component(system)
    if component.figures.dimension:
        raise underdetermined(system, component)
    with stage("regular form"):
        form = true_form(system, component)
    if (
        system.has_sheets
        and component.kind == "numerical"
        and set(system.equations) - set(form.rows)
    ):
        notes.append(_SHEET)
    return form, component, notes


def _checked(
    system: System, form: str, text: str, component: Component, states: list[Key], notes: list[str]
) -> Reduction:
    """Read the text back and analyse it, as the user will."""
    model = system.model
    reduced = parse(text, name=f"{model.name} (reduced)")
    again = System.of(reduced, system.space.engine, system.seed, system.backend, system.intent.time)
    with stage("check of the reduced model"):
        smooth = situation_of(again).system() if reduced.is_hybrid else again
        figures = main_component(smooth)[0].figures
    if figures.index > 1 or figures[:2] != component.figures[:2]:
        raise UnableError(
            f"{model.name}: the reduced model has index {figures.index} and order"
            f" {figures.order}, so"
            " it gained other solutions. A guess under initial: may pick the right ones."
        )
    names = tuple(model.leaf_name(JET, *key) for key in states)
    return Reduction(
        form=form,
        index=figures.index,
        order=figures.order,
        states=names,
        text=text,
        _model=reduced,
        **stamp(system, component.kind, notes),
    )


def _dummy(system: System) -> Reduction:
    form, component, notes = determined_form(system)
    (states, start), model = chosen_states(system, form, component), system.model
    if component.figures.index <= 1 and form.rows == system.equations and not form.invariants:
        return _checked(system, "dummy", write(model), component, states, notes)
    if form.constraints:
        notes.append(_CHOICE)
    reduced = dummy_model(model, system, form, states)
    if start is not None and not keeps_start(system, reduced, start):
        reduced = dummy_model(with_start(model, system.graph, start), system, form, states)
        notes.append(_GUESS)
    return _checked(system, "dummy", write(reduced), component, states, notes)


def _in_modes(situation: Situation) -> Reduction:
    model = situation.model
    if model.events.resets or any(v.kind != "Boolean" for v in model.events.discrete):
        raise UnableError(
            f"{model.name}: a reduced model has no place for what its events remember, such as"
            " a when clause. simulate takes the model as it is."
        )
    if not model.unknowns:
        raise UnableError(f"{model.name}: it has no continuous unknown, and so nothing to reduce.")
    system = situation.system()
    if not model.is_hybrid:
        return _dummy(system)
    form, component, notes = determined_form(system)
    figures, states = component.figures, chosen_states(system, form, component)[0]
    with stage("other modes") as record:
        classes = other_modes(situation, (figures.index, figures.order, 0))
        record.outcome = str(classes)
    system = replace(system, notes=situation.whole.notes)
    simple = figures.index <= 1 and all(
        m.index in (0, 1) and not m.singular for m in (classes.others | classes.undecided).values()
    )
    if simple and not model.events.discrete:
        return _checked(system, "dummy", write(model), component, states, notes)
    reduced, frozen = with_switches(
        situation, system, form, states, frozenset().union(*classes.critical)
    )
    notes += [*frozen, *[_CHOICE] * bool(form.constraints), *[_GUESS] * bool(reduced.initial)]
    if not classes.exhaustive:
        notes.append(
            "It was checked in the mode at the start, and another may have a higher index."
        )
    return _checked(system, "dummy", write(reduced), component, states, notes)


def _kronecker(system: System) -> Reduction:
    from prolong.reduction.kronecker.representation import kronecker_form

    if system.graph.functions(system.equations):
        raise UnableError(
            f"{system.model.name}: [DJOSS] assumes a polynomial or rational system. Use"
            " --form dummy."
        )
    form, component, notes = determined_form(system)
    states, start = chosen_states(system, form, component)
    point = {} if start is None else dict(zip(start.problem.keys, start.y.tolist(), strict=False))
    if system.model.fixed or system.model.nominal or system.model.bounds:
        notes.append(
            "Its guess is the model's consistent start, and nothing in it is fixed or bounded."
        )
    with stage("Kronecker form"):
        found = kronecker_form(system, form, component, states, point)
    result = _checked(system, "kronecker", found.text, component, states, [*notes, *found.notes])
    return replace(
        result,
        back=FrozenMapping(found.back),
        condition=found.condition,
        components=found.components,
        specialised=found.specialised,
    )
