"""The result of `analyze`."""

from collections import Counter
from dataclasses import astuple, dataclass, field, replace
from typing import TYPE_CHECKING, Any

from prolong.formats.wording import shortened
from prolong.index.generic import Bounds, HilbertKolchin
from prolong.reports.certificates import CONFIRMED
from prolong.reports.results import Result

if TYPE_CHECKING:
    from prolong.analysis.other_modes import Classes, OtherMode
    from prolong.reports.diagnosis import Diagnosis

_NOT_REAL = {
    False: "These solutions are complex: none of them is real.",
    None: "These solutions may be complex: no real one was found. A guess under initial: helps.",
}
_SCREENED = (
    "Other modes were screened by their Jacobians at one point, and analysed where those differ."
)
_GENERIC_KEYS = ("modified_sigma", "hilbert_kolchin", "bounds", "transcendence_basis", "split")


@dataclass(frozen=True)
class ComponentSummary:
    index: int
    sigma: int
    order: int
    differential_dimension: int


@dataclass(frozen=True)
class Split:
    """The unknowns as in Corollary 31 of [DJS]: W, ξ and η."""

    arbitrary: tuple[str, ...]
    differential: tuple[str, ...]
    algebraic: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Analysis(Result):
    """The figures of the reported component, and a summary of every component found."""

    index: int
    sigma: int
    order: int
    mu: tuple[int, ...]
    differential_dimension: int
    free_initial_values: tuple[str, ...]
    arbitrary_functions: tuple[str, ...]
    structural_index: int | None
    structural_order: int | None
    components: tuple[ComponentSummary, ...]
    picked_by_initial: bool = False
    # Whether the component has a real regular point. None if that is not known.
    real: bool | None = None
    # One mode of each other class that was found, and whether there is no further class.
    modes: "tuple[OtherMode, ...]" = ()
    modes_exhaustive: bool = True
    # Further classes, of which it is not shown whether they can hold.
    undecided_modes: "tuple[OtherMode, ...]" = ()
    modified_sigma: int | None = None
    hilbert_kolchin: HilbertKolchin | None = None
    bounds: Bounds | None = None
    transcendence_basis: tuple[str, ...] | None = None
    split: Split | None = None
    diagnosis: "Diagnosis | None" = None
    # If the checker was asked: "confirmed", or why it could say nothing.
    check: str | None = None
    _certificate: dict[str, Any] | None = field(default=None, repr=False, compare=False)
    _square: bool = field(default=True, repr=False)
    _switches: bool = field(default=False, repr=False)

    def with_assignments(self, count: int, index: int | None, order: int | None) -> "Analysis":
        """For the model that has as many more plain assignments, and those structural figures."""
        mu = self.mu if self.sigma else (*self.mu, 2 * self.mu[1])
        return replace(
            self,
            index=max(self.index, 1),
            sigma=max(self.sigma, 1),
            mu=(0, *(value + count for value in mu[1:])),
            structural_index=index,
            structural_order=order,
            components=tuple(
                replace(c, index=max(c.index, 1), sigma=max(c.sigma, 1)) for c in self.components
            ),
        )

    def with_modes(self, found: "Classes") -> "Analysis":
        notes = (*self.guarantee.assumptions, *[_SCREENED] * found.screened)
        return replace(
            self,
            modes=tuple(found.others.values()),
            undecided_modes=tuple(found.undecided.values()),
            modes_exhaustive=found.exhaustive,
            guarantee=replace(self.guarantee, assumptions=notes),
            _switches=True,
        )

    def to_dict(self) -> dict[str, Any]:
        found = super().to_dict()
        absent = [
            *(() if self.bounds else _GENERIC_KEYS),
            *(() if self.diagnosis else ["diagnosis"]),
            *(() if self.check else ["check"]),
        ]
        return {key: value for key, value in found.items() if key not in absent}

    def invariants(self) -> dict[str, Any]:
        keys = ("sigma", "order", "index", "mu", "differential_dimension", "modified_sigma")
        return {key: getattr(self, key) for key in keys}

    def __str__(self) -> str:
        lines = [
            f"{self.file}: index {self.index}, order {self.order}",
            f"  sigma {self.sigma}, mu {shortened([str(value) for value in self.mu], 24)}",
            f"  free initial values: {shortened(self.free_initial_values)}",
        ]
        if self.differential_dimension:
            lines.append(
                f"  differential dimension {self.differential_dimension}: the equations do not"
                f" determine {shortened(self.arbitrary_functions)}"
            )
        lines += [
            *self._realness_line(),
            *self._structural_line(),
            *self._component_lines(),
            *self._mode_lines(),
            *self._generic_lines(),
            *self._check_line(),
        ]
        diagnosis = [str(self.diagnosis)] if str(self.diagnosis or "") else []
        return "\n".join([lines[0], *map(self._spelled, [*lines[1:], *diagnosis, self._footer()])])

    def _realness_line(self) -> list[str]:
        return [] if self.real else [_NOT_REAL[self.real]]

    def _check_line(self) -> list[str]:
        if self.check == CONFIRMED:
            return ["The checker confirms the figures and the free values."]
        return [f"The checker could say nothing: {self.check}."] if self.check else []

    def _structural_line(self) -> list[str]:
        if self.structural_index is None:
            return ["Structural analysis would call this system singular."] if self._square else []
        if (self.structural_index, self.structural_order, 0) == (
            self.index,
            self.order,
            self.differential_dimension,
        ):
            return []
        return [
            f"Structural analysis would say index {self.structural_index}, order"
            f" {self.structural_order}."
        ]

    def _component_lines(self) -> list[str]:
        if len(self.components) < 2:
            return []
        which = "that initial: picks" if self.picked_by_initial else "of highest order"
        lines = [f"{len(self.components)} components. The figures above are for the one {which}."]
        for (index, sigma, order, dimension), count in Counter(
            map(astuple, self.components)
        ).most_common(8):
            arbitrary = f", differential dimension {dimension}" if dimension else ""
            lines.append(
                f"  index {index}, order {order}, sigma {sigma}{arbitrary}"
                + f" ({count} of them)" * (count > 1)
            )
        return lines

    def _mode_lines(self) -> list[str]:
        lines = []
        for mode in (*self.modes, *self.undecided_modes):
            figures = f"index {mode.index}, order {mode.order}"
            if mode.singular:
                cause = (
                    "there is no solution" if mode.index is None else "some unknowns are left open"
                )
                figures = f"the model is singular, as {cause}"
            doubt = "" if mode in self.modes else ", if that can hold"
            lines.append(f"Where {mode.condition}{doubt}: {figures}.")
        if not self.modes_exhaustive:
            none = "No mode with another index or order was found. " * (not lines)
            return [*lines, f"{none}The search of the modes was not exhaustive."]
        return lines or ["Every mode has this index and order."] * self._switches

    def _generic_lines(self) -> list[str]:
        if self.bounds is None or self.hilbert_kolchin is None or self.split is None:
            return []
        bounds, hilbert = self.bounds, self.hilbert_kolchin
        jacobi = "" if bounds.jacobi is None else f", Jacobi {bounds.jacobi}"
        modified = "" if self.modified_sigma is None else f"; modified sigma {self.modified_sigma}"
        return [
            "With generic right-hand sides:",
            f"  bounds on the order: Greenspan {bounds.greenspan}, Ritt {bounds.ritt}{jacobi}",
            f"  bound on sigma {bounds.sigma}{modified}",
            f"  Hilbert-Kolchin function {', '.join(map(str, hilbert.function))}, ...; polynomial"
            f" {hilbert.polynomial} from {hilbert.regularity} on (bound"
            f" {hilbert.regularity_bound})",
            f"  transcendence basis: {shortened(self.split.arbitrary)}; differential:"
            f" {shortened(self.split.differential)}; algebraic: {shortened(self.split.algebraic)}",
        ]

    def _repr_latex_(self) -> str:
        mu = ", ".join(map(str, self.mu))
        return (
            f"$\\text{{index}} = {self.index},\\quad \\text{{order}} = {self.order},\\quad"
            f" \\sigma = {self.sigma},\\quad \\mu = ({mu})\\quad \\text{{({self.guarantee.kind})}}$"
        )
