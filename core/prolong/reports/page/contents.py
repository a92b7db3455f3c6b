"""What a report says, as plain data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from prolong.diagnosis.incidence import Incidence
from prolong.errors import ProlongError
from prolong.expressions.dae import Dae
from prolong.expressions.graph import Graph
from prolong.findings import Finding
from prolong.reports.analysis import Analysis
from prolong.reports.trajectories import InitialValues, Simulation


@dataclass
class Contents:
    """Without an `analysis`, `failure` says why. So does a text in place of another result."""

    # The model as it was given, and as it was analysed: in one mode, and without its assignments.
    whole: Dae
    model: Dae
    graph: Graph
    analysis: Analysis | None = None
    failure: ProlongError | None = None
    findings: tuple[Finding, ...] = ()
    # The equations that conflict, or in which terms cancel.
    marked: set[int] = field(default_factory=set)
    # The plain assignments that were put in, and so are not among the model's equations.
    removed: int = 0
    # Equation -> how often it is differentiated. None if that is not known.
    differentiated: Mapping[int, int] | None = None
    # Each hidden constraint, and the equations that it comes from.
    hidden: Sequence[tuple[int, Sequence[int]]] | None = None
    incidence: Incidence | None = None
    start: InitialValues | str = ""
    run: Simulation | None = None
    stopped: str = ""
