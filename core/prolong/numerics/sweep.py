"""All the gradients of a `Program` in one reverse sweep, over the pairs of an expression and a
node that it holds."""

from collections import defaultdict
from collections.abc import Callable
from functools import partial
from itertools import pairwise

import numpy as np

from prolong.expressions.floats import DROP, KEEP
from prolong.expressions.graph import ADD, APPLY, ARGUMENT, DIV, MUL, STEPS, SUB
from prolong.host.kernel import twinned
from prolong.numerics.program import Places, Program, Vector, run_steps, step_slopes


class Sweep:
    """Pair 0 is the seed. Each other pair sums the shares that its parents' pairs give it.

    A row of `shares` is a pair, the pair that gives to it, and the place of the slope between them.
    `slots` and `rows` say what each pair after the seed is of.
    """

    def __init__(self, program: Program) -> None:
        self.program, (ops, left, right, _) = program, program.steps.T
        count, size = max(len(program.outputs), 1), len(program.blank)
        padding = np.zeros(program.first, dtype=np.intp)
        # Nothing has a slope in a condition.
        left = np.where(np.isin(ops, STEPS), -1, left)
        right = np.where(np.isin(ops, (ADD, SUB, MUL, DIV, ARGUMENT, APPLY)), right, -1)
        operands = [np.concatenate([padding, side]) for side in (left, right)]
        deepest = int(program.depths.max(initial=0))
        # NumPy sorts short integers by radix.
        depths = np.concatenate([padding, program.depths]).astype(np.min_scalar_type(-deepest - 1))
        waiting: defaultdict[int, list[Places]] = defaultdict(list)

        def send(slots: Places, rows: Places, sources: Places, slopes: Places) -> None:
            is_variable = (slots >= 0) & (slots <= program.count)
            live = np.flatnonzero((slots >= program.first) | is_variable)
            live = live[np.argsort(depths[slots[live]], kind="stable")]
            slots = slots[live]
            shares = np.array([slots * count + rows[live], sources[live], slopes[live]])
            levels = depths[slots]
            for low, high in pairwise(np.flatnonzero(np.diff(levels, prepend=-1, append=-1))):
                waiting[int(levels[low])].append(shares[:, low:high])

        rows = np.arange(len(program.outputs))
        send(program.outputs, rows, 0 * rows, 0 * rows + 2 * size)
        parts, keys, done = [], [], 1
        for level in range(deepest, -1, -1):
            shares = np.concatenate(waiting.pop(level, [np.zeros((3, 0), dtype=np.intp)]), axis=1)
            pairs, target = np.unique(shares[0], return_inverse=True)
            parts.append(np.column_stack([done + target, shares[1], shares[2]]))
            keys.append(pairs)
            slots, rows = np.divmod(pairs, count)
            for side in (0, 1) if level else ():
                send(operands[side][slots], rows, done + np.arange(len(pairs)), slots + side * size)
            done += len(pairs)
        self.shares = np.concatenate(parts)
        self.slots, self.rows = np.divmod(np.concatenate(keys), count)

    def weights(self, values: Vector, errors: Vector | None = None) -> Vector:
        """Those of the pairs after the seed. It fills in the steps' `values` on its way.

        `errors` are relative ones for the slopes of calls, by slot.
        """
        program = self.program
        slopes, weights = np.empty(2 * len(values) + 1), np.empty(len(self.slots) + 1)
        slopes[-1] = weights[0] = 1
        run_steps(program.steps, program.first, values, program.callees)
        step_slopes(program.steps[: program.needed], program.first, values, slopes)
        if errors is not None:
            links = program.first + np.flatnonzero(program.steps[:, 0] == ARGUMENT)
            slopes[len(values) + links] *= 1 + errors[links]
        _accumulate(self.shares, weights, slopes, program.has_choices)
        return weights[1:]

    def reach(self, values: Vector) -> Vector:
        """As `weights`, with 1 for each slope but those that are 0 at every point."""
        program, size = self.program, len(values)
        ops, left, right, _ = program.steps.T
        # With each step a sum, what depends on a variable or on the time is positive.
        sums = np.column_stack([0 * ops + ADD, left, np.where(ops < ADD, left, right), 0 * ops])
        varying = 1.0 * (np.arange(size) <= program.count)
        run_steps(sums, program.first, varying)
        run_steps(program.steps, program.first, values, program.callees)
        is_zero, is_true = ((varying == 0) & own for own in (values == 0, values != 0))
        second = sums[:, 2]
        slopes, weights = np.ones(2 * size + 1), np.ones(len(self.slots) + 1)
        slopes[program.first : size] = ~np.select(
            [np.isin(ops, (MUL, KEEP)), ops == DROP], [is_zero[second], is_true[second]], False
        )
        slopes[size + program.first : -1] = ~(np.isin(ops, (MUL, DIV)) & is_zero[left])
        _accumulate(self.shares, weights, slopes, True)
        return weights[1:]


class RepeatedSweep:
    """A sweep on arrays that stay. The caller writes the variables, the time and the
    discrete variables at the places `reads` into `values`."""

    def __init__(self, sweep: Sweep) -> None:
        program, self.slots, self.rows = sweep.program, sweep.slots, sweep.rows
        self.values, self.weights = program.blank.copy(), np.ones(len(sweep.slots) + 1)
        slopes, self.reads = np.ones(2 * len(self.values) + 1), program.reads
        # Each of these is a function in C, if there is a kernel.
        self.calls: list[Callable[[], object]] = [
            partial(run_steps, program.steps, program.first, self.values, program.callees),
            partial(
                step_slopes, program.steps[: program.needed], program.first, self.values, slopes
            ),
            partial(_accumulate, sweep.shares, self.weights, slopes, program.has_choices),
        ]


@twinned("sweep")
def _accumulate(shares: Places, weights: Vector, slopes: Vector, has_choices: bool) -> None:
    sums, local = [1.0] + [0.0] * (len(weights) - 1), slopes.tolist()
    for pair, source, place in shares.tolist():
        # A branch that is not taken may have no value.
        if not has_choices or (sums[source] and local[place]):
            sums[pair] += sums[source] * local[place]
    weights[:] = sums
