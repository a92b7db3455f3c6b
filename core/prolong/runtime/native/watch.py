"""The gaps that end a step where they cross 0: those of relations, and the arguments of roots.

A gap counts as crossed once it has passed 0 by a band, which is a small share of its tolerance. So
the values after an event are clearly on the new side.
"""

from math import inf
from typing import Any

from prolong.runtime.native.accuracy import BAND, NOISE, SLIGHT
from prolong.runtime.native.arrays import Floats, Ints
from prolong.runtime.native.ode import Ode
from prolong.runtime.native.primitives import Native
from prolong.runtime.native.spread import Spread

# How many tolerances an argument may leave its domain by.
_OUTSIDE = 1e3
# A relation chatters if it switches the model so often in a row with no swing.
_CHATTERS = 40
_FAIR = 1e-3


class Watch(Native):
    """The first `relations` of the `count` gaps are those of the relations at `places`."""

    ode: Ode
    spread: Spread
    values: Floats
    count: int
    relations: int
    slots: Ints
    places: Ints
    # Where the truth of relation 0 is held.
    first_truth: int
    signs: Floats
    tolerances: Floats
    bands: Floats
    # The part of each band that is for its start and its drift, and that with its rounding errors.
    allowances: Floats
    offsets: Floats
    depths: Floats
    # How far each is from being crossed, as of the last call of `has_crossed`.
    margins: Floats
    # By relation, from `RelationStates`.
    widths: Floats
    swings: Floats
    flutter: Floats
    returning: Floats
    drifts: Floats
    slack: Floats
    crossed: Floats

    def __init__(self, ode: Ode, spread: Spread, layout: Any, states: Any) -> None:
        self.ode, self.spread, self.values = ode, spread, ode.values
        self.count, self.relations = (
            len(layout.watched) + len(layout.radicands),
            len(layout.watched),
        )
        self.slots = self.ints([layout.gaps[k] for k in layout.watched] + layout.radicands)
        self.places, self.first_truth = self.ints(layout.watched), layout.first_truth
        self.signs, self.tolerances = self.new_floats(self.count), self.new_floats(self.count)
        self.bands, self.offsets = self.new_floats(self.count), self.new_floats(self.count)
        self.allowances = self.new_floats(self.count)
        self.depths, self.margins = self.new_floats(self.count), self.new_floats(self.count)
        self.widths, self.swings = self.floats(states.widths), self.floats(states.swings)
        self.flutter, self.returning = self.floats(states.flutter), self.floats(states.returning)
        self.drifts, self.slack = self.floats(states.drifts), self.floats(states.slack)
        self.crossed = self.floats(states.crossed)

    def inside(self, k: int) -> float:
        return self.signs[k] * self.values[self.slots[k]]

    def arm(self) -> int:
        """In a new mode. A gap that begins a little on the wrong side may stay there."""
        if not self.count:
            return 0
        for k in range(self.count):
            self.signs[k], self.allowances[k] = 1.0, 0.0
            if k < self.relations:
                self.signs[k] -= 2 * self.ode.model.held[self.first_truth + 2 * self.places[k]]
                self.allowances[k] += max(self.drifts[self.places[k]], 0.0)
                self.allowances[k] -= 2 * self.inside(k) if self.inside(k) < 0 else 0.0
        self.refresh()
        for k in range(self.relations):
            self.depths[k] = max(self.inside(k), self.bands[k])
            if not self.inside(k) < SLIGHT * self.tolerances[k]:
                self.returning[self.places[k]] = 0.0
        self.has_crossed()
        return 0

    def is_returning(self) -> bool:
        for k in range(self.relations):
            if self.returning[self.places[k]] != 0:
                return True
        return False

    def note_gaps(self) -> int:
        for k in range(self.relations):
            self.margins[k] = self.inside(k)
        return 0

    def keep_returning(self, has_values: bool) -> int:
        """Just after those notes: only a gap that heads for its boundary was turned back."""
        for k in range(self.relations):
            if not (has_values and self.inside(k) < self.margins[k]):
                self.returning[self.places[k]] = 0.0
        return 0

    def refresh(self) -> int:
        """The tolerances grow with the sizes."""
        self.spread.of_rounding()
        for k in range(self.count):
            self.offsets[k] = self.allowances[k] + 4 * self.spread.errors[self.slots[k]]
        self.spread.of_tolerances(NOISE)
        for k in range(self.count):
            self.tolerances[k] = self.spread.errors[self.slots[k]] + self.ode.atol * self._size(k)
            width = self.widths[self.places[k]] if k < self.relations else _OUTSIDE
            self.bands[k] = width * self.tolerances[k] + self.offsets[k]
            if k < self.relations:
                self.slack[self.places[k]] = width * self.tolerances[k] / 2
        return 0

    def _size(self, k: int) -> float:
        """An unknown that a block gives has no tolerance, so the gap's own size stands in."""
        return self.ode.sizes[self.slots[k]] if self.ode.follows_units else 1.0

    def has_crossed(self) -> bool:
        has_crossed = False
        for k in range(self.count):
            inside = self.inside(k)
            margin = inside + self.bands[k] if inside < inf else inf
            if k < self.relations:
                place = self.places[k]
                if inside > self.swings[place]:
                    self.swings[place] = inside
                # After a reset that turned it back, a gap must get out before it may go on.
                if self.returning[place] != 0:
                    margin = min(margin, 4 * self.depths[k] - inside)
            self.margins[k], has_crossed = margin, has_crossed or margin < 0
        return has_crossed

    def has_overstayed(self) -> bool:
        """After a step. The tolerance of a stiff state's rate may be as large as the rate itself.
        So a band that hides a fair share of its gap's size shrinks, until the gap has crossed
        it."""
        has_overstayed = False
        for k in range(self.relations):
            depth = -self.inside(k) - self.offsets[k]
            if depth > _FAIR * self.ode.sizes[self.slots[k]]:
                self.bands[k] = self.offsets[k] + (self.bands[k] - self.offsets[k]) / 8
                if self.inside(k) + self.bands[k] < 0:
                    self.flutter[self.places[k]], has_overstayed = 0.0, True
        return has_overstayed

    def has_left_a_domain(self, band: float) -> bool:
        """By more than this share of the band."""
        for k in range(self.relations, self.count):
            if self.inside(k) < -band * self.bands[k]:
                return True
        return False

    def note_crossings(self) -> int:
        for k in range(self.relations):
            self.crossed[self.places[k]] = 1.0 if self.margins[k] < 0 else 0.0
        return 0

    def is_chattering(self, changed: Floats, has_moved: bool, was_reset: bool) -> bool:
        """After an event. A relation that only hovers at 0 gets a wider band."""
        chatters = False
        for k in range(self.relations):
            place = self.places[k]
            self.returning[place] = self.crossed[place] if was_reset else 0.0
            if self.crossed[place] != 0:
                is_calm = self.swings[place] <= SLIGHT * self.tolerances[k]
                hovers = is_calm or changed[place] == 0
                self.widths[place] = min(10 * self.widths[place], 1.0) if hovers else BAND
                self.flutter[place] = self.flutter[place] + has_moved if is_calm else 0.0
                self.swings[place] = 0.0
                chatters = chatters or self.flutter[place] > _CHATTERS
        return chatters
