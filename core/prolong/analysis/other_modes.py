"""The modes whose index or order is not that at the start, one of each class."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

from prolong.analysis.feasibility import can_hold
from prolong.analysis.planner import survey
from prolong.components.pivots import special_values
from prolong.components.sampling import Component
from prolong.errors import NoSolutionError, UnableError
from prolong.expressions.graph import PARAMETER
from prolong.expressions.rewriting import Rewriter
from prolong.modes.candidates import Candidate, Candidates
from prolong.modes.conditions import described
from prolong.modes.possibility import Region
from prolong.modes.situation import Situation
from prolong.solutions.start.findings import DottedPrinter
from prolong.solutions.system import System
from prolong.strategy import MODE_EQUATIONS, SCREENED_ANALYSES, SMALL

# The index, the order and the dimension. All are None where there is no solution.
Kind = tuple[int | None, int | None, int | None]
_UNSOLVABLE: Kind = (None, None, None)


@dataclass(frozen=True)
class OtherMode:
    """`condition` is what differs from the start. A singular mode leaves unknowns open, or has no
    solution, and then has no figures."""

    condition: str
    index: int | None
    order: int | None
    differential_dimension: int | None
    singular: bool


@dataclass
class Classes:
    """`others` can hold. Of the `undecided` ones, neither that nor the opposite is shown."""

    others: dict[Kind, OtherMode] = field(default_factory=dict)
    undecided: dict[Kind, OtherMode] = field(default_factory=dict)
    exhaustive: bool = True
    # Whether most modes were told apart by their Jacobian alone.
    screened: bool = False
    # The smallest sets of conditions that were seen to change the figures.
    critical: list[set[int]] = field(default_factory=list)

    def __str__(self) -> str:
        return f"{len(self.others)} other classes, {'' if self.exhaustive else 'not '}exhaustive"


def other_modes(situation: Situation, start: Kind, among: Collection[int] | None = None) -> Classes:
    """`start` has the figures at the start, and only the atoms `among` may change."""
    return _Search(Candidates(situation, among), start).run()


class _Search:
    def __init__(self, candidates: Candidates, start: Kind) -> None:
        self.candidates, self.start, self.classes = candidates, start, Classes()
        self.situation, self.graph = candidates.situation, candidates.graph
        self.has_calls = bool(self.graph.calls(self.situation.model.equations))
        self.is_small = len(candidates.model.sides) <= SMALL

    def run(self) -> Classes:
        classes, candidates = self.classes, self.candidates
        pending, classes.exhaustive = list(candidates), not self.has_calls
        left = (
            SCREENED_ANALYSES
            if candidates.screened
            else 2 * MODE_EQUATIONS // max(1, len(candidates.model.sides))
        )
        settled = set()
        for candidate in pending:
            if not any(candidates.changes(candidate)) or candidate.group in settled:
                continue
            if (left := left - 1) < 0:
                classes.exhaustive = False
                break
            try:
                is_settled, special = self._examine(candidate)
            except UnableError:
                # A mode that cannot hold needs no answer.
                classes.exhaustive = (
                    classes.exhaustive and self._region(candidate).facts.is_refuted()
                )
                continue
            pending += [other for other in special if other not in pending]
            if is_settled and candidate.group is not None:
                settled.add(candidate.group)
        classes.undecided = {k: v for k, v in classes.undecided.items() if k not in classes.others}
        covered = candidates.exhaustive and candidates.left_out <= settled
        classes.exhaustive &= covered and not classes.undecided
        classes.screened = candidates.screened
        return classes

    def _region(self, candidate: Candidate) -> Region:
        constants = {
            k: v for k, v in self.candidates.frozen.items() if self.graph.nodes[k][0] == PARAMETER
        }
        numbers = {**constants, **candidate.numbers}
        return Region(self.candidates.discretes, candidate.mode, numbers, self.situation.time)

    def _examine(self, candidate: Candidate) -> tuple[bool, list[Candidate]]:
        """Whether its class is now known, and the same mode at the special values of its generic
        variables."""
        situation, fixing = (
            self.situation,
            self.candidates.fixing(candidate.mode, candidate.numbers),
        )
        smooth = situation.fixed(self.candidates.model, fixing, guess=not self.is_small)
        smaller = situation.leaner(smooth)
        system, components = None, []
        with suppress(NoSolutionError):
            system = situation.system_of(smaller.model)
            answer = survey(system, at_known_start=True)
            others = [c for c in answer.census.components if c is not answer.main]
            components = [answer.main, *sorted(others, key=lambda c: c.figures, reverse=True)]
        is_settled = False
        # The largest component that the conditions allow speaks for the mode.
        choices: Sequence[Component | None] = [*components] or [None]
        for component in choices:
            kind = _UNSOLVABLE
            if component is not None:
                dimension, order, index = component.figures[:3]
                kind = max(index, 1) if smaller.removed else index, order, dimension
            is_known = kind == self.start or kind in self.classes.others
            if is_known and len(components) < 2:
                self._note(candidate, kind, None)
                is_settled = True
                break
            alone = len(components) == 1 or not self.is_small
            branch = (
                None
                if alone or system is None or component is None
                else system.graph.exported(component.equations, self.graph)
            )
            region = self._region(candidate)
            if self.has_calls:
                # Away from the start, a stand-in shows nothing of its function.
                possible = False if self.is_small and region.facts.is_refuted(rounds=1) else None
            else:
                possible = can_hold(situation, region, smooth, kind[1], branch)
            if possible is not False:
                table = self.classes.others if possible else self.classes.undecided
                self._note(candidate, kind, None if is_known else table)
                if is_settled := bool(possible):
                    break
        if self.candidates.screened or system is None:
            return is_settled, []
        return is_settled, list(self._special(candidate, system, components))

    def _special(
        self, candidate: Candidate, system: System, components: list[Component]
    ) -> Iterator[Candidate]:
        generic = self.candidates.generic.items()
        integers = {leaf: self.candidates.values(atom).is_integer for atom, leaf in generic}
        values, are_all = special_values(system, [c.figures for c in components], integers)
        self.classes.exhaustive &= are_all
        for leaf, value in values:
            put = Rewriter(self.graph, {leaf: system.graph.exported([value], self.graph)[0]})
            yield replace(candidate, numbers={k: put(v) for k, v in candidate.numbers.items()})

    def _note(self, candidate: Candidate, kind: Kind, table: dict[Kind, OtherMode] | None) -> None:
        if kind == self.start:
            return
        mode, numbers = self.candidates.changes(candidate)
        if not any(known <= mode.keys() | numbers.keys() for known in self.classes.critical):
            self.classes.critical.append({*mode, *numbers})
        if table is not None:
            table.setdefault(kind, OtherMode(self._described(candidate), *kind, kind[2] != 0))

    def _described(self, candidate: Candidate) -> str:
        candidates, nodes = self.candidates, self.graph.nodes
        mode, numbers = candidates.changes(candidate)
        # An equality needs both of its relations, of which one may be as at the start.
        closing = {nodes[k][:0:-1] for k, holds in mode.items() if not holds}
        mode |= {
            k: False for k, holds in candidate.mode.items() if not holds and nodes[k][1:] in closing
        }
        texts, show = (
            [described(candidates.model, mode.items())],
            DottedPrinter(candidates.model, self.graph).plain,
        )
        for atom, value in {candidates.numbers[k]: value for k, value in numbers.items()}.items():
            is_generic = value == candidates.generic[atom]
            texts.append(
                f"{show(atom)} is generic" if is_generic else f"{show(atom)} == {show(value)}"
            )
        return " and ".join(filter(None, texts))
