"""The parameters whose present values change the index or the order, or nearly do."""

from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from itertools import islice

from prolong.diagnosis.parts import Parts
from prolong.diagnosis.pencil import Figures, Pencil, generic, whole_cone
from prolong.errors import ProlongError
from prolong.expressions.dae import OPEN, Dae
from prolong.expressions.graph import ADD, NAMED, PARAMETER, SUB
from prolong.findings import Finding
from prolong.formats.wording import shortened
from prolong.modes.parameters import with_values
from prolong.strategy import SMALL

# A difference below this share of its terms is close to 0.
_CLOSE = Fraction(1, 10**6)
_MOST_FOUND = 4
_MOST_CLOSE = 8

_State = tuple[int, Figures | None]


def _with_open(model: Dae, names: list[str]) -> Dae:
    """One that shapes the model cannot be left open. It is found by halving, and keeps its 0."""
    try:
        return with_values(model, dict.fromkeys(names, OPEN))
    except ProlongError:
        for half in (names[: len(names) // 2], names[len(names) // 2 :]) if names[1:] else ():
            model = _with_open(model, half)
        return model


class SingularValues:
    """`nodes` has the node of each parameter that is tried, in `model`."""

    def __init__(self, given: Dae, parts: Parts, is_doubtful: bool) -> None:
        self.parts, self.model, self.present = parts, given, dict[int, int]()
        erasing = given.source.origins.zeros
        if zeros := [name for name in erasing if erasing[name] or is_doubtful]:
            # The terms that they have erased come back if they are left open.
            self.model = _with_open(given, zeros)
        model, graph = self.model, self.model.graph
        self.nodes = {}
        for k, name in enumerate(map(model.source.spelled, model.parameters) if zeros else ()):
            if name in zeros and model.parameters[k] not in model.values:
                self.nodes[name] = leaf = graph.node(PARAMETER, k)
                self.present[leaf] = 0
        named = {node: model.source.spelled(name) for name, node in model.values.items()}
        self.named = {node: name for node, name in named.items() if graph.nodes[node][0] == NAMED}
        self.close, cancelled = self._differences()
        is_small = len(model.sides) <= SMALL
        tried = [k for k in self.named if is_small or k in cancelled or graph.rational.get(k) == 0]
        used = set(self._cone(model.equations)) if tried else set()
        self.nodes |= {self.named[node]: node for node in tried if node in used}

    def _cone(self, roots: Iterable[int]) -> list[int]:
        return whole_cone(self.model.graph, roots, self.model.graph.rational)

    def _differences(self) -> tuple[list[int], set[int]]:
        """The differences of parameters that are close to 0, and the parameters in those that are
        0."""
        graph, close, zero = self.model.graph, list[int](), list[int]()
        for node, value in graph.rational.items() if self.named else ():
            op, a, _ = graph.nodes[node]
            if op in (ADD, SUB) and abs(Fraction(value)) < _CLOSE * abs(
                Fraction(graph.rational[a])
            ):
                (close if value else zero).append(node)
        return close[:_MOST_CLOSE], set(self._cone(zero))

    def _state(self, changes: Mapping[int, int]) -> _State:
        """How far the rank falls short, and the figures."""
        pencil = Pencil(self.model, {**self.present, **changes})
        return 0 if pencil.figures else len(pencil.open_directions), pencil.figures

    def _helps(self, names: list[str], now: _State) -> bool:
        return self._state({self.nodes[name]: generic(self.nodes[name]) for name in names}) != now

    def _culprits(self, names: list[str], now: _State) -> Iterator[str]:
        """By halving. Where only two together matter, none is found."""
        if names and self._helps(names, now):
            if len(names) == 1:
                yield names[0]
            for half in (names[: len(names) // 2], names[len(names) // 2 :]) if names[1:] else ():
                yield from self._culprits(half, now)

    def findings(self) -> Iterator[Finding]:
        if not self.nodes and not self.close:
            return
        now, graph = self._state({}), self.model.graph
        culprits = list(islice(self._culprits(list(self.nodes), now), _MOST_FOUND))
        culprits.sort(key=lambda name: graph.rational.get(self.nodes[name], 0) != 0)
        for name in culprits:
            value = graph.rational.get(self.nodes[name], 0)
            shown = (
                f"{name} = {float(value):g}" if -1e300 < value < 1e300 else f"This value of {name}"
            )
            if now[0]:
                effect = "makes the equations singular"
            else:
                usual = self._state({self.nodes[name]: generic(self.nodes[name])})[1]
                effect = (
                    f"gives the model {_worded(now[1])}, where other values give {_worded(usual)}"
                )
            severity = "error" if now[0] else "warning"
            yield self._finding(
                severity, f"{shown} {effect}.", [name], f"Give {name} another value."
            )
        for node in self.close:
            names = [self.named[k] for k in self._cone([node]) if k in self.named]
            if names and (state := self._state({node: 0})) != now:
                effect = "is singular" if state[0] else f"has {_worded(state[1])}"
                message = f"The values of {shortened(names, 4)} nearly cancel, and where they do"
                message += f" the model {effect}."
                yield self._finding(
                    "warning", message, names, "Check that the difference is meant."
                )

    def _finding(self, severity: str, message: str, names: list[str], fix: str) -> Finding:
        places = tuple(dict.fromkeys(map(self.parts.place_of, names)))
        return Finding("singular-value", severity, message, tuple(names), places, fix)


def _worded(figures: Figures | None) -> str:
    if figures is None:
        return "a lower order"
    index = "" if figures.index is None else f"index {figures.index} and "
    return f"{index}order {figures.order}"
