"""The result of `reduce`."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from prolong.host.files import write_atomically
from prolong.model import Model
from prolong.reports.results import Result


@dataclass(frozen=True, kw_only=True)
class Reduction(Result):
    """`model` is the reduced model, and `states` names what it integrates, as the original does.

    The Kronecker form adds the map `back` to the original unknowns, the `condition` that must not
    vanish, the factors of its hypersurface, and the set W of [DJOSS].
    """

    form: str
    index: int
    order: int
    states: tuple[str, ...]
    text: str
    back: Mapping[str, str] | None = None
    condition: str | None = None
    components: tuple[str, ...] | None = None
    specialised: tuple[str, ...] | None = None
    _model: Model = field(repr=False, compare=False)

    @property
    def model(self) -> Model:
        return self._model

    def to_dict(self) -> dict[str, Any]:
        found = {key: value for key, value in super().to_dict().items() if value is not None}
        return {("model" if key == "text" else key): value for key, value in found.items()}

    def __str__(self) -> str:
        notes = [
            f"{self.file!r} in {self.form} form: index {self.index}, order {self.order}",
            *self._footer().split("\n"),
        ]
        return "".join(f"# {note}\n" for note in notes) + self.text

    def to_casadi(self) -> Any:
        return self.model.to_casadi()

    def save(self, path: str | os.PathLike[str]) -> None:
        write_atomically(path, str(self))

    def _repr_latex_(self) -> str:
        return self.model._repr_latex_()
