"""Where the reader is, for its messages, and how much more work it may do."""

from prolong.errors import InputError, LimitError, ProlongError
from prolong.expressions import limits
from prolong.formats.modelica.syntax import File, Place


class UnsupportedConstructError(InputError):
    """Valid Modelica that Prolong does not take."""


class Progress:
    """`origin` is the last place in the user's own file, and `owner` the component at work."""

    def __init__(self, place: Place) -> None:
        self.file: File = place.file
        self.place = self.origin = place
        self.owner = ""
        self._spent: dict[str, int] = {}

    def at(self, place: Place, origin: Place, owner: str) -> None:
        self.place, self.owner = place, owner
        self.origin = place if place.file is self.file else origin

    def save(self) -> tuple[Place, Place, str]:
        return self.place, self.origin, self.owner

    def error(self, message: str, kind: type[ProlongError] = InputError) -> ProlongError:
        if self.place.file is self.file:
            return kind(f"{self.place}: {message}")
        inside = f"in {self.owner}, " * bool(self.owner)
        return kind(f"{self.origin}: {inside}{message} It stands at {self.place}.")

    def unsupported(self, construct: str) -> ProlongError:
        return self.error(f"{construct} is not supported.", UnsupportedConstructError)

    def check_size(self, size: int, what: str = "an array of more than {} elements") -> None:
        if size > limits.ARRAY_ELEMENTS:
            raise self.error(f"{what.format(limits.ARRAY_ELEMENTS)}, the limit.", LimitError)

    def spend(self, what: str, amount: int = 1) -> None:
        self._spent[what] = self._spent.get(what, 0) + amount
        self.check_size(self._spent[what], what)
