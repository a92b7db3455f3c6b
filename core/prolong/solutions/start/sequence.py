"""A start found block by block, as Modelica's tools find theirs.

Each block is solved when all that it needs is known. So a poor guess for one value does not spoil
the steps for the others, and a later equation may have no value until its turn comes.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from prolong.numerics.projection import FREE, project
from prolong.numerics.tape import Mask, Vector
from prolong.solutions.start.precedence import Precedence
from prolong.structure.matching import maximum_matching, triangular_blocks

# Each level costs a few evaluations of all the equations, so a long chain is left to other methods.
_MOST_LEVELS = 400
# Blocks that may fail at their first try, in one search.
_MOST_RETRIES = 12


class Solved(NamedTuple):
    y: Vector
    # Whether no guess that has moved could have been kept, as far as the pattern tells.
    is_nearest: bool
    # The entries that follow from an equation of the start.
    is_initialised: Mask


class Block(NamedTuple):
    rows: list[int]
    columns: list[int]


def solved_in_sequence(rules: Precedence, trials: Sequence[Vector]) -> Solved | None:
    """From the first trial vector. The others give further tries to a block that fails."""
    y = np.where(rules.held, rules.target, trials[0])
    order = _Order(rules, y)
    if len(order.levels) > _MOST_LEVELS:
        return None
    retries = _MOST_RETRIES
    for level in order.levels:
        if (together := _solved(rules, y, level)) is not None:
            y = together
            continue
        for block in level:
            alone = _solved(rules, y, [block]) if len(level) > 1 else None
            if alone is None and (retries := retries - 1) >= 0:
                alone = next(
                    filter(lambda own: own is not None, _tries(rules, y, block, trials)), None
                )
            if alone is None:
                return None
            y = alone
    if not rules.holds(y):
        return None
    return Solved(y, order.is_nearest(y), order.initialised())


def _solved(
    rules: Precedence, y: Vector, blocks: Sequence[Block], patient: bool = False
) -> Vector | None:
    problem = rules.problem
    rows, ease = np.zeros(len(rules.rows), dtype=bool), np.zeros(len(y))
    for block in blocks:
        rows[block.rows], ease[block.columns] = True, FREE
    return project(problem.tape, rules.time, y, rows, ease, patient)


def _tries(
    rules: Precedence, y: Vector, block: Block, trials: Sequence[Vector]
) -> Iterator[Vector | None]:
    yield _solved(rules, y, [block], patient=True)
    # A flow of 0 is often a singular point.
    for trial in (np.where(y, y, 1), np.where(y, y, -1), *trials[1:]):
        other = y.copy()
        other[block.columns] = trial[block.columns]
        yield _solved(rules, other, [block])


class _Order:
    """The entries that no equation is solved for keep their values. Guessed states come first among
    those, then other guesses, and then the lowest derivatives."""

    def __init__(self, rules: Precedence, y: Vector) -> None:
        self.rules, problem = rules, rules.problem
        tape = problem.tape
        present = tape.pattern(rules.time, y) & rules.rows[tape.rows]
        self.reads: list[list[int]] = [[] for _ in rules.rows]
        self.users: list[list[int]] = [[] for _ in y]
        for row, column in zip(
            tape.rows[present].tolist(), tape.columns[present].tolist(), strict=True
        ):
            self.reads[row].append(column)
            self.users[column].append(row)
        kinds = np.select([rules.states, rules.others, problem.stage < problem.top], [3, 2, 1], 0)
        wanted = np.lexsort((-np.arange(len(y)), -problem.stage, kinds))
        columns = wanted[~rules.held[wanted]].tolist()
        owner = maximum_matching([self.users[column] for column in columns])
        self.column_of = {row: columns[place] for row, place in owner.items()}
        self.row_of = {column: row for row, column in self.column_of.items()}
        self.kept = [column for column in columns if column not in self.row_of]
        self.levels: list[list[Block]] = []
        depth: dict[int, int] = {}
        for rows in triangular_blocks(self.reads, self.row_of):
            level = 1 + max(depth.get(column, -1) for row in rows for column in self.reads[row])
            block = Block(rows, [self.column_of[row] for row in rows])
            depth |= dict.fromkeys(block.columns, level)
            self.levels += [[]] if level == len(self.levels) else []
            self.levels[level].append(block)

    def _following(self, columns: Sequence[int]) -> Mask:
        """These entries, and those whose values depend on them."""
        reached, pending = np.zeros(len(self.users), dtype=bool), list(columns)
        for column in pending:
            if not reached[column]:
                reached[column] = True
                pending += [
                    self.column_of[row] for row in self.users[column] if row in self.column_of
                ]
        return reached

    def is_nearest(self, y: Vector) -> bool:
        rules, moved = self.rules, ~np.isclose(y, self.rules.target, 1e-12, 0)
        loose = [column for column in self.kept if not rules.states[column]]
        return not (
            (moved & rules.states & self._following(self.kept)).any()
            or (moved & rules.others & self._following(loose)).any()
        )

    def initialised(self) -> Mask:
        rules = self.rules
        binds = np.flatnonzero(rules.problem.is_bind).tolist()
        given = [self.column_of[row] for row in binds if row in self.column_of]
        return self._following(given + np.flatnonzero(rules.held & ~rules.differentiated).tolist())
