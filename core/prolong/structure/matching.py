"""Matchings and block triangular form of a sparsity pattern."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeVar

from prolong.host.kernel import twinned

Pattern = Sequence[Iterable[int]]
T = TypeVar("T")


@twinned("restricted")
def restricted(
    rows: list[dict[int, T]], columns: set[int], keep: bool = True
) -> list[dict[int, T]]:
    """The rows with only these columns, or else with all the others."""
    return [{k: value for k, value in row.items() if (k in columns) == keep} for row in rows]


def augment(
    pattern: Mapping[int, Iterable[int]] | Pattern, row: int, owner: dict[int, int]
) -> list[int] | None:
    """Match one more row, changing `owner` (column -> row). On failure, the rows that were seen."""
    came_from: dict[int, tuple[int, int] | None] = {row: None}
    seen = [row]
    for current in seen:
        for column in pattern[current]:
            other = owner.get(column)
            if other is None:
                step: tuple[int, int] | None = (current, column)
                while step is not None:
                    owner[step[1]] = step[0]
                    step = came_from[step[0]]
                return None
            if other not in came_from:
                came_from[other] = (current, column)
                seen.append(other)
    return seen


@twinned("maximum_matching")
def maximum_matching(pattern: Pattern) -> dict[int, int]:
    """Column -> row. Earlier rows are matched in preference to later ones."""
    owner: dict[int, int] = {}
    for row in range(len(pattern)):
        augment(pattern, row, owner)
    return owner


@twinned("matched_rows")
def matched_rows(pattern: Pattern) -> list[int]:
    """The rows that some matching of the rows before them has room for.

    Their count among the first k rows is an upper bound on the rank of those.
    """
    users = Counter(column for row in pattern for column in row)
    # Rare columns first, which spares most of the search.
    live = [sorted(row, key=users.__getitem__) for row in pattern]
    owner: dict[int, int] = {}
    found = []
    for row in range(len(pattern)):
        if (seen := augment(live, row, owner)) is None:
            found.append(row)
        # No later path can lead through rows from which this one found no way out.
        for stuck in seen or ():
            live[stuck] = []
    return found


@twinned("triangular_blocks")
def triangular_blocks(pattern: Pattern, owner: Mapping[int, int]) -> list[list[int]]:
    """The matched rows in blocks, each after all that it needs (Tarjan's algorithm)."""
    number: dict[int, int] = {}
    low: dict[int, int] = {}
    stack: list[int] = []
    blocks = []
    for root in sorted(owner.values()):
        if root in number:
            continue
        number[root] = low[root] = len(number)
        path = [(root, iter(pattern[root]), len(stack))]
        stack.append(root)
        while path:
            row, columns, depth = path[-1]
            for column in columns:
                other = owner.get(column, row)
                if other not in number:
                    number[other] = low[other] = len(number)
                    path.append((other, iter(pattern[other]), len(stack)))
                    stack.append(other)
                    break
                if other in low and low[other] < low[row]:
                    low[row] = low[other]
            else:
                path.pop()
                if low[row] == number[row]:
                    blocks.append(sorted(stack[depth:]))
                    del stack[depth:]
                    for member in blocks[-1]:
                        del low[member]
                else:
                    low[path[-1][0]] = min(low[path[-1][0]], low[row])
    return blocks


@twinned("connected_parts")
def connected_parts(pattern: Pattern) -> list[list[int]]:
    """The rows in groups that share no column."""
    users: dict[int, list[int]] = {}
    for row, columns in enumerate(pattern):
        for column in columns:
            users.setdefault(column, []).append(row)
    seen: set[int] = set()
    parts = []
    for first in range(len(pattern)):
        if first not in seen:
            seen.add(first)
            part = [first]
            for row in part:
                for column in pattern[row]:
                    new = [other for other in users.pop(column, ()) if other not in seen]
                    seen.update(new)
                    part += new
            parts.append(sorted(part))
    return parts
