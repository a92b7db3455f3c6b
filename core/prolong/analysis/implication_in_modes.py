"""Whether an equation holds in every mode. A no needs a real solution inside its own mode."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice, product
from math import inf

from prolong.algebra.real_arithmetic import Facts
from prolong.analysis.edges import Edges
from prolong.analysis.feasibility import can_hold
from prolong.analysis.implication import is_forced, judge
from prolong.analysis.planner import all_components
from prolong.components.following import explore
from prolong.components.implication import Judgement
from prolong.errors import NoSolutionError, UnableError
from prolong.expressions.events import Events
from prolong.expressions.graph import FLOOR, HELD, TIME
from prolong.expressions.rewriting import Rewriter
from prolong.index.tangent import WitnessTangent
from prolong.modes.candidates import Candidate
from prolong.modes.conditions import Fixing, all_modes, described, gap_of, is_condition, ranges
from prolong.modes.discrete import Discretes
from prolong.modes.possibility import Region
from prolong.modes.situation import Situation
from prolong.solutions.intent import Intent
from prolong.solutions.start.conflicts import consequences
from prolong.solutions.start.findings import DottedPrinter
from prolong.solutions.system import System
from prolong.solutions.witness.failures import NoWitnessError
from prolong.solutions.witness.real_series import RealWitness
from prolong.strategy import IMPLIED_MODES, SMALL

# With more modes than the budget allows, so many are still searched for a counterexample.
_SEARCHED = 4


def judge_in_modes(situation: Situation, question: int) -> tuple[Judgement, list[str]]:
    """Where discrete variables leave the other modes open, for the mode at the start, as the notes
    then say."""
    inquiry = _Inquiry(situation, question)
    if not inquiry.discrete:
        return inquiry.in_all(inquiry.candidates())
    if len(situation.model.sides) <= SMALL:
        with suppress(UnableError, NoSolutionError):
            judgement, notes = inquiry.in_all(inquiry.candidates())
            return judgement, notes + (inquiry.notes if judgement.holds else [])
    fixing = Fixing(situation.model, situation.mode, situation.values)
    fixing.all(inquiry.roots)
    numbers = {atom: situation.values[atom] for atom in inquiry.numbers}
    judgement, _ = inquiry.in_all(iter([Candidate(fixing.met, numbers)]), is_start=True)
    return judgement, situation.note(fixing.met)


@dataclass
class _Inquiry:
    situation: Situation
    question: int

    def __post_init__(self) -> None:
        self.model, self.graph = model, graph = self.situation.model, self.situation.graph
        self.roots = [*model.equations, self.question]
        self.discrete = [k for k in graph.cone(self.roots) if graph.nodes[k][0] in (HELD, FLOOR)]
        # Without discrete variables the answer does not depend on the start.
        self.values = self.situation.values if self.discrete else {}
        self.numbers = [k for k in self.discrete if not is_condition(model, k) and k in self.values]
        self.discretes = Discretes(model, self.situation.discrete_values if self.discrete else {})

        self.notes: list[str] = []

    def candidates(self) -> Iterator[Candidate]:
        nodes, at_rest = self.graph.nodes, self.discretes.at_rest
        choices: dict[int, Sequence[int]] = {}
        for atom, written in {at_rest(k): k for k in self.numbers}.items():
            finite = (
                self.discretes.values(nodes[atom][1]).finite if nodes[atom][0] == HELD else None
            )
            if finite is None:
                finite = (self.values[written],)
                name = DottedPrinter(self.model, self.graph).plain(atom)
                self.notes.append(f"This is for the value of {name} at the start.")
            choices[atom] = finite
        for pick in product(*choices.values()):
            chosen = dict(zip(choices, pick, strict=True))
            numbers = {atom: chosen[at_rest(atom)] for atom in self.numbers}
            values = {**self.values, **numbers}
            for mode in all_modes(self.model, self.roots, values, self.situation.time):
                yield Candidate(mode, numbers)

    def in_all(
        self, candidates: Iterator[Candidate], is_start: bool = False
    ) -> tuple[Judgement, list[str]]:
        modes, doubts, judgements = list(islice(candidates, IMPLIED_MODES + 1)), [], []
        if len(modes) > IMPLIED_MODES:
            modes, doubts = modes[:_SEARCHED], ["it has too many modes"]
        for candidate in modes:
            try:
                judgement = self._in_mode(candidate, is_start)
            except NoSolutionError:
                continue
            except UnableError as error:
                doubts.append(str(error).rpartition(": unable to tell: ")[2].rstrip("."))
                continue
            if not judgement.holds:
                where = self._described(candidate)
                return judgement, [f"It fails where {where}."] if where else []
            judgements.append(judgement)
        if doubts:
            raise UnableError(f"{self.model.name}: unable to tell: {doubts[0]}.")
        if not judgements:
            raise NoSolutionError(f"{self.model.name}: the model has no solution in any mode.")
        return max(judgements, key=lambda own: (own.kind == "numerical", own.prolongations)), []

    def _in_mode(self, candidate: Candidate, is_start: bool) -> Judgement:
        """Raises `NoSolutionError` if no solution stays in the mode."""
        graph, situation, mode = self.graph, self.situation, candidate.mode
        fixing = Fixing(self.model, mode, {**self.values, **candidate.numbers})
        equations, asked = fixing.all(self.model.equations), fixing(self.question)
        region, closed = Region(self.discretes, mode, candidate.numbers, situation.time), []
        facts = region.facts
        if len(equations) <= SMALL:
            facts = region.with_equations(equations, consequences(graph, equations))
            if facts.is_refuted():
                raise NoSolutionError(f"{self.model.name}: this mode cannot hold.")
            closed = region.equalities(facts)
        relations = {k: holds for k, holds in mode.items() if graph.nodes[k][0] != HELD}
        gaps = {gap_of(fixing, k, holds): holds for k, holds in relations.items()}
        # The system copies the graph, so each node that it will be asked about is made first.
        system = self._system([*equations, *closed], candidate)
        judgement = judge(system, asked)
        if judgement.holds:
            return judgement
        if len(equations) <= SMALL and is_forced(facts, asked):
            return judgement._replace(holds=True)
        # A point shows nothing of the conditions behind a discrete value.
        is_plain = is_start or not self.discrete
        if is_plain and (not gaps or _fails_inside(system, asked, gaps)):
            return judgement
        if is_plain and len(equations) <= SMALL and _fails_near(system, asked, gaps, facts):
            return judgement
        if not system.has_sheets and len(equations) <= SMALL:
            # On a single component, what fails at all fails almost everywhere.
            census = all_components(system)
            order = census.components[0].figures.order
            possible = can_hold(situation, region, system.model, order)
            if possible is False:
                raise NoSolutionError(f"{self.model.name}: this mode cannot hold.")
            if possible and census.exhaustive and len(census.components) == 1:
                return judgement
        raise UnableError(
            f"it fails on the equations for {self._described(candidate)}, but on no solution that"
            " was found there"
        )

    def _system(self, equations: Sequence[int], candidate: Candidate) -> System:
        """At a time that the mode allows."""
        graph, whole, start = self.graph, self.situation.whole, self.situation.time
        first, last = ranges(graph, candidate.mode, start)[graph.node(TIME)]
        low, high = first.value, -last.value
        time = low if low == start else 2 * abs(low) or 1 if high == inf else (low + high) / 2
        sides = tuple((equation, graph.zero) for equation in equations)
        smooth = replace(self.model, sides=sides, lines=(), lets={}, fixed=(), events=Events())
        return System.of(smooth, whole.space.engine, whole.seed, whole.backend, time)

    def _described(self, candidate: Candidate) -> str:
        show = DottedPrinter(self.model, self.graph).plain
        numbers = {self.discretes.at_rest(k): value for k, value in candidate.numbers.items()}
        texts = [f"{show(atom)} == {show(value)}" for atom, value in numbers.items()]
        return " and ".join(filter(None, [described(self.model, candidate.mode.items()), *texts]))


def _fails_near(system: System, question: int, gaps: dict[int, bool], facts: Facts) -> bool:
    """The same on each edge, beside a point that the solver for real arithmetic proposes."""
    graph = system.graph
    leaves = [leaf for leaf in graph.jets(*gaps) if not graph.nodes[leaf][2]]
    inside = facts.copy().require(">", gaps).decide()
    values = (inside if inside.values else facts.decide()).values
    for edge in Edges(replace(system, questions=[question])):
        on_edge = Rewriter(graph, dict.fromkeys(edge.roots, graph.zero))
        guess = {leaf: values[leaf] for leaf in leaves if leaf in values}
        near = replace(edge.system, intent=Intent(system.intent.time, guess))
        if _fails_inside(near, on_edge(question), {on_edge(k): v for k, v in gaps.items()}):
            return True
    return False


def _fails_inside(system: System, question: int, gaps: dict[int, bool]) -> bool:
    """Each gap must be positive, or may also be 0 where it is not marked as strict."""
    with suppress(NoWitnessError):
        for component in explore(system, system.equations, 16, stop=False):
            tangent = component.tangent
            assert isinstance(tangent, WitnessTangent) and isinstance(tangent.witness, RealWitness)
            reals = tangent.witness.point.reals
            with suppress(ZeroDivisionError):
                value, *sizes = (jet[0] for jet in tangent.jets([question, *gaps], 1))
                is_inside = all(
                    not is_strict if reals.holds_zero(size) else float(reals.middle(size)) > 0
                    for size, is_strict in zip(sizes, gaps.values(), strict=True)
                )
                if is_inside and not reals.holds_zero(value):
                    return True
    return False
