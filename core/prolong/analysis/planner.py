"""The one place that chooses how a question about a model is answered.

Each question has a table of strategies, which are tried in order. A strategy returns an answer,
or declines with a reason and leaves the question to the next. The sizes and budgets are in
`prolong/strategy.py`. Modules of the real route are imported late, since most models without a
guess never need NumPy.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Generic, NamedTuple, TypeVar

from prolong.algebra.zero_test import fits_floats
from prolong.components.realness import is_real
from prolong.components.sampling import Component
from prolong.components.search import Census, find_components, radical_system
from prolong.components.survey import Survey, largest, merged
from prolong.errors import InputError, NoSolutionError, UnableError
from prolong.formats.dae.reader import Assignments
from prolong.formats.dae.writer import Printer
from prolong.formats.wording import shortened
from prolong.host.route import stage
from prolong.solutions.system import System
from prolong.solutions.witness.failures import NoWitnessError
from prolong.strategy import LARGE_LOOP, MEDIUM, SMALL, WITH_ALIASES
from prolong.structure.loops import has_nonlinear_loop

if TYPE_CHECKING:
    from prolong.components.beginning import Beginning
    from prolong.modes.situation import Situation

Answer = TypeVar("Answer")
_NO_START = "No real start was found near the guess, so the guess picks nothing."


class Declined(NamedTuple):
    reason: str


@dataclass
class Case:
    """A smooth system, and what the strategies have learnt of it so far."""

    system: System
    # How many random draws must agree, and how many trials look for the real sheets of a branch.
    agreeing: int = 2
    draws: int = 8
    notes: list[str] = field(default_factory=list)

    @property
    def is_small(self) -> bool:
        return len(self.system.equations) <= SMALL

    @property
    def guess_matters(self) -> bool:
        system = self.system
        return system.intent.guided and (system.has_sheets or not all(system.linear))

    @property
    def has_large_loop(self) -> bool:
        system = self.system
        return not self.is_small and has_nonlinear_loop(
            system.graph, system.equations, system.signature, system.offsets, LARGE_LOOP
        )

    @property
    def has_unusual_units(self) -> bool:
        system = self.system
        return bool(system.graph.functions(system.equations)) and not system.units.are_ordinary

    @cached_property
    def glance(self) -> Census:
        """What exact algebra finds in a few cheap steps."""
        return find_components(self.system, self.agreeing, glance=True)

    @property
    def known(self) -> Census:
        """The same, where that is quick even for a model that algebra cannot answer."""
        return self.glance if self.is_small else Census()

    @cached_property
    def census(self) -> Census:
        return all_components(self.system, self.agreeing)


class Strategy(NamedTuple, Generic[Answer]):
    name: str
    applies: Callable[[Case], bool]
    run: Callable[[Case], Answer | Declined]


def _follow(strategies: Sequence[Strategy[Answer]], case: Case) -> Answer:
    """The first answer. If all decline, the error says what was tried."""
    reasons = []
    for strategy in strategies:
        if strategy.applies(case):
            with stage(strategy.name) as record:
                outcome = strategy.run(case)
                if not isinstance(outcome, Declined):
                    record.outcome = str(outcome)
                    return outcome
                record.outcome = f"declined: {outcome.reason}"
                reasons.append(outcome.reason)
    raise UnableError(f"{case.system.model.name}: {reasons[-1]}.")


# The strategies.


def _sole_component(case: Case) -> Survey | Declined:
    exact = case.glance
    if exact.exhaustive and len(exact.components) == 1:
        return Survey.of_largest(exact)
    return Declined("there may be several components")


def _through_start(case: Case) -> Survey | Declined:
    from prolong.components.starting import nearest_components

    system, exact = case.system, case.known
    radical, factors, reduced = radical_system(system, expand=case.is_small)
    nearest = nearest_components(radical, factors, exact)
    if not case.is_small and not nearest.is_certain:
        # A prime may confirm what the balls showed, and multiplying out may show more factors.
        if len(system.equations) <= MEDIUM or not nearest.through_start:
            exact = case.glance
        expanded, more_factors, _ = radical_system(system)
        if more_factors != factors or not nearest.through_start:
            nearest = nearest_components(expanded, more_factors, exact)
    if nearest.lost:
        raise UnableError(
            f"{system.model.name}: unable to analyse the model at its start: {nearest.lost[0]}."
            " The equations may be singular there. Move the guess under initial:."
        )
    if not nearest.through_start:
        case.notes.append(_NO_START)
        return Declined("no real start was found near the guess")
    return nearest.survey(system, replace(exact, reduced=reduced or exact.reduced))


def _on_real_sheets(case: Case) -> Survey:
    from prolong.components.real_sheets import real_components

    exact, draws = case.known, case.draws if case.is_small else min(case.draws, 3)
    real, reduced = real_components(case.system, exact, draws)
    if all(component.kind == "numerical" for component in real):
        exact = case.glance
    exact = replace(exact, reduced=reduced or exact.reduced)
    return Survey.of_largest(merged(case.system, exact, real))


def _at_a_real_point(case: Case) -> Survey | Declined:
    from prolong.components.following import explore

    radical, factors, reduced = radical_system(case.system, expand=False)
    if any(len(options) > 1 for options in factors):
        return Declined("some equations factor")
    try:
        component = largest(explore(radical, radical.equations, 2))
    except NoWitnessError as error:
        return Declined(str(error))
    if component.kind == "numerical":
        return Declined("the bounds on the ranks do not meet")
    return Survey.of_largest(Census([component], reduced=reduced))


def _by_algebra(case: Case) -> Survey | Declined:
    system = case.system
    try:
        survey = Survey.of_largest(find_components(system, case.agreeing))
    except UnableError as error:
        # With functions, its points may be far from where the model has ordinary values.
        if type(error) is not UnableError or not case.has_unusual_units:
            raise
        return Declined(str(error).partition(": ")[2].partition(". ")[0])
    if system.branch_points and not is_real(system, survey.main):
        return Declined("the largest component may be on another sheet")
    return survey


def _as_written(case: Case) -> Survey | Declined:
    from prolong.components.following import Follower

    follower = Follower(case.system, case.system.equations, attempts=1, repairs=False)
    try:
        return Survey.of_largest(Census([follower.component()]))
    except NoWitnessError as error:
        return Declined(str(error))


def _on_torn_form(case: Case) -> Survey | Declined:
    from prolong.modes.large import confirmed_on_torn_form

    try:
        return Survey.of_largest(Census([confirmed_on_torn_form(case.system)]))
    except NoWitnessError as error:
        return Declined(f"unable to analyse the model at its start: {error}")


def _start_at_the_guess(case: Case) -> "Beginning | Declined":
    from prolong.components.beginning import beginning, is_late

    survey = _through_start(case)
    if isinstance(survey, Declined):
        return survey
    if is_late(survey.main, case.system.intent):
        return Declined("the guess leads to a start only after the start time")
    return beginning(survey.main, survey.choice_notes())


def _start_on_the_largest(case: Case) -> "Beginning | Declined":
    from prolong.components.beginning import beginning, started_on

    survey = Survey.of_largest(case.census)
    if (component := started_on(case.system, survey.main)) is None:
        return Declined("no start was found on the largest component")
    return beginning(component, survey.choice_notes())


def _refute_the_start(case: Case) -> Declined:
    from prolong.algebra.real_arithmetic import is_unsatisfiable
    from prolong.solutions.start.conflicts import Premises, conflict_among, no_start

    system = case.system
    order = largest(case.census.components).figures.order
    if conflict := conflict_among(system, [Premises(system, system.written)], order):
        raise conflict
    if case.is_small and is_unsatisfiable(system.graph, system.written):
        raise NoSolutionError(f"{system.model.name}: the equations have no real solution.")
    return Declined(no_start(system))


def _always(case: Case) -> bool:
    return True


# Every component that can be found.
_ALL_COMPONENTS: list[Strategy[Survey]] = [
    # Only real points tell the principal branch of a root or a logarithm from its other sheets.
    Strategy("real sheets", lambda case: case.system.has_sheets, _on_real_sheets),
    # Newton's method solves a large nonlinear loop, where a root modulo a prime is out of reach.
    Strategy("real point", lambda case: case.has_large_loop, _at_a_real_point),
    # Witnesses modulo primes are exact, and the quickest for all else.
    Strategy("exact algebra", _always, _by_algebra),
    # A constant such as sqrt(2) has a conjugate too.
    Strategy("real sheets", _always, _on_real_sheets),
]

# The component that the model means.
_MAIN_COMPONENT: list[Strategy[Survey]] = [
    # Where algebra shows that there is only one, a guess has nothing to pick.
    Strategy(
        "sole component",
        lambda case: (
            case.guess_matters
            and case.is_small
            and not case.system.branch_points
            and not case.system.intent.bounds
        ),
        _sole_component,
    ),
    Strategy("through the start", lambda case: case.guess_matters, _through_start),
    *_ALL_COMPONENTS,
]

# The same for a large nonlinear mode, whose guess is a consistent point already.
_AT_A_KNOWN_START: list[Strategy[Survey]] = [
    Strategy("as written", _always, _as_written),
    # A variable that is always zero still counts in the pattern, but not once it is torn out.
    Strategy("torn form", _always, _on_torn_form),
]

# The start itself.
_START: "list[Strategy[Beginning]]" = [
    Strategy("start at the guess", lambda case: case.system.intent.guided, _start_at_the_guess),
    Strategy("start on the largest component", _always, _start_on_the_largest),
    # A search that fails shows nothing. Only a proof turns "unable" into "no".
    Strategy("conflict among the fixed values", _always, _refute_the_start),
]


# The questions.


def all_components(system: System, agreeing: int = 2, draws: int = 8) -> Census:
    """Raises `NoSolutionError` where that is proved, and `UnableError` where nothing is found."""
    return _follow(_ALL_COMPONENTS, Case(system, agreeing, draws)).census


def survey(system: System, agreeing: int = 2, at_known_start: bool = False) -> Survey:
    """The main component is the one through the start, and without a guess the largest."""
    case = Case(system, agreeing)
    is_hard = not case.is_small and (system.has_sheets or not all(system.linear))
    # The stand-in for a function that iterates is only good near the start.
    if at_known_start and (is_hard or system.model.source.routines):
        return _follow(_AT_A_KNOWN_START, case)
    answer = _follow(_MAIN_COMPONENT, case)
    if _NO_START in case.notes and system.has_sheets and len(answer.census.components) > 1:
        raise UnableError(
            f"{system.model.name}: unable to tell which of {len(answer.census.components)}"
            " components is meant: no real start was found near the guess. Change the guess, or"
            " leave it out."
        )
    for name in system.intent.unreal:
        answer.notes.append(f"The guess for {name} is no real number, and is not used.")
    answer.notes += case.notes
    return answer


def main_component(system: System) -> tuple[Component, list[str]]:
    """The component that `analyze` reports, and a note if there are others."""
    answer = survey(system)
    return answer.main, answer.notes + answer.choice_notes()


def start_of(system: System) -> "Beginning":
    """The start of a smooth system, with its component. Raises if there is none."""
    from prolong.numerics.program import FloatRangeError

    if not fits_floats(system.graph, system.graph.cone(system.written)):
        raise FloatRangeError
    for name in system.intent.unreal:
        raise InputError(f"{system.model.name}: the value of {name} is no real number.")
    return _follow(_START, Case(system))


def situation_of(system: System, fix: Assignments = ()) -> "Situation":
    from prolong.modes.situation import Situation

    return Situation(system, start_of, fix)


def subject_of(system: System, fix: Assignments, may_tear: bool) -> "System | Situation":
    """What a command works on. With `may_tear`, it can take any model as a `Situation`."""
    model = system.model
    if model.homotopy:
        from prolong.modes.homotopy import guided_by_homotopy

        with stage("homotopy") as record:
            system, record.outcome = guided_by_homotopy(situation_of(system, fix))
    system = on_forced_edge(system)
    if model.is_hybrid:
        return situation_of(system, fix)
    # A model from a Modelica library is mostly plain assignments, which hinder the search.
    is_bulky = model.source.dotted and system.intent.guided and len(model.sides) > SMALL
    if may_tear and (is_bulky or model.source.defaults):
        situation = situation_of(system, fix)
        if len(model.sides) > MEDIUM or situation.has_start:
            return situation
    return system


def on_forced_edge(system: System) -> System:
    """A root that is 0 on every solution has no derivative, so it is taken out first."""
    if len(system.model.sides) > SMALL or not system.has_sheets:
        return system
    from prolong.analysis.edges import forced_edge

    if (edge := forced_edge(system)) is None:
        return system
    with stage("roots that stay 0") as record:
        roots = shortened([Printer(system.model, system.graph).plain(root) for root in edge.roots])
        record.outcome = roots
        note = f"On every real solution these are 0, and they are taken as 0: {roots}."
        # With switches, the search for the start finds a real solution or fails.
        is_smooth = not system.model.is_hybrid
        if is_smooth and not is_real(edge.system, largest(all_components(edge.system).components)):
            raise UnableError(
                f"{system.model.name}: unable to analyse the model: it needs {roots} to be 0, and"
                " no simple real solution was found there."
            )
    return replace(edge.system, intent=system.intent, notes=(*system.notes, note))


def is_mostly_aliases(system: System) -> bool:
    """Taking them out repays its cost from about a third of the equations."""
    if len(system.equations) <= WITH_ALIASES or system.model.highest_order > 1:
        return False
    rows = zip(system.signature, system.linear, strict=True)
    aliases = sum(linear and len(row) <= 2 and not any(row.values()) for row, linear in rows)
    return 3 * aliases > len(system.equations)
