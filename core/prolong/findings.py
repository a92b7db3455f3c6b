"""What is wrong with a model, in the modeller's terms."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Place:
    file: str
    line: int | None = None
    component: str | None = None


@dataclass(frozen=True)
class Finding:
    """`severity` is `error` if the model has no solution or no unique one, and else `warning`.

    `names` and `places` put the first suspect first. `verified` says whether the model was
    analysed with the `fix`, and found sound.
    """

    kind: str
    severity: str
    message: str
    names: tuple[str, ...] = ()
    places: tuple[Place, ...] = ()
    fix: str | None = None
    verified: bool = False
