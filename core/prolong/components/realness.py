"""Whether a component that algebra found over the complex numbers has a real regular point."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import islice

from prolong.algebra.functions import AlgebraicForm
from prolong.algebra.signs import never_zero
from prolong.components.sampling import Component
from prolong.expressions.calculus import derivative
from prolong.expressions.graph import JET
from prolong.index.tangent import WitnessTangent
from prolong.solutions.real_roots import solves_in_order
from prolong.solutions.system import System
from prolong.solutions.witness.failures import NoWitnessError
from prolong.solutions.witness.series import Witness
from prolong.strategy import SMALL, TINY


def is_real(system: System, component: Component) -> bool | None:
    """None if neither a point nor a proof that there is none was found."""
    if component.start is not None or all(system.linear):
        return True
    graph, tangent = system.graph, component.tangent
    witness = tangent.witness if isinstance(tangent, WitnessTangent) else None
    if witness is not None and component.algebraic and not component.special:
        assert isinstance(tangent, WitnessTangent)
        if not system.has_sheets and solves_in_order(graph, _steps(witness, tangent.functions)):
            return True
    if len(system.equations) <= SMALL:
        known = [*system.written, *component.equations]
        if witness is not None:
            rows = witness.form.constraints + witness.form.rows
            assert isinstance(tangent, WitnessTangent)
            known += rows if tangent.functions is None else tangent.functions.restore(rows)
        if never_zero(graph, known) is not None:
            return False
        from prolong.components.following import explore

        with suppress(NoWitnessError):
            small = len(system.equations) <= TINY
            found = explore(system, component.equations, 4 if small else 1, thorough=small)
            if any(other.figures == component.figures for other in found):
                return True
    return None


def _steps(
    witness: Witness, functions: AlgebraicForm | None
) -> list[tuple[list[int], Sequence[int]]]:
    """The witness's blocks in the model's own functions, without linear ones at the end.

    Those are regular at the witness, and so at almost all real points of the earlier ones.
    """
    blocks, form = list(witness.blocks), witness.form
    if functions is None:
        while blocks and blocks[-1].linear:
            blocks.pop()
        return [(block.equations, block.solved if block.linear else ()) for block in blocks]
    graph, definitions = form.graph, set(functions.definitions)
    pairs = zip(form.rows, form.offsets.c, strict=True)
    trivial = {derivative(graph, r, k) for r, c in pairs if r in definitions for k in range(c + 1)}
    steps = [[e for e in block.equations if e not in trivial] for block in blocks]
    # A highest derivative may stand linearly only as long as its function is an unknown.
    tops = [graph.node(JET, j, order) for j, order in form.offsets.d.items()]
    inner = graph.degrees([atom.argument for atom in functions.atoms], tops)
    if form.is_quasilinear and any(inner):
        steps.append([e for e in form.top if e not in trivial])
    restored = iter(functions.restore([equation for step in steps for equation in step]))
    return [(list(islice(restored, len(step))), ()) for step in steps if step]
