"""An order in which to solve a regular form, in blocks that are as small and linear as can be."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from heapq import heapify, heappop, heappush
from itertools import filterfalse
from typing import NamedTuple

from prolong.engines.point import Point, transposed
from prolong.solutions.witness.failures import NoWitnessError
from prolong.solutions.witness.regular_form import RegularForm
from prolong.structure.matching import maximum_matching, triangular_blocks

# The most equations that are split off together for the sake of their private jets.
_LARGEST_PEEL = 6


class Block(NamedTuple):
    """Equations, the jets to solve them for, and jets that no earlier block has fixed."""

    equations: list[int]
    solved: list[int]
    free: list[int]
    linear: bool


def plan(
    form: RegularForm, generic: Point, borrow: bool = True, shuffle: bool = False
) -> list[Block]:
    """Pryce's stages, each cut into blocks. A linear last stage is left to the witness.

    With `borrow`, a stage may also be solved for lower derivatives that are still free:
    y² = x has a root modulo p only half of the time, but x = y² always has.
    With `shuffle`, the jets to solve for are picked at random, to reach other components.
    """
    space, d = generic.space, form.offsets.d
    nodes = space.graph.nodes

    def stage(jet: int) -> int:
        _, unknown, order = nodes[jet]
        return order - d[unknown]

    levels = [max(map(stage, space.jets(equation))) for equation in form.invariants]
    levels += [k - c for c in form.offsets.c for k in range(c)]
    stages: defaultdict[int, list[int]] = defaultdict(list)
    for equation, level in zip(form.constraints, levels, strict=True):
        stages[level].append(equation)
    if not form.is_quasilinear:
        stages[0] += form.top
    blocks: list[Block] = []
    earlier: list[int] = []
    fixed: set[int] = set()
    for level, equations in sorted(stages.items()):
        fresh = set(space.graph.jets(*equations)) - fixed
        own = sorted(jet for jet in fresh if stage(jet) == level)
        earlier += equations
        trusted = not form.invariants or level == 0
        if _is_linear(generic, equations, own) and (trusted or _pivots(generic, equations, own)):
            blocks.append(Block(equations, own, [], True))
        elif (cut := _cut(generic, equations, fresh if borrow else set(own), shuffle)) is not None:
            blocks += cut
        elif (cut := _cut(generic, earlier, fixed | fresh, shuffle)) is not None:
            blocks = cut
        else:
            raise NoWitnessError("the constraints depend on each other")
        fixed |= fresh
    return _with_free_jets(generic, blocks)


def _with_free_jets(generic: Point, blocks: list[Block]) -> list[Block]:
    seen: set[int] = set()
    result = []
    for block in blocks:
        seen.update(block.solved)
        free = list(filterfalse(seen.__contains__, generic.space.graph.jets(*block.equations)))
        seen.update(free)
        result.append(Block(block.equations, block.solved, free, block.linear))
    return result


def _is_linear(generic: Point, equations: Sequence[int], jets: Sequence[int]) -> bool:
    return generic.space.graph.is_linear(equations, jets)


def _pivots(generic: Point, equations: Sequence[int], jets: Sequence[int]) -> list[int]:
    """The earliest jets in which the equations are independent, or none."""
    found = generic.independent(transposed(generic.jacobian(equations, jets), jets))
    return [jets[index] for index in found] if len(found) == len(equations) else []


def _by_degree(
    generic: Point, equations: Sequence[int], jets: Sequence[int]
) -> list[tuple[float, int]]:
    degrees = generic.space.graph.degrees
    return sorted([(max(degrees(equations, [jet])), jet) for jet in jets])


def _cut(
    generic: Point, equations: Sequence[int], jets: set[int], shuffle: bool
) -> list[Block] | None:
    """Equations with jets of their own can be solved last, so peel them off from the end."""
    support = {e: [jet for jet in generic.space.jets(e) if jet in jets] for e in equations}
    users: defaultdict[int, set[int]] = defaultdict(set)
    for equation, own in support.items():
        for jet in own:
            users[jet].add(equation)
    # Each entry: whether it has been put off once, the number of equations, and the jet.
    queue = [(False, len(group), jet) for jet, group in users.items()]
    heapify(queue)
    # Peeling finds only components on which the earlier equations are all that binds the others.
    if shuffle and len(equations) <= 2 * _LARGEST_PEEL and generic.space.random.random() < 0.7:
        queue = []
    peeled = []
    while queue:
        put_off, size, jet = heappop(queue)
        group = users[jet]
        if size != len(group) or not 0 < size <= _LARGEST_PEEL:
            continue
        members = sorted(group)
        private = sorted({j for e in members for j in support[e] if users[j] <= group})
        if len(private) < size:
            continue
        ranked = _by_degree(generic, members, private[: 4 * _LARGEST_PEEL])
        if shuffle:
            generic.space.random.shuffle(ranked)
        candidates = [jet for _, jet in ranked]
        solved = candidates[:1] if size == 1 else _pivots(generic, members, candidates)
        if not solved:
            continue
        linear = ranked[0][0] <= 1 if size == 1 else _is_linear(generic, members, solved)
        if not linear and len(private) == size and not put_off:
            heappush(queue, (True, size, jet))
            continue
        peeled.append(Block(members, solved, [], linear))
        touched = {j for e in members for j in support[e]}
        for equation in members:
            for j in support.pop(equation):
                users[j].discard(equation)
        for j in touched:
            if users[j]:
                heappush(queue, (False, len(users[j]), j))
    core = _triangular(generic, support, shuffle) if support else []
    if core is None:
        return None
    # A large linear block at the end may have hidden what can be peeled off before it.
    end = max((index + 1 for index, block in enumerate(core) if not block.linear), default=0)
    if 0 < end < len(core) and any(len(block.equations) > 1 for block in core[:end]):
        before = [equation for block in core[:end] for equation in block.equations]
        core[:end] = _cut(generic, before, jets, shuffle) or core[:end]
    return core + peeled[::-1]


def _triangular(
    generic: Point, support: Mapping[int, list[int]], shuffle: bool
) -> list[Block] | None:
    equations = list(support)
    jets = sorted({jet for own in support.values() for jet in own})
    if _is_linear(generic, equations, jets):
        return [Block(equations, jets, [], True)] if _pivots(generic, equations, jets) else None
    degree: defaultdict[int, float] = defaultdict(float)
    for equation in equations:
        for value, jet in _by_degree(generic, [equation], support[equation]):
            degree[jet] = max(degree[jet], value)
    jets.sort(key=degree.__getitem__)
    if shuffle:
        generic.space.random.shuffle(jets)
    chosen = set(_pivots(generic, equations, jets))
    if not chosen:
        return None
    pattern = [[jet for jet in support[equation] if jet in chosen] for equation in equations]
    owner = maximum_matching(pattern)
    matched = {row: jet for jet, row in owner.items()}
    blocks = []
    for rows in triangular_blocks(pattern, owner):
        members, solved = [equations[row] for row in rows], [matched[row] for row in rows]
        blocks.append(Block(members, solved, [], _is_linear(generic, members, solved)))
    return blocks
