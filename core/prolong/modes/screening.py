"""Which modes may differ from that at the start, told from the Jacobian at one generic point.

A regular system Jacobian is a product of blocks, so the conditions of one block are tried together,
and those of different blocks apart.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, compress, islice, product
from typing import NamedTuple

import numpy as np

from prolong.components.pivots import are_only_terms
from prolong.expressions.dae import Dae
from prolong.expressions.graph import HELD, JET, VARIABLES
from prolong.expressions.rewriting import Rewriter
from prolong.modes.conditions import Mode, is_condition
from prolong.numerics.linear import Matrix, has_independent_rows, irregular
from prolong.numerics.projection import jacobian
from prolong.numerics.tape import Mask, Tape, Vector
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
    """`numbers` has, for each discrete value that is no condition, that at the start and then
    others to try. `values` are constant in all modes."""

    def __init__(
        self,
        model: Dae,
        mode: Mode,
        values: Mapping[int, int],
        numbers: Mapping[int, Sequence[float]],
        point: Mapping[int, float],
        time: float,
    ) -> None:
        graph, nodes = model.graph, model.graph.nodes
        self.atoms: list[int] = []

        def rule(node: int) -> int | None:
            if node in values or not (node in numbers or is_condition(model, node)):
                return values.get(node)
            rewrite.images[node] = graph.node(HELD, len(self.atoms))
            self.atoms.append(node)
            return None

        rewrite = Rewriter(graph, rule=rule)
        rows = rewrite.all(model.equations)
        leaves = [leaf for leaf in graph.cone(rows) if nodes[leaf][0] in VARIABLES]
        starts = (numbers[k][0] if k in numbers else mode.get(k, False) for k in self.atoms)
        self._base, self._held = np.array(list(starts), dtype=float), np.zeros(2 * len(self.atoms))
        self._conditions = [k for k, atom in enumerate(self.atoms) if atom not in numbers]
        self._tape = tape = Tape(graph, rows, leaves, self._held)
        y = np.array([point.get(leaf, 0.0) for leaf in leaves])
        self._t, self._y = time + 1e-3, y + 1e-3 * irregular(len(y)) * np.where(y, y, 1)
        keys = np.array([nodes[leaf] for leaf in leaves], dtype=np.intp).reshape(-1, 3)
        ops, self._unknown, self._order = keys[tape.columns].T
        self._is_jet, self._size = ops == JET, (len(rows), len(model.unknowns))
        self._users = [
            [nodes[k][1] for k in graph.cone([row], range(HELD, HELD + 1))] for row in rows
        ]
        self._is_linear = graph.is_linear(rows, graph.jets(*rows))
        self._offsets: dict[bytes, Offsets] = {}
        # Whether every mode is known to be like one of those that were tried.
        self.exhaustive = True
        self.base, self._schedule = self._sign({})
        coefficients = {
            k: numbers[atom][1:]
            for k, atom in enumerate(self.atoms)
            if atom in numbers and not are_only_terms(graph, rows, [graph.node(HELD, k)])
        }
        self._numbers = [{k: value} for k, others in coefficients.items() for value in others]
        self.exhaustive &= not self.base.defect and not self._numbers

    def _entries(self, y: Vector) -> Vector:
        with np.errstate(all="ignore"):
            values = jacobian(self._tape, self._t, y).values
        # A branch may have no value this far from where it holds.
        return np.where(np.isfinite(values), values, irregular(len(values)))

    def _sign(self, change: Mapping[int, float]) -> tuple[Sign, Offsets]:
        tape, self._held[::2] = self._tape, self._base
        self._held[::2][list(change)] = list(change.values())
        values = self._entries(self._y)
        present = self._is_jet & (values != 0)
        if (key := present.tobytes()) not in self._offsets:
            signature: list[dict[int, int]] = [{} for _ in range(self._size[0])]
            entries = (part[present].tolist() for part in (tape.rows, self._unknown, self._order))
            for i, j, order in zip(*entries, strict=True):
                signature[i][j] = max(order, signature[i].get(j, 0))
            self._offsets[key] = least_offsets(signature, {})
        offsets = self._offsets[key]
        top = present & (self._slack(offsets) == 0)
        matrix = Matrix(values[top], tape.rows[top], self._unknown[top], self._size)
        defect = 0
        with np.errstate(all="ignore"):
            if not has_independent_rows(matrix):
                defect = self._size[0] - len(matrix.scaled(matrix.balanced()).pivots(1e-9)[0])
        if self.exhaustive and not self._is_linear:
            self.exhaustive = self._speaks_for_solutions(top, offsets, values)
        return Sign(offsets.order, max(offsets.c) + (0 in offsets.d.values()), defect), offsets

    def _speaks_for_solutions(self, top: Mask, offsets: Offsets, values: Vector) -> bool:
        """The point is on no solution, so the diagonal blocks must not depend on what the
        equations bind: the highest derivatives, and with constraints any value."""
        block_of_row, block_of_unknown = np.zeros(self._size[0]), np.zeros(self._size[1])
        blocks, owner = self._blocks(top)
        for number, block in enumerate(blocks):
            block_of_row[block] = number
        block_of_unknown[list(owner)] = block_of_row[list(owner.values())]
        diagonal = top & (block_of_row[self._tape.rows] == block_of_unknown[self._unknown * top])
        is_bound = np.zeros(len(self._y), dtype=bool)
        is_bound[self._tape.columns[self._is_jet if any(offsets.c) else top]] = True
        return bool((self._entries(self._y * (1 + is_bound / 64)) == values)[diagonal].all())

    def _slack(self, offsets: Offsets) -> Mask:
        d = np.array([offsets.d.get(j, -1) for j in range(self._size[1])])
        return np.asarray(
            d[self._unknown * self._is_jet] - self._order - np.array(offsets.c)[self._tape.rows]
        )

    def _blocks(self, entries: Mask) -> tuple[list[list[int]], dict[int, int]]:
        """Of the pattern of these entries, and the row that is matched to each unknown."""
        pattern: list[list[int]] = [[] for _ in range(self._size[0])]
        for i, j in zip(
            self._tape.rows[entries].tolist(), self._unknown[entries].tolist(), strict=True
        ):
            pattern[i].append(j)
        owner = maximum_matching(pattern)
        is_square = len(owner) == self._size[0] == self._size[1]
        return triangular_blocks(pattern, owner) if is_square else [
            list(range(len(pattern)))
        ], owner

    def _groups(self) -> list[list[int]]:
        if len(self._conditions) <= _TOGETHER + 2:
            return [self._conditions]
        blocks, _ = self._blocks(self._is_jet & (self._slack(self._schedule) <= 0))
        conditions = set(self._conditions)
        groups = {
            tuple(sorted({k for i in block for k in self._users[i]} & conditions))
            for block in blocks
        }
        return [list(group) for group in sorted(groups) if group]

    def _flips(self, groups: list[list[int]]) -> Iterator[list[int]]:
        yield from ([k] for k in self._conditions)
        for group in groups:
            if len(group) > _TOGETHER + 2 * (len(groups) == 1):
                self.exhaustive = False
                yield group
                yield from ([k for k in group if self._base[k] == side] for side in (0, 1))
            else:
                picks = product((False, True), repeat=len(group))
                yield from (list(compress(group, pick)) for pick in picks if sum(pick) > 1)
        yield self._conditions

    def others(self) -> Iterator[tuple[Sign, dict[int, float]]]:
        """Each mode that was tried and has another sign, as the values in which it differs."""
        groups, changes_schedule = self._groups(), False
        flips = ({k: 1 - self._base[k] for k in flip} for flip in self._flips(groups))
        changes = chain(self._numbers, flips)
        for change in islice(changes, 20 + _EFFORT // (100 + len(self._tape.rows))):
            sign, offsets = self._sign(change)
            changes_schedule |= offsets[:2] != self._schedule[:2]
            if sign != self.base:
                yield sign, {self.atoms[k]: value for k, value in change.items()}
        # Blocks that change the schedule may act on each other.
        self.exhaustive &= next(changes, None) is None and (
            len(groups) == 1 or not changes_schedule
        )
