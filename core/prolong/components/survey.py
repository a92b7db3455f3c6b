"""The components that were found, and the one that a model means."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from prolong.algebra.signs import never_zero
from prolong.components.sampling import Component
from prolong.components.search import Census, lies_on
from prolong.solutions.system import System


@dataclass
class Survey:
    census: Census
    main: Component
    # Whether the guess ruled out some other component.
    picked: bool = False
    notes: list[str] = field(default_factory=list)

    @staticmethod
    def of_largest(census: Census) -> "Survey":
        return Survey(census, largest(census.components))

    def choice_notes(self) -> list[str]:
        if (count := len(self.census.components)) < 2:
            return []
        which = "that initial: picks" if self.picked else "of highest order"
        return [f"Of {count} components, this is for the one {which}."]

    def __str__(self) -> str:
        figures, count = self.main.figures, len(self.census.components)
        others = f", one of {count} components" if count > 1 else ""
        return f"index {figures.index}, order {figures.order}{others}"


def largest(components: Sequence[Component]) -> Component:
    return max(components, key=lambda component: component.figures)


def merged(system: System, exact: Census, real: list[Component]) -> Census:
    """Each real component once, in place of the exact one that it lies on and as sure as that."""
    left, kept = list(exact.components), list[Component]()
    for component in real:
        same = [other for other in exact.components if other.figures == component.figures]
        if same:
            component.kind, component.algebraic = same[0].kind, True
        twin = next((o for o in same if o in left and lies_on(component, o.equations)), None)
        if twin is not None:
            left.remove(twin)
        elif any(other.figures == component.figures for other in kept):
            continue
        elif unclaimed := [other for other in same if other in left]:
            left.remove(unclaimed[0])
        kept.append(component)
    exhaustive = exact.exhaustive
    if system.has_sheets:
        # What no real point was found on is on another sheet, or was missed.
        exhaustive &= all(never_zero(system.graph, o.equations) is not None for o in left)
        left = []
    return replace(exact, components=kept + left, exhaustive=exhaustive)
