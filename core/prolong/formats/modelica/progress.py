"""Where the reader is, for its messages; what rules were broken; how much more work it may do."""

from typing import NamedTuple

from prolong.errors import InputError, LimitError, ProlongError
from prolong.expressions import limits
from prolong.formats.modelica.syntax.tree import File, Place


class UnsupportedConstructError(InputError):
    """Valid Modelica that Prolong does not take."""


class CircularError(InputError):
    """Something is defined by itself."""


class Position(NamedTuple):
    """`origin` is the last place in the user's own file, and `owner` the component at work."""

    place: Place
    origin: Place
    owner: str


class Violation(NamedTuple):
    """A rule of the language that is broken. The message ends with the rule's section."""

    position: Position
    message: str
    names: tuple[str, ...] = ()


class Progress:
    def __init__(self, place: Place) -> None:
        self.file: File = place.file
        self.position = Position(place, place, "")
        self.violations: dict[tuple[Place, str], Violation] = {}
        self._spent: dict[str, int] = {}

    def at(self, place: Place, origin: Place, owner: str) -> None:
        self.position = Position(place, place if place.file is self.file else origin, owner)

    def move(self, place: Place) -> None:
        """Within the same component."""
        self.at(place, self.position.origin, self.position.owner)

    def violate(self, message: str, section: str, *names: str) -> None:
        violation = Violation(self.position, f"{message} (§{section}).", names)
        self.violations.setdefault((self.position.place, violation.message), violation)

    def error(self, message: str, kind: type[ProlongError] = InputError) -> ProlongError:
        place, origin, owner = self.position
        if place.file is self.file:
            return kind(f"{place}: {message}")
        inside = f"in {owner}, " if owner else ""
        return kind(f"{origin}: {inside}{message} It stands at {place}.")

    def unsupported(self, construct: str) -> ProlongError:
        return self.error(f"{construct} is not supported.", UnsupportedConstructError)

    def check_size(
        self,
        size: int,
        what: str = "an array of more than {} elements",
        most: int = limits.ARRAY_ELEMENTS,
    ) -> None:
        if size > most:
            raise self.error(f"{what.format(most)}, the limit.", LimitError)

    def spend(self, what: str, amount: int = 1, most: int = limits.ARRAY_ELEMENTS) -> None:
        self._spent[what] = self._spent.get(what, 0) + amount
        self.check_size(self._spent[what], what, most)
