"""What an expression sees beside the names of its class."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from prolong.formats.modelica.arrays import Value
from prolong.formats.modelica.instances import Scope

if TYPE_CHECKING:
    from prolong.formats.modelica.components import Variable
    from prolong.formats.modelica.functions import Frame


@dataclass(frozen=True)
class Context:
    scope: Scope
    # Whether a relation makes events (§8.5).
    events: bool = False
    indices: Mapping[str, Value] = field(default_factory=dict)
    # The product of the lengths of the loops around it.
    turns: int = 1
    # The variables of a function, or those that the algorithm of a model has assigned.
    frame: "Frame | None" = None
    assigned: "dict[Variable, Value] | None" = None

    @property
    def folds(self) -> bool:
        """Whether 0*x is 0. In a user's own equation the terms stay as they were written."""
        return self.scope.in_library or self.frame is not None
