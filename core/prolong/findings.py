"""What is wrong with a model, in the modeller's terms."""

from dataclasses import dataclass

# The value that a fix tries for a parameter. 1 or 2 could be a coincidence of its own.
ORDINARY = 1.25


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

    @property
    def advice(self) -> str:
        checked = " Verified: the model is sound with that change." if self.verified else ""
        return f"{self.fix or ''}{checked}"
