"""Structural analysis: the least offsets of Pryce (2001), found as Pantelides (1988) does."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from prolong.expressions.graph import Graph
from prolong.host.kernel import twinned
from prolong.structure.matching import augment, maximum_matching, triangular_blocks

# For each equation: unknown -> its highest derivative there.
Signature = Sequence[Mapping[int, int]]


class Offsets(NamedTuple):
    """Equation i, differentiated c[i] times, has order at most d[j] in unknown j."""

    c: list[int]
    d: dict[int, int]
    # The equations that no matching has room for.
    surplus: list[int]

    @property
    def order(self) -> int:
        """Jacobi's bound, which is the order where the system Jacobian is regular."""
        return sum(self.d.values()) - sum(self.c)


def highest_orders(graph: Graph, jets: Iterable[int]) -> dict[int, int]:
    orders: dict[int, int] = {}
    if graph.flat:
        graph.flat.note_orders(jets, orders)
        return orders
    for jet in jets:
        _, unknown, order = graph.nodes[jet]
        if order >= orders.get(unknown, 0):
            orders[unknown] = order
    return orders


def signature(graph: Graph, roots: Sequence[int]) -> list[dict[int, int]]:
    """The highest derivative of each unknown in each expression, as written."""
    if graph.flat:
        found: list[dict[int, int]] = graph.flat.signature(roots)
        return found
    return [highest_orders(graph, graph.jets(root)) for root in roots]


def leading_pattern(signature: Signature, offsets: Offsets) -> list[list[int]]:
    """The columns that each row of Pryce's system Jacobian can hold."""
    return [
        [j for j, order in row.items() if order + shift == offsets.d[j]]
        for row, shift in zip(signature, offsets.c, strict=True)
    ]


def level_offsets(signature: Signature, floor: Mapping[int, int]) -> Offsets:
    """Differentiate each equation just until it reaches some unknown's highest derivative."""
    d = dict(floor)
    for row in signature:
        for unknown, order in row.items():
            if order >= d.get(unknown, 0):
                d[unknown] = order
    return Offsets([_slack(row, d) for row in signature], d, [])


@twinned("slack")
def _slack(row: Mapping[int, int], d: Mapping[int, int]) -> int:
    return min((d[unknown] - order for unknown, order in row.items()), default=0)


def least_offsets(signature: Signature, floor: Mapping[int, int]) -> Offsets:
    """The least offsets, with d at least `floor`, whose highest derivatives have a matching."""
    return Offsets(*_least(signature, floor))


@twinned("least_offsets")
def _least(
    signature: Signature, floor: Mapping[int, int]
) -> tuple[list[int], dict[int, int], list[int]]:
    c, d, _ = level_offsets(signature, floor)
    owner = maximum_matching(signature)
    matched = {row: column for column, row in owner.items()}
    square = len(owner) == len(d)
    # From the last block back, so that each long chain of blocks is raised in one step.
    for block in reversed(triangular_blocks(signature, owner) if square else [sorted(matched)]):
        own = {matched[row] for row in block} if square else set(d)
        rows = {i: {j: order for j, order in signature[i].items() if j in own} for i in block}
        _raise_until_matched(rows, c, d)
        for i in block:
            for j, order in signature[i].items():
                if order + c[i] > d[j]:
                    d[j] = order + c[i]
    surplus = [row for row in range(len(signature)) if row not in matched]
    for row in surplus:
        c[row] = _slack(signature[row], d)
    return c, d, surplus


class _Tight(dict[int, list[int]]):
    """Row -> the unknowns whose highest derivative it holds, at the current offsets."""

    def __init__(self, rows: Mapping[int, Mapping[int, int]], c: list[int], d: dict[int, int]):
        super().__init__()
        self.rows, self.c, self.d = rows, c, d

    def __missing__(self, row: int) -> list[int]:
        shift, d = self.c[row], self.d
        return [j for j, order in self.rows[row].items() if order + shift == d[j]]


def _raise_until_matched(rows: dict[int, dict[int, int]], c: list[int], d: dict[int, int]) -> None:
    for i, row in rows.items():
        c[i] = _slack(row, d)
    tight = _Tight(rows, c, d)
    owner: dict[int, int] = {}
    for i in rows:
        while (seen := augment(tight, i, owner)) is not None:
            for j in {j for row in seen for j in tight[row]}:
                d[j] += 1
            for member in seen:
                c[member] += 1
