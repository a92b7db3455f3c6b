"""The modes whose index or order is not that at the start, one of each class."""

from dataclasses import dataclass, replace
from itertools import islice

from prolong.components.survey import survey
from prolong.errors import NoSolutionError, UnableError
from prolong.host import progress
from prolong.modes.assignments import lean
from prolong.modes.conditions import Fixing, Mode, all_modes, described, is_condition, is_possible
from prolong.modes.large import followed, is_large
from prolong.modes.screening import Screen, Sign
from prolong.modes.situation import AS_WRITTEN, Situation

# A model this small, with this few modes, has each of them analysed.
_SMALL, _FEW = 12, 32
_MOST_ANALYSES = 4


@dataclass(frozen=True)
class OtherMode:
    """`condition` is what differs from the start. A singular mode leaves unknowns open, or has no
    solution, and then has no figures."""

    condition: str
    index: int | None
    order: int | None
    differential_dimension: int | None
    singular: bool


@dataclass(frozen=True)
class Classes:
    others: tuple[OtherMode, ...]
    exhaustive: bool
    # Whether most modes were told apart by their Jacobian alone.
    screened: bool
    # The conditions that were seen to change the figures.
    critical: frozenset[int]


def other_modes(situation: Situation, figures: tuple[int, int, int]) -> Classes:
    """`figures` are the index, the order and the dimension at the start."""
    model, start = situation.model, situation.mode
    if not start:
        return Classes((), True, False, frozenset())
    progress.report("looking at other modes")
    modes = []
    if len(model.sides) <= _SMALL:
        modes = list(
            islice(all_modes(model, model.equations, situation.values, situation.time), _FEW + 1)
        )
    if screened := not 0 < len(modes) <= _FEW:
        changes, exhaustive = _screened(situation)
    else:
        changes, exhaustive = (
            [{k: v for k, v in mode.items() if v != start[k]} for mode in modes],
            True,
        )
    found: dict[object, OtherMode] = {}
    critical: list[set[int]] = []
    for change in sorted(filter(None, changes), key=len):
        smooth = situation.smooth(start | change, guess=len(model.sides) > AS_WRITTEN)[0]
        smaller = situation.leaner(smooth)
        text = described(model, change.items())
        try:
            system = situation.system_of(smaller.model)
            own = (followed(system) if is_large(system) else survey(system).main).figures
            other = OtherMode(
                text,
                max(own.index, bool(smaller.removed)) + 0,
                own.order,
                own.dimension,
                own.dimension > 0,
            )
        except NoSolutionError:
            other = OtherMode(text, None, None, None, True)
        except UnableError:
            exhaustive = False
            continue
        key = other.index, other.order, other.differential_dimension
        if key != figures:
            found.setdefault(key, other)
            if not any(known <= change.keys() for known in critical):
                critical.append(set(change))
    return Classes(tuple(found.values()), exhaustive, screened, frozenset().union(*critical))


def _screened(situation: Situation) -> tuple[list[Mode], bool]:
    model, graph, start = situation.model, situation.graph, situation.mode
    smaller = lean(replace(model, initial={}))
    # The smaller model has conditions of its own, and several may have become one.
    written: dict[int, list[int]] = {}
    for condition in start:
        if is_condition(smaller.model, image := smaller.image(condition)):
            written.setdefault(image, []).append(condition)
    mode = {image: start[own[0]] for image, own in written.items()}
    values = {
        smaller.image(atom): value for atom, value in situation.values.items() if atom not in start
    }
    guess = situation.smooth(start)[0].initial
    point = {smaller.image(leaf): float(graph.rational[value]) for leaf, value in guess.items()}
    screen = Screen(smaller.model, mode, values, point, situation.time)
    signs: dict[Sign, Mode] = {}
    for sign, flipped in screen.others():
        change = {k: holds for image, holds in flipped.items() for k in written.get(image, ())}
        if change and (sign not in signs or len(change) < len(signs[sign])):
            fixing = Fixing(model, start | change, situation.values)
            fixing.all(model.equations)
            if is_possible(graph, fixing.met, situation.time):
                signs[sign] = {k: holds for k, holds in change.items() if k in fixing.met}
    changes = sorted(signs.values(), key=len)
    return changes[:_MOST_ANALYSES], screen.exhaustive and len(changes) <= _MOST_ANALYSES
