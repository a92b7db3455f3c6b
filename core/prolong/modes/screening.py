"""Which modes may differ from that at the start, told from the Jacobian at one generic point.

A regular system Jacobian is a product of blocks, so the conditions of one block are tried together,
and those of different blocks apart.
"""

from collections.abc import Iterator, Mapping
from itertools import compress, islice, product
from typing import NamedTuple

import numpy as np

from prolong.expressions.dae import Dae
from prolong.expressions.graph import HELD, JET, PARAMETER
from prolong.expressions.rewriting import Rewriter
from prolong.modes.conditions import Mode, is_condition
from prolong.numerics.linear import Matrix, has_independent_rows, irregular
from prolong.numerics.projection import jacobian
from prolong.numerics.tape import Mask, Tape
from prolong.structure.matching import maximum_matching, triangular_blocks
from prolong.structure.offsets import Offsets, least_offsets

# The most conditions that are tried in every combination, and entries that may be looked at in all.
_TOGETHER = 4
_EFFORT = 300_000


class Sign(NamedTuple):
    """What structural analysis says of a mode, and how far its Jacobian is from regular."""

    order: int
    index: int  # type: ignore[assignment]
    defect: int


class Screen:
    def __init__(
        self,
        model: Dae,
        mode: Mode,
        values: Mapping[int, int],
        point: Mapping[int, float],
        time: float,
    ) -> None:
        graph, nodes = model.graph, model.graph.nodes
        self.conditions: list[int] = []

        def rule(node: int) -> int | None:
            if not is_condition(model, node):
                return values.get(node)
            rewrite.images[node] = graph.node(HELD, len(self.conditions))
            self.conditions.append(node)
            return None

        rewrite = Rewriter(graph, rule=rule)
        rows = rewrite.all(model.equations)
        leaves = [leaf for leaf in graph.cone(rows) if nodes[leaf][0] <= PARAMETER]
        self._base = np.array(
            [mode.get(condition, False) for condition in self.conditions], dtype=bool
        )
        self._held = np.zeros(2 * len(self.conditions))
        self._tape = tape = Tape(graph, rows, leaves, self._held)
        y = np.array([point.get(leaf, 0.0) for leaf in leaves])
        self._t, self._y = time + 1e-3, y + 1e-3 * irregular(len(y)) * np.where(y, y, 1)
        keys = np.array([nodes[leaf] for leaf in leaves], dtype=np.intp).reshape(-1, 3)[
            tape.columns
        ]
        self._is_jet, self._unknown, self._order = keys[:, 0] == JET, keys[:, 1], keys[:, 2]
        self._size = len(rows), len(model.unknowns)
        self._users = [
            [nodes[k][1] for k in graph.cone([row]) if nodes[k][0] == HELD] for row in rows
        ]
        self._offsets: dict[bytes, Offsets] = {}
        self.base, self._schedule = self._sign([])
        # Whether every mode is known to be like one of those that were tried.
        self.exhaustive = not self.base.defect

    def _sign(self, flipped: list[int]) -> tuple[Sign, Offsets]:
        tape, truths = self._tape, self._base.copy()
        truths[flipped] ^= True
        self._held[::2] = truths
        with np.errstate(all="ignore"):
            values = jacobian(tape, self._t, self._y).values
        # A branch may have no value this far from where it holds.
        values = np.where(np.isfinite(values), values, irregular(len(values)))
        present = self._is_jet & (values != 0)
        if (key := present.tobytes()) not in self._offsets:
            signature: list[dict[int, int]] = [{} for _ in range(self._size[0])]
            for i, j, order in zip(
                *(v[present].tolist() for v in (tape.rows, self._unknown, self._order)), strict=True
            ):
                signature[i][j] = max(order, signature[i].get(j, 0))
            self._offsets[key] = least_offsets(signature, {})
        offsets = self._offsets[key]
        top = present & (self._slack(offsets) == 0)
        matrix = Matrix(values[top], tape.rows[top], self._unknown[top], self._size)
        defect = 0
        with np.errstate(all="ignore"):
            if not has_independent_rows(matrix):
                defect = self._size[0] - len(matrix.scaled(matrix.balanced()).pivots(1e-9)[0])
        return Sign(offsets.order, max(offsets.c) + (0 in offsets.d.values()), defect), offsets

    def _slack(self, offsets: Offsets) -> Mask:
        d = np.array([offsets.d.get(j, -1) for j in range(self._size[1])])
        return np.asarray(
            d[self._unknown * self._is_jet] - self._order - np.array(offsets.c)[self._tape.rows]
        )

    def _groups(self) -> list[list[int]]:
        pattern: list[list[int]] = [[] for _ in range(self._size[0])]
        top = self._is_jet & (self._slack(self._schedule) <= 0)
        for i, j in zip(self._tape.rows[top].tolist(), self._unknown[top].tolist(), strict=True):
            pattern[i].append(j)
        owner, blocks = maximum_matching(pattern), [list(range(len(pattern)))]
        if len(owner) == self._size[0] == self._size[1]:
            blocks = triangular_blocks(pattern, owner)
        groups = {tuple(sorted({k for i in block for k in self._users[i]})) for block in blocks}
        return [list(group) for group in sorted(groups) if group]

    def _candidates(self) -> Iterator[list[int]]:
        count = len(self.conditions)
        groups = [list(range(count))] if count <= _TOGETHER + 2 else self._groups()
        self._whole = len(groups) == 1
        yield from ([k] for k in range(count))
        for group in groups:
            if len(group) > _TOGETHER + 2 * self._whole:
                self.exhaustive = False
                yield group
                yield from ([k for k in group if self._base[k] == side] for side in (False, True))
            else:
                picks = product((False, True), repeat=len(group))
                yield from (list(compress(group, pick)) for pick in picks if sum(pick) > 1)
        yield list(range(count))

    def others(self) -> Iterator[tuple[Sign, Mode]]:
        """Each mode that was tried and has another sign, as the conditions in which it differs."""
        candidates, changed = self._candidates(), False
        for flipped in islice(candidates, 20 + _EFFORT // (100 + len(self._tape.rows))):
            sign, offsets = self._sign(flipped)
            changed |= offsets[:2] != self._schedule[:2]
            if sign != self.base:
                yield sign, {self.conditions[k]: not self._base[k] for k in flipped}
        # Blocks that change the schedule may act on each other.
        self.exhaustive &= next(candidates, None) is None and (self._whole or not changed)
