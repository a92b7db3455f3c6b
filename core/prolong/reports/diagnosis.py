"""The diagnosis of `analyze --explain`, in words."""

from dataclasses import astuple, dataclass, field, replace

from prolong.diagnosis.critical import Critical
from prolong.diagnosis.lines import Causes
from prolong.expressions.dae import Source
from prolong.formats.wording import in_spelling, line_list, shortened


@dataclass(frozen=True)
class CriticalValue(Critical):
    def __str__(self) -> str:
        return f"Where {self.condition} = 0: {self.outcome}."


@dataclass(frozen=True)
class Diagnosis(Causes):
    _source: Source = field(default_factory=Source, repr=False, compare=False)

    @staticmethod
    def of(causes: Causes, source: Source) -> "Diagnosis":
        values = causes.critical_values
        worded = values and tuple(CriticalValue(*astuple(value)) for value in values)
        return Diagnosis(**vars(replace(causes, critical_values=worded)), _source=source)

    def __str__(self) -> str:
        lines = []
        by_count: dict[int, list[int]] = {}
        for line, times in (self.differentiate or {}).items():
            by_count.setdefault(times, []).append(line)
        for times, group in sorted(by_count.items()):
            lines.append(
                f"Differentiate {line_list(group)}"
                f" {('once', 'twice')[times - 1] if times < 3 else f'{times} times'}."
            )
        if self.differentiate is not None and not self.differentiate:
            lines.append("No equation needs to be differentiated.")
        if self.dependent_lines:
            lines.append(
                f"Dependent equations: {line_list(self.dependent_lines)}."
                " One follows from the rest."
            )
        if self.undetermined:
            lines.append(f"Nothing determines {shortened(self.undetermined)}.")
        for found in self.cancellations:
            lines.append(
                f"Structural analysis misses that the terms in {shortened(found.terms)}"
                f" cancel in {line_list(found.lines)}."
            )
        if self.critical_values is None:
            lines.append("Special parameter values were not looked for: the model is too large.")
        text, source = "\n".join([*lines, *map(str, self.critical_values or ())]), self._source
        cancelling = (line for found in self.cancellations for line in found.lines)
        named = sorted(
            {*(self.differentiate or ()), *self.dependent_lines, *cancelling}
            & source.components.keys()
        )
        if named:
            places = [f"{source.components[line]} on line {line}" for line in named]
            text += f"\nDeclared there: {shortened(places, 20)}."
        return in_spelling(text, source.dotted)
