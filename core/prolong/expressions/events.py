"""What a model does at events: its discrete variables, its resets, and its checks."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

# It begins the names of the variables that hold a piece of a measured input.
SAMPLE = "sample_of_"


class Discrete(NamedTuple):
    """A variable that changes only at events. All but its name and kind are nodes.

    A `left limit` is the value that a continuous expression had just before the event. One of
    the kind `end` becomes 1 at the end of a run.
    """

    name: str
    kind: str  # Boolean, number, hidden, left limit or end
    start: int
    # Its value at an event, from other values and from those before the event.
    update: int
    # What the model's start makes of it, and of its value before the start.
    first: int
    before: int


class Reset(NamedTuple):
    """At an event where the condition holds, the target takes the value."""

    line: int
    target: int
    condition: int
    value: int


class Check(NamedTuple):
    """The run ends where the condition holds: as a failure, or else as the model wishes."""

    message: str
    fails: bool
    # Whether it stands in a `when`, and so holds for one round of an event only.
    fleeting: bool
    condition: int


class Delay(NamedTuple):
    """The routine `code` reads the signal's past. The others are nodes: the lag with its limit, and
    the discrete variable that counts the segments of a `History`."""

    code: int
    signal: int
    lag: int
    longest: int
    segment: int


@dataclass(frozen=True)
class Events:
    discrete: tuple[Discrete, ...] = ()
    resets: tuple[Reset, ...] = ()
    checks: tuple[Check, ...] = ()
    # The expressions with switches whose derivative was taken, and that therefore must not jump.
    continuous: tuple[int, ...] = ()
    # What the model asks to have as states. A reset leaves them as they are, if it can.
    preferred: tuple[int, ...] = ()
    delays: tuple[Delay, ...] = ()

    def nodes(self) -> Iterator[int]:
        for variable in self.discrete:
            yield from variable[2:]
        for reset in self.resets:
            yield from reset[1:]
        yield from (check.condition for check in self.checks)
        yield from self.continuous
        yield from self.preferred
        for delay in self.delays:
            yield from delay[1:]

    def mapped(self, image: Callable[[int], int]) -> "Events":
        return Events(
            tuple(Discrete(v.name, v.kind, *map(image, v[2:])) for v in self.discrete),
            tuple(Reset(reset.line, *map(image, reset[1:])) for reset in self.resets),
            tuple(check._replace(condition=image(check.condition)) for check in self.checks),
            tuple(map(image, self.continuous)),
            tuple(map(image, self.preferred)),
            tuple(Delay(delay.code, *map(image, delay[1:])) for delay in self.delays),
        )
