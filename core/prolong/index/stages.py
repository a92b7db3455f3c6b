"""The ranks of J_k from the system Jacobian alone, with no higher derivative evaluated.

Under a schedule, derivative m of equation i is at stage m - c[i], and derivative q of unknown j at
stage q - d[j]. No row holds a column of a later stage, and at its own stage it is a row of the
system Jacobian. So the ranks of these diagonal blocks add up to a lower bound. A matching of the
whole pattern gives an upper bound.
"""

from bisect import bisect_left
from collections.abc import Sequence
from itertools import accumulate

from prolong.host.kernel import twinned
from prolong.index.tangent import Tangent, WitnessTangent
from prolong.structure.matching import matched_rows, restricted
from prolong.structure.offsets import Signature


def staged_relations(tangent: Tangent, first: Sequence[int], levels: int) -> list[int] | None:
    """For k up to `levels`, the linear relations among the rows of J_k. None if the bounds differ.

    J_k has unknown j from order `first[j]` on.
    """
    if not isinstance(tangent, WitnessTangent) or tangent.schedule is None:
        return None
    (c, d, _), depths = tangent.schedule, tangent.depths(first, levels)
    order = sorted(range(len(c)), key=c.__getitem__)
    shifts, matrix = sorted(c), tangent.leading()
    lower, blocks = [0] * levels, []
    for stage in range(-shifts[-1], max(first[j] - top for j, top in d.items())):
        own = order[bisect_left(shifts, -stage) : bisect_left(shifts, levels - stage)]
        columns = {j for j, top in d.items() if stage + top >= first[j]}
        rows = restricted([matrix[i] for i in own], columns) if columns else []
        found = matched_rows(rows)
        for k in found:
            lower[stage + c[own[k]]] += 1
        if found and (block := [rows[k] for k in found]) not in blocks:
            blocks.append(block)
    ranks = _pattern_ranks(tangent.signature, list(first), depths, levels)
    if list(accumulate(lower)) != ranks or not all(
        map(tangent.witness.point.has_full_rank, blocks)
    ):
        return None
    heights = accumulate(sum(map(m.__lt__, depths)) for m in range(levels))
    return [0, *(height - rank for height, rank in zip(heights, ranks, strict=True))]


@twinned("pattern_ranks")
def _pattern_ranks(
    signature: Signature, first: list[int], depths: list[int], levels: int
) -> list[int]:
    """After each level, the most that the rank can be, if a row holds all lower derivatives too."""
    n, pattern, ends = len(first), [], []
    for m in range(levels):
        pattern += [
            [q * n + j for j, top in row.items() for q in range(top + m, first[j] - 1, -1)]
            for row, depth in zip(signature, depths, strict=True)
            if m < depth
        ]
        ends.append(len(pattern))
    found = matched_rows(pattern)
    return [bisect_left(found, end) for end in ends]
