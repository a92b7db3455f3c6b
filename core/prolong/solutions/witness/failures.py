"""Why a search for a witness can end without one. None of these says that no solution exists."""

from prolong.engines.point import Point


class NoWitnessError(Exception):
    """This attempt found no witness."""


class UnluckyDrawError(NoWitnessError):
    """Another prime or other random values may well succeed."""


class SingularError(NoWitnessError):
    """The Jacobian of the highest derivatives lost rank on the equations solved so far."""

    def __init__(self, point: Point, settled: set[int]) -> None:
        super().__init__("the equations are singular on their own solutions")
        self.point = point
        self.settled = settled


class ConflictError(NoWitnessError):
    """A combination of these equations holds no unknown, and is not zero."""

    def __init__(self, equations: list[int]) -> None:
        super().__init__("the equations seem to contradict each other")
        self.equations = equations


class IdentityError(NoWitnessError):
    """The model's functions may satisfy an identity that their algebraic form does not keep."""

    def __init__(self) -> None:
        super().__init__("the arguments of the model's functions are related along its solutions")


class RedundantError(NoWitnessError):
    """These rows follow from the others on the solutions that were found."""

    def __init__(self, rows: list[int]) -> None:
        super().__init__("some equations follow from the others")
        self.rows = rows
