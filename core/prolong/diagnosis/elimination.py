"""Sparse null vectors modulo one prime. They point at suspects, and decide no figure."""

from collections import defaultdict
from collections.abc import Sequence
from heapq import heapify, heappop, heappush

PRIME = 2**61 - 1
# So many vectors show what is wrong.
_MOST = 12

Line = dict[int, int]


def transposed(rows: Sequence[Line], width: int) -> list[Line]:
    columns: list[Line] = [{} for _ in range(width)]
    for k, row in enumerate(rows):
        for column, value in row.items():
            columns[column][k] = value
    return columns


def _echelon(rows: Sequence[Line]) -> list[tuple[int, Line]]:
    """Each pivot's column, and what that column equals in later ones. Short rows go first."""
    left = {k: {j: value for j, value in row.items() if value} for k, row in enumerate(rows)}
    users = defaultdict(set)
    for k, row in left.items():
        for j in row:
            users[j].add(k)
    heapify(queue := [(len(row), k) for k, row in left.items()])
    pivots = []
    while queue:
        length, k = heappop(queue)
        if not length or len(left.get(k, ())) != length:
            continue
        row = left.pop(k)
        for j in row:
            users[j].discard(k)
        pivot = min(row, key=lambda j: len(users[j]))
        scale = -pow(row.pop(pivot), -1, PRIME)
        pivots.append((pivot, rest := {j: value * scale % PRIME for j, value in row.items()}))
        for other in users.pop(pivot):
            own = left[other]
            factor = own.pop(pivot)
            for j, value in rest.items():
                if total := (own.get(j, 0) + factor * value) % PRIME:
                    own[j] = total
                    users[j].add(other)
                else:
                    del own[j]
                    users[j].discard(other)
            heappush(queue, (len(own), other))
    return pivots


def null_vectors(rows: Sequence[Line], width: int) -> list[Line]:
    """Some of a basis. No entry of one can be left out, and the shortest comes first.

    >>> null_vectors([{0: 1, 1: PRIME - 1}, {2: 5}], 3)
    [{1: 1, 0: 1}]
    """
    pivots, vectors = _echelon(rows), []
    for free in sorted(set(range(width)).difference(pivot for pivot, _ in pivots))[:_MOST]:
        vectors.append(vector := {free: 1})
        for pivot, rest in reversed(pivots):
            if total := sum(value * vector.get(j, 0) for j, value in rest.items()) % PRIME:
                vector[pivot] = total
    return sorted(vectors, key=len)
