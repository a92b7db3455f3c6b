"""All the gradients of some `Layers` in one reverse sweep, over the pairs of an expression and a
node that it holds."""

from collections import defaultdict
from itertools import pairwise

import numpy as np

from prolong.expressions.graph import ADD, DIV, PAIR
from prolong.host import kernel
from prolong.solutions.start.layers import Layers, Places, Vector


class Sweep:
    """Pair 0 is the seed. Each other pair sums the shares that its parents' pairs give it.

    A row of `shares` is a pair, the pair that gives to it, and the place of the slope between them.
    `slots` and `rows` say what each pair after the seed is of.
    """

    def __init__(self, layers: Layers) -> None:
        self.layers, (ops, left, right) = layers, layers.steps.T
        count, size = max(len(layers.outputs), 1), len(layers.blank)
        padding = np.zeros(layers.first, dtype=np.intp)
        # Nothing has a slope in a condition.
        left = np.where((ops > DIV) & (ops < PAIR), -1, left)
        right = np.where((ops < ADD) | (ops > DIV), -1, right)
        operands = [np.concatenate([padding, side]) for side in (left, right)]
        deepest = int(layers.depths.max(initial=0))
        # NumPy sorts short integers by radix.
        depths = np.concatenate([padding, layers.depths]).astype(np.min_scalar_type(-deepest - 1))
        waiting: defaultdict[int, list[Places]] = defaultdict(list)

        def send(slots: Places, rows: Places, sources: Places, slopes: Places) -> None:
            live = np.flatnonzero(
                (slots >= layers.first) | ((slots >= 0) & (slots <= layers.count))
            )
            live = live[np.argsort(depths[slots[live]], kind="stable")]
            slots = slots[live]
            shares = np.array([slots * count + rows[live], sources[live], slopes[live]])
            levels = depths[slots]
            for low, high in pairwise(np.flatnonzero(np.diff(levels, prepend=-1, append=-1))):
                waiting[int(levels[low])].append(shares[:, low:high])

        rows = np.arange(len(layers.outputs))
        send(layers.outputs, rows, 0 * rows, 0 * rows + 2 * size)
        parts, keys, done = [], [], 1
        for level in range(deepest, -1, -1):
            shares = np.concatenate(waiting.pop(level, [np.zeros((3, 0), dtype=np.intp)]), axis=1)
            own, target = np.unique(shares[0], return_inverse=True)
            parts.append(np.column_stack([done + target, shares[1], shares[2]]))
            keys.append(own)
            slots, rows = np.divmod(own, count)
            for side in (0, 1) if level else ():
                send(operands[side][slots], rows, done + np.arange(len(own)), slots + side * size)
            done += len(own)
        self.shares, self._ends = np.concatenate(parts), np.cumsum([0, *map(len, parts)])
        self.slots, self.rows = np.divmod(np.concatenate(keys), count)

    def weights(self, values: Vector) -> Vector:
        """Those of the pairs after the seed. It fills in the steps' `values` on its way."""
        size, guarded = len(values), self.layers.guarded
        slopes, weights = np.ones(2 * size + 1), np.ones(len(self.slots) + 1)
        self.layers.run(values, slopes[:-1].reshape(2, size))
        if kernel.compiled:
            kernel.compiled.sweep(self.shares, weights, slopes, guarded)
            return weights[1:]
        done = 1
        for low, high in pairwise(self._ends):
            pairs, sources, places = self.shares[low:high].T
            above, local = weights[sources], slopes[places]
            shares = above * local
            if guarded:
                # A branch that is not taken may have no value.
                shares[(above == 0) | (local == 0)] = 0
            sums = np.bincount(pairs - done, shares)
            weights[done : done + len(sums)], done = sums, done + len(sums)
        return weights[1:]
