"""The modes that may have other figures than that at the start: all, or those that stand out."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import islice, product

from prolong.algebra.switches import Switches
from prolong.expressions.graph import FLOOR, HELD, PARAMETER
from prolong.formats.dae.writer import fresh_name
from prolong.modes.assignments import lean
from prolong.modes.conditions import Fixing, Mode, all_modes, is_condition, is_possible
from prolong.modes.discrete import Discretes, Values
from prolong.modes.screening import Screen, Sign
from prolong.modes.situation import Situation
from prolong.solutions.start.findings import DottedPrinter
from prolong.strategy import MODE_EQUATIONS, SMALL

# What the screen takes for a generic value, beside that at the start.
_ANOTHER = 1.6180339887
# Modes that are kept of each sign, in case that the first ones are impossible.
_OF_ONE_SIGN = 4


@dataclass(frozen=True)
class Candidate:
    """The conditions that a mode meets, and a node for each other discrete value that it reads.

    Those of one `group` are likely to have the same figures.
    """

    mode: Mode
    numbers: Mapping[int, int]
    group: Sign | None = None


class Candidates:
    """Only the atoms `among` may differ from the start. A variable with too many values stands as a
    new parameter of `model`."""

    def __init__(self, situation: Situation, among: Collection[int] | None = None) -> None:
        self.situation, self.graph = situation, situation.graph
        graph, model, nodes = self.graph, situation.model, self.graph.nodes
        self.discretes = Discretes(model, situation.discrete_values)
        atoms = [k for k in situation.values if nodes[k][0] != PARAMETER]
        free = dict.fromkeys(atom for atom in atoms if among is None or atom in among)
        self.frozen = {k: v for k, v in situation.values.items() if k not in free}
        # Each number that may change -> the one that stands for it and for its previous value.
        self.numbers = {
            k: self.discretes.at_rest(k)
            for k in free
            if nodes[k][0] in (HELD, FLOOR) and not is_condition(model, k)
        }
        names, dotted = list(model.parameters), dict(model.source.dotted)
        self.generic: dict[int, int] = {}
        for atom in dict.fromkeys(self.numbers.values()):
            self.generic[atom] = graph.node(PARAMETER, len(names))
            names.append(fresh_name("held", {*model.names, *names}))
            dotted[names[-1]] = DottedPrinter(model, graph).plain(atom)
        self.model = replace(
            model, parameters=tuple(names), source=replace(model.source, dotted=dotted)
        )
        self.exhaustive, self.screened = True, False
        # The signs of which some modes were not kept.
        self.left_out: set[Sign] = set()

    def values(self, atom: int) -> Values:
        op, variable, _ = self.graph.nodes[atom]
        return Values(None, is_integer=True) if op == FLOOR else self.discretes.values(variable)

    def __iter__(self) -> Iterator[Candidate]:
        """With the fewest changes first."""
        size = len(self.model.sides)
        most = MODE_EQUATIONS // max(size, 1) if size <= SMALL else 0
        candidates = list(islice(self._all(), most + 1)) if most else []
        if not 0 < len(candidates) <= most:
            candidates, self.screened = self._screened(), True
        return iter(sorted(candidates, key=self._distance))

    def _distance(self, candidate: Candidate) -> int:
        mode, numbers = self.changes(candidate)
        return len(mode) + len(numbers)

    def changes(self, candidate: Candidate) -> tuple[Mode, dict[int, int]]:
        """What differs from the start."""
        start, rational = self.situation, self.graph.rational
        mode = {k: holds for k, holds in candidate.mode.items() if holds != start.mode[k]}
        numbers = candidate.numbers.items()
        return mode, {
            k: v for k, v in numbers if rational.get(v, ()) != rational.get(start.values[k])
        }

    def fixing(self, mode: Mode, numbers: Mapping[int, int]) -> Fixing:
        return Fixing(self.model, self.situation.mode | mode, {**self.situation.values, **numbers})

    def _met(self, mode: Mode, numbers: Mapping[int, int]) -> Candidate:
        fixing = self.fixing(mode, numbers)
        fixing.all(self.model.equations)
        read = [atom for atom in self.numbers if atom in fixing.images]
        return Candidate(fixing.met, {atom: fixing.images[atom] for atom in read})

    def _all(self) -> Iterator[Candidate]:
        model, situation = self.model, self.situation
        given = {k: holds for k, holds in situation.mode.items() if k in self.frozen}
        for mode in all_modes(model, model.equations, situation.values, situation.time, given):
            read = self._met(mode, {}).numbers
            atoms = list(dict.fromkeys(self.numbers[atom] for atom in read))
            for pick in product(*(self.values(k).finite or [self.generic[k]] for k in atoms)):
                chosen = dict(zip(atoms, pick, strict=True))
                yield self._met(mode, {atom: chosen[self.numbers[atom]] for atom in read})

    def _screened(self) -> list[Candidate]:
        situation, graph, constant = self.situation, self.graph, Switches(self.graph).constant
        smaller = lean(replace(situation.model, initial={}))
        # The smaller model has atoms of its own, and several may have become one.
        written: dict[int, list[int]] = {}
        for atom in situation.values.keys() - self.frozen.keys():
            written.setdefault(smaller.image(atom), []).append(atom)
        mode = {k: situation.mode[own[0]] for k, own in written.items() if own[0] in situation.mode}
        options: dict[int, dict[float, int]] = {}
        for image, (atom, *_) in written.items():
            if atom in self.numbers:
                first = situation.values[atom]
                finite = self.values(self.numbers[atom]).finite
                options[image] = {constant(v) or 0: v for v in (first, *(finite or [graph.zero]))}
                if finite is None:
                    options[image][(constant(first) or 1) * _ANOTHER] = self.generic[
                        self.numbers[atom]
                    ]
        frozen = {smaller.image(atom): value for atom, value in self.frozen.items()}
        guess = situation.smooth(situation.mode)[0].initial
        point = {smaller.image(leaf): constant(value) or 0 for leaf, value in guess.items()}
        numbers = {image: list(values) for image, values in options.items()}
        screen = Screen(smaller.model, mode, frozen, numbers, point, situation.time)
        changes = []
        for sign, change in screen.others():
            pairs = [(atom, k, v) for k, v in change.items() for atom in written.get(k, ())]
            truths = {atom: bool(value) for atom, k, value in pairs if k not in options}
            changes.append(
                (sign, truths, {atom: options[k][v] for atom, k, v in pairs if k in options})
            )
        self.exhaustive = screen.exhaustive
        candidates, counts = [], Counter[Sign]()
        for sign, truths, values in sorted(changes, key=lambda change: len(change[1])):
            counts[sign] += 1
            if counts[sign] <= _OF_ONE_SIGN:
                candidate = replace(self._met(truths, values), group=sign)
                if is_possible(graph, candidate.mode, situation.time):
                    candidates.append(candidate)
        self.left_out = {sign for sign, count in counts.items() if count > _OF_ONE_SIGN}
        return candidates
