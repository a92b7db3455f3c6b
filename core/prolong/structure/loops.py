"""How many nonlinear equations must be solved together."""

from prolong.expressions.graph import JET, Graph
from prolong.structure.matching import maximum_matching, triangular_blocks
from prolong.structure.offsets import Offsets, Signature, leading_pattern


def has_nonlinear_loop(
    graph: Graph, equations: list[int], signature: Signature, offsets: Offsets, size: int
) -> bool:
    """Whether a block has more than `size` equations that are nonlinear in their own unknowns."""
    undifferentiated = [i for i, shift in enumerate(offsets.c) if not shift]
    if offsets.surplus or len(undifferentiated) <= size:
        return False
    tops = [graph.node(JET, *top) for top in offsets.d.items()]
    degrees = graph.degrees([equations[i] for i in undifferentiated], tops)
    curved = {i for i, degree in zip(undifferentiated, degrees, strict=True) if degree > 1}
    if len(curved) <= size:
        return False
    pattern = leading_pattern(signature, offsets)
    blocks = triangular_blocks(pattern, maximum_matching(pattern))
    return any(len(curved.intersection(block)) > size for block in blocks)
