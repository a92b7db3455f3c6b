"""What an expression sees beside the names of its class."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

from prolong.formats.modelica.flatten.values import Value
from prolong.formats.modelica.instances.components import Variable
from prolong.formats.modelica.instances.scopes import Scope

if TYPE_CHECKING:
    from prolong.formats.modelica.flatten.frames import Frame


class Context(NamedTuple):
    scope: Scope
    # Whether a relation makes events (§8.5).
    events: bool = False
    indices: Mapping[str, Value] = {}
    # The product of the lengths of the loops around it.
    turns: int = 1
    # The variables of a function, or those that the algorithm of a model has assigned.
    frame: "Frame | None" = None
    assigned: "Mapping[str | Variable, Value] | None" = None

    @property
    def folds(self) -> bool:
        """Whether 0*x is 0. In a user's own equation the terms stay as they were written."""
        return (
            self.frame is not None
            or self.scope.in_library
            or self.scope.instance.progress.file.is_flattened
        )

    @property
    def without_events(self) -> "Context":
        return self._replace(events=False)
