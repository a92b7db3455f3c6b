"""Routines as functions of Base Modelica, each with its derivative where that was given."""

from collections.abc import Iterator, Sequence

from prolong.errors import LimitError, UnableError
from prolong.expressions import limits
from prolong.expressions.graph import APPLY, CHOICE, INPUT, NUMBER, PI, Graph
from prolong.expressions.natives import Lookup, Search
from prolong.expressions.routines import Routine
from prolong.formats.modelica.base_expressions import Speller, Text, function_name

_MOST_LINES = limits.FILE_BYTES // 100


def function_lines(graph: Graph, roots: Sequence[int], parts: Sequence[Routine]) -> Iterator[str]:
    """Of the parts, and of all that the expressions call. `delay` is a word of the language."""
    routines = list(dict.fromkeys(graph.called(call)[0] for call in graph.calls(roots)))
    for routine in routines:
        if routine.native is None:
            routines += [own for own in routine.callees(with_rate=True) if own not in routines]
    for routine in [*routines, *parts]:
        if routine.native is None:
            yield from _of_expression(routine)
        elif isinstance(routine.native, Lookup | Search):
            yield from _of_table(routine, routine.native)
        elif not routine.is_delay:
            raise UnableError(f"{routine}, which Base Modelica can leave only to foreign code")


def _function(name: str, declared: Sequence[str], body: Sequence[str]) -> Iterator[str]:
    yield f"  function {name}"
    yield from (f"    {line};" for line in declared)
    yield "  algorithm"
    yield from (f"    {line}" for line in body)
    yield f"  end {name};"


def _of_table(routine: Routine, native: Lookup | Search) -> Iterator[str]:
    count, entries = len(native.entries), ", ".join(map(repr, native.entries))
    declared = ["input Real u", "output Real y", f"Real table[{count}] = {{{entries}}}"]
    body = ["y := table[integer(u) + 1];"]
    if isinstance(native, Search):
        body = [
            "y := 0;",
            f"for k in 1:{count} loop",
            "  y := if table[k] <= u then k else y;",
            "end for;",
        ]
    return _function(function_name(routine), declared, body)


def _of_expression(routine: Routine) -> Iterator[str]:
    name, inputs = function_name(routine), [f"input Real u{k}" for k in range(routine.inputs)]
    body = _Body(routine.graph)
    if routine.loop is not None:
        body.loop(*routine.loop)
    body.assign("y", routine.value)
    if routine.rate is not None:
        body.lines.append(f"annotation(derivative = {function_name(routine, 'rate')});")
    yield from _function(name, [*inputs, "output Real y", *body.declared], body.lines)
    if routine.rate is not None:
        body, rates = _Body(routine.graph), [f"input Real du{k}" for k in range(routine.inputs)]
        body.assign("y", routine.rate)
        declared = [*inputs, *rates, "output Real y", *body.declared]
        yield from _function(function_name(routine, "rate"), declared, body.lines)


class _Body:
    """Each node is a statement, inside the branch that needs it: another may give it no value."""

    def __init__(self, graph: Graph) -> None:
        self.graph, self.lines = graph, list[str]()
        self._variables: dict[str, None] = {}
        # The nodes that have their values here, by the blocks that are open.
        self._known: list[set[int]] = [set()]

    @property
    def declared(self) -> list[str]:
        return [f"Real {name}" for name in self._variables]

    def _say(self, line: str) -> None:
        if len(self.lines) > _MOST_LINES:
            raise LimitError("a function is too long to be written out")
        self.lines.append("  " * (len(self._known) - 1) + line)

    def _name(self, node: int) -> Text:
        op, a, order = self.graph.nodes[node]
        if op == PI:
            return Text("(2*asin(1))")
        return Text(f"v{node}" if op > NUMBER else f"{'d' * order}u{a}" if op == INPUT else f"x{a}")

    def _speller(self, named: Sequence[int]) -> Speller:
        known = {k: self._name(k) for k in named if self.graph.nodes[k][0] != NUMBER}
        return Speller(self.graph, self._name, known)

    def assign(self, name: str, node: int) -> None:
        self._compute(node)
        self._say(f"{name} := {self._speller([node]).number(node)};")

    def loop(self, starts: Sequence[int], going: int, updates: Sequence[int]) -> None:
        places = range(len(starts))
        self._variables |= dict.fromkeys(
            ["going", *(f"{stem}{k}" for stem in ("x", "next") for k in places)]
        )
        for k in places:
            # Such a variable is assigned before it is read.
            if starts[k] != self.graph.undefined:
                self.assign(f"x{k}", starts[k])
        self._known = [set()]
        self.assign("going", going)
        self._say("while going > 0 loop")
        self._known = [set(), set()]
        for k in places:
            self.assign(f"next{k}", updates[k])
        for k in places:
            self._say(f"x{k} := next{k};")
        self._known = [set(), set()]
        self.assign("going", going)
        self._known = [set()]
        self._say("end while;")

    def _parts(self, node: int) -> Sequence[int]:
        """What must be known before it, on any way."""
        graph, (op, condition, _) = self.graph, self.graph.nodes[node]
        if op == APPLY:
            return graph.called(node)[1]
        return [condition] if op == CHOICE else graph.operands(node)

    def _is_known(self, node: int) -> bool:
        return self.graph.nodes[node][0] <= NUMBER or any(node in block for block in self._known)

    def _compute(self, root: int) -> None:
        pending = [root]
        while pending:
            if self._is_known(node := pending[-1]):
                pending.pop()
            elif missing := [part for part in self._parts(node) if not self._is_known(part)]:
                pending += missing
            else:
                self._state(node)
                self._known[-1].add(node)

    def _state(self, node: int) -> None:
        (op, condition, pair), name = self.graph.nodes[node], f"v{node}"
        self._variables[name] = None
        speller = self._speller(self._parts(node))
        if op != CHOICE:
            return self._say(f"{name} := {speller.number(node)};")
        heads = f"if {speller.number(condition)} <> 0 then", "else"
        for head, branch in zip(heads, self.graph.nodes[pair][1:], strict=True):
            self._say(head)
            self._known.append(set())
            self.assign(name, branch)
            self._known.pop()
        return self._say("end if;")
