"""`--only`: which variables a run reports."""

import re
from collections.abc import Sequence

from prolong.errors import InputError
from prolong.expressions.dae import Dae, spelled
from prolong.formats.dae.reader import listed
from prolong.formats.wording import shortened


class Selection:
    """A pattern has `*` for any text and `?` for any sign. It may use either spelling."""

    def __init__(self, model: Dae, patterns: str | Sequence[str]) -> None:
        self._dotted, self._patterns = model.source.dotted, []
        names = [
            name + "'" * k
            for name, top in zip(model.unknowns, model.orders, strict=True)
            for k in range(top + 1)
        ]
        names += [own.name for own in model.events.discrete if own.kind in ("Boolean", "number")]
        for text in listed(patterns):
            # Brackets are those of a subscript.
            own = re.compile(
                re.escape(text.replace(" ", "")).replace(r"\*", ".*").replace(r"\?", ".")
            )
            if not any(self._fits(own, name) for name in names):
                known = shortened([spelled(self._dotted, name) for name in model.unknowns])
                raise InputError(f"--only: no variable matches '{text}'. The unknowns are {known}.")
            self._patterns.append(own)

    def _fits(self, pattern: re.Pattern[str], name: str) -> bool:
        return bool(pattern.fullmatch(name) or pattern.fullmatch(spelled(self._dotted, name)))

    def __call__(self, name: str) -> bool:
        return any(self._fits(pattern, name) for pattern in self._patterns)
