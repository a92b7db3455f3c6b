"""Which of the user's zeros keeps a model from being read, as by a division."""

from collections.abc import Callable, Iterator, Mapping
from itertools import takewhile

from prolong.errors import ProlongError
from prolong.findings import ORDINARY, Finding
from prolong.formats.modelica.lower.model import places_of
from prolong.formats.modelica.progress import Position

# Each try reads the model again.
_MOST_TRIES = 4


def _shared(name: str, other: str) -> int:
    pairs = zip(name.split("."), other.split("."), strict=False)
    return len(list(takewhile(lambda pair: pair[0] == pair[1], pairs)))


def blamed_zeros(
    zeroed: Mapping[str, Position], owner: str, read: Callable[[Mapping[str, object]], object]
) -> Iterator[Finding]:
    """`owner` is the component in which reading failed, and `read` takes other values."""
    nearest = sorted(zeroed, key=lambda name: _shared(name, owner))[::-1]
    for name in nearest[:_MOST_TRIES]:
        try:
            read({name: ORDINARY})
        except ProlongError:
            continue
        message, fix = f"{name} = 0 leaves the model undefined.", f"Give {name} another value."
        yield Finding("singular-value", "error", message, (name,), places_of(zeroed[name]), fix)
        return
