"""One compiled model: a form with a choice of states. Its mode and its parameters are arguments."""

import numpy as np

from prolong.host import kernel
from prolong.numerics.tape import Vector
from prolong.runtime.layout import Layout, Lowered
from prolong.runtime.memory import Jumps, RelationStates
from prolong.runtime.native.blocks import Block
from prolong.runtime.native.crossings import Crossings
from prolong.runtime.native.evaluator import Evaluator
from prolong.runtime.native.linearisation import Linearisation
from prolong.runtime.native.loop import Loop
from prolong.runtime.native.ode import Ode
from prolong.runtime.native.operations import WIDTH
from prolong.runtime.native.outputs import Outputs
from prolong.runtime.native.primitives import Code
from prolong.runtime.native.seams import Continuity, Seams
from prolong.runtime.native.spread import Spread
from prolong.runtime.native.switching import Switching
from prolong.runtime.native.watch import Watch
from prolong.runtime.x86 import machine_code
from prolong.solutions.start.states import States

# Fewer steps are interpreted, as writing their machine code would take longer than a usual run.
_WORTH_ASSEMBLING = 30


def _code(lowered: Lowered, layout: Layout, values: Vector) -> Code:
    scheduler = layout.scheduler
    steps = np.array(scheduler.steps, dtype=np.intp).reshape(-1, WIDTH)
    code = Code(steps, scheduler.bounds, values, lowered.program.callees, scheduler.arguments)
    is_worth_it = kernel.compiled and layout.cost >= _WORTH_ASSEMBLING
    if is_worth_it and (assembled := machine_code(steps, scheduler.bounds)) is not None:
        code.use(*assembled)
    return code


class Compiled:
    """`values`, `sizes` and `typical` are by slot, and begin with the leaves.

    Raises `ZeroDivisionError` if the equations cannot be solved for what the choice leaves bound.
    """

    def __init__(
        self, lowered: Lowered, choice: States, relations: RelationStates, jumps: Jumps
    ) -> None:
        self.lowered, self.choice = lowered, choice
        self.layout = layout = Layout(lowered, choice)
        self.values = values = np.array(layout.table.values)
        self.sizes, self.typical = np.zeros((2, len(values)))
        code, held = _code(lowered, layout, values), np.zeros(0)
        blocks = [Block(plan, code, values, self.sizes, self.typical) for plan in layout.blocks]
        held = held if lowered.plant is None else lowered.plant.held
        model = Evaluator(code, values, held, lowered.program, layout.stages, blocks)
        ode = Ode(
            model,
            Linearisation(lowered.problem.tape, *layout.linearised()),
            layout,
            values,
            self.sizes,
        )
        spread = Spread(ode, len(values), layout.spread)
        watch, continuity = (
            Watch(ode, spread, layout, relations),
            Continuity(ode, layout.continuous, jumps),
        )
        switching = Switching(ode, spread, continuity, layout, relations)
        self.loop = Loop(
            Crossings(ode, watch, values, layout.search),
            Seams(ode, continuity, layout, layout.search.stage),
            switching,
            Outputs(watch, switching, layout, self.typical),
            layout,
        )

    @property
    def point(self) -> Vector:
        """In the layout of its problem."""
        return self.values[: len(self.lowered.problem.leaves)].copy()
