"""Where the parts of a model that was made of components came from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

# The kinds of equation that nobody wrote as such: one of a `connect`, and the 0 of an open flow.
CONNECTION, OPEN_FLOW = "connection", "open flow"


class Origin(NamedTuple):
    """Of an equation. `owner` is the component whose class has it."""

    file: str
    line: int
    owner: str
    in_library: bool
    kind: str = ""


class Part(NamedTuple):
    """A component. `line` is the last in the user's file that leads to it."""

    line: int
    class_name: str
    in_library: bool


class Terminal(NamedTuple):
    """An unknown that a component shows to others. `role` is flow, potential, input, output, or
    `tied` for a potential of an overdetermined type, which has no level."""

    component: str
    connector: str
    role: str


@dataclass(frozen=True)
class Origins:
    equations: tuple[Origin, ...] = ()
    parts: Mapping[str, Part] = field(default_factory=dict)
    # By the unknown's name.
    terminals: Mapping[str, Terminal] = field(default_factory=dict)
    # A parameter to which the user gave the value 0 -> whether that has erased a term.
    zeros: Mapping[str, bool] = field(default_factory=dict)
    # What overdetermined connectors add to the count of equations under some names (§9.4).
    slack: Mapping[str, int] = field(default_factory=dict)
