"""Why a run ends early."""

from collections.abc import Sequence


class StoppedError(Exception):
    """`kind`, `names` and `equations` are for the finding: the unknowns and the equations at
    fault."""

    # Whether the solver failed, and not the model.
    is_numerical = True

    def __init__(
        self,
        time: float,
        reason: str,
        kind: str = "failed-run",
        names: Sequence[str] = (),
        equations: Sequence[int] = (),
    ) -> None:
        super().__init__(reason)
        self.time, self.kind, self.names, self.equations = time, kind, names, equations

    @property
    def is_unexplained(self) -> bool:
        return self.is_numerical and self.kind == "failed-run"


class ModelStoppedError(StoppedError):
    is_numerical = False
