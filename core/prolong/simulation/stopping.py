"""Why a run ends early."""


class StoppedError(Exception):
    # Whether the solver failed, and not the model.
    is_numerical = True

    def __init__(self, time: float, reason: str) -> None:
        super().__init__(reason)
        self.time = time
