"""The discrete equations, each solved for its variable, apart from the continuous ones (§8.6)."""

from collections.abc import Sequence
from dataclasses import replace

from prolong.expressions.events import Discrete
from prolong.expressions.graph import (
    ADD,
    CHOICE,
    DIV,
    HELD,
    INPUT,
    JET,
    NUMBER,
    PAIR,
    PARAMETER,
    TIME,
)
from prolong.expressions.rewriting import Rewriter
from prolong.formats.modelica.flat import INITIAL, Equation, FlatModel, FlatVariable, Slot
from prolong.formats.modelica.progress import Progress
from prolong.structure.matching import maximum_matching


class Sorter:
    """`rewrite` puts discrete variables in for the unknowns that a `when` assigns."""

    def __init__(self, flat: FlatModel, progress: Progress) -> None:
        self.graph, self.progress = graph, _ = flat.graph, progress
        self.slots, self.discretes = [replace(slot) for slot in flat.slots], dict(flat.discretes)
        assigned = {equation.left for equation in flat.equations if equation.assigns}
        # A `when` reads the earlier value of what it assigns, which has given that a slot.
        limits = {slot.update: k for k, slot in enumerate(self.slots) if slot.kind == "left limit"}
        images, self.unknowns = {}, list[FlatVariable]()
        for j, variable in enumerate(flat.reals):
            if variable.node in assigned:
                index = limits[variable.node]
                self.slots[index], self.discretes[index] = Slot(variable.plain, "number"), variable
                images[j] = HELD, index
            else:
                images[j] = JET, len(self.unknowns)
                self.unknowns.append(variable)
        self.rewrite = Rewriter(graph)
        if len(self.unknowns) < len(images):
            for node, (op, j, order) in enumerate(list(graph.nodes)):
                if op == JET:
                    still = order and images[j][0] == HELD
                    self.rewrite.images[node] = (
                        graph.zero if still else graph.node(*images[j], order)
                    )
        self._flowing: list[bool] = []
        # The slots of a `when`, which may be idle at the start.
        self._assigned = {graph.nodes[self.rewrite(node)][1] for node in assigned}

    def _flows(self, node: int) -> bool:
        """Whether it may change between events."""
        known = self._flowing
        for op, a, b in self.graph.nodes[len(known) : node + 1]:
            if op <= NUMBER or DIV < op < PAIR:
                known.append(op in (JET, INPUT, TIME))
            else:
                known.append(known[b] if op == CHOICE else known[a] or (op >= ADD and known[b]))
        return known[node]

    def _rewritten(self, equations: Sequence[Equation]) -> list[Equation]:
        if not self.rewrite.images:
            return list(equations)
        return [
            e._replace(left=self.rewrite(e.left), right=self.rewrite(e.right)) for e in equations
        ]

    def continuous(self, equations: Sequence[Equation]) -> list[Equation]:
        """The others go into the slots."""
        nodes, equations = self.graph.nodes, self._rewritten(equations)
        for slot in self.slots:
            slot.update, slot.first = (
                n if n is None else self.rewrite(n) for n in (slot.update, slot.first)
            )
        for equation in equations:
            if equation.assigns:
                if (slot := self.slots[nodes[equation.left][1]]).update is not None:
                    raise self._at(equation).error(f"{slot.name} is assigned twice.")
                slot.update = equation.right
        rest = [equation for equation in equations if not equation.assigns]
        options = [
            {
                nodes[side][1]: other
                for side, other in (equation[:2], equation[1::-1])
                if nodes[side][0] == HELD
                and not nodes[side][2]
                and self._is_open(nodes[side][1])
                and not self._flows(other)
            }
            for equation in rest
        ]
        owner = maximum_matching(options)
        for index, row in owner.items():
            self.slots[index].update = options[row][index]
        for index, variable in self.discretes.items():
            if self._is_open(index):
                self.progress.position = variable.position
                raise self.progress.error(
                    f"no equation has the form {variable.name} = …, which a discrete variable"
                    " needs."
                )
        used = set(owner.values())
        return [equation for row, equation in enumerate(rest) if row not in used]

    def _is_open(self, index: int) -> bool:
        slot = self.slots[index]
        return slot.update is None and index in self.discretes and not slot.is_parameter

    def _at(self, equation: Equation) -> Progress:
        self.progress.position = equation.position
        return self.progress

    def initial(self, equations: Sequence[Equation]) -> list[Equation]:
        """Those on continuous values. One that gives a discrete variable goes into its slot."""
        nodes, rest = self.graph.nodes, []
        # An equation between two earlier values can give either, so it comes last.
        for equation in sorted(self._rewritten(equations), key=lambda e: nodes[e.right][0] == HELD):
            for side, other in (equation[:2], equation[1::-1]):
                if (side == equation.left or not self._flows(other)) and self._gives(side, other):
                    break
            else:
                leaves = {nodes[node][0] for node in self.graph.cone(equation[:2])}
                if HELD in leaves and leaves.isdisjoint((JET, PARAMETER)):
                    raise self._at(equation).unsupported(
                        "an initial equation that gives a discrete variable only implicitly"
                    )
                rest.append(equation)
        return rest

    def _gives(self, side: int, value: int) -> bool:
        for _ in self.slots:
            op, index, before = self.graph.nodes[side]
            if op != HELD:
                break
            slot = self.slots[index]
            if before:
                if is_open := slot.before is None and slot.kind != "left limit":
                    slot.before = value
                return is_open
            if slot.update is None or (index in self._assigned and self._is_idle(index)):
                if is_open := slot.first is None:
                    slot.first, slot.before = value, side if slot.before is None else slot.before
                return is_open
            # A variable that only repeats another passes the value on.
            side = slot.update
        return False

    def _is_idle(self, index: int) -> bool:
        """Whether no `when initial()` assigns it."""
        graph, update = self.graph, self.slots[index].update
        starting = (
            graph.node(HELD, k) for k, slot in enumerate(self.slots) if slot.name == INITIAL
        )
        at_start = Rewriter(graph, dict.fromkeys(starting, graph.one))
        return update is None or at_start(update) == graph.node(HELD, index, 1)

    def variables(self) -> tuple[Discrete, ...]:
        graph, variables = self.graph, []
        for index, slot in enumerate(self.slots):
            variable = self.discretes.get(index)
            start = None if variable is None else variable.start
            if start is None:
                start = graph.one if variable and variable.type == "enumeration" else graph.zero
            update = graph.node(HELD, index, 1) if slot.update is None else slot.update
            before = graph.node(HELD, index) if slot.kind == "left limit" else slot.before
            first = update if slot.first is None else slot.first
            variables.append(
                Discrete(
                    slot.name, slot.kind, start, update, first, start if before is None else before
                )
            )
        return tuple(variables)
