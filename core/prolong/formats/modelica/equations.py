"""The equations of an instance: loops unrolled, arrays split, and connections resolved."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from pymoca import ast

from prolong.formats.modelica.instances import Instance
from prolong.formats.modelica.values import Context, Evaluator, Variable, check_size
from prolong.structure.matching import connected_parts

# Two sides, and the line.
Equation = tuple[int, int, int]
# A variable of a connector, and whether that connector belongs to a component inside.
End = tuple[Variable, bool]


def leaves(item: Any) -> dict[tuple[object, ...], Variable]:
    """The variables of a connector, by their path in it."""
    if isinstance(item, Variable):
        return {(): item}
    return {
        (name, index, *path): variable
        for name in item.declared
        for index, element in enumerate(item.member(name).flat)
        for path, variable in leaves(element).items()
    }


def children(instance: Instance) -> list[Instance]:
    members = (item for name in instance.declared for item in instance.member(name).flat)
    return [item for item in members if isinstance(item, Instance)]


class Flattener:
    def __init__(self, evaluator: Evaluator) -> None:
        self.evaluator = evaluator
        self.source = evaluator.source
        self._visits = 0

    def scalar_equations(
        self, equations: Sequence[tuple[Any, Context]], links: list[tuple[End, End, int]]
    ) -> Iterator[Equation]:
        """Connections are not equations yet, and go to `links`."""
        evaluate = self.evaluator.evaluate
        for equation, context in equations:
            self.source.at(equation)
            line = self.source.place[0]
            if isinstance(equation, ast.Equation):
                left, right = evaluate(equation.left, context), evaluate(equation.right, context)
                if left.shape != right.shape:
                    raise self.source.error(
                        f"the sides have sizes {list(left.shape)} and {list(right.shape)}."
                    )
                yield from ((a, b, line) for a, b in zip(left.flat, right.flat, strict=True))
            elif isinstance(equation, ast.ForEquation):
                for inner in self._loop(equation.indices, context):
                    yield from self.scalar_equations(
                        [(e, inner) for e in equation.equations], links
                    )
            elif isinstance(equation, ast.IfEquation):
                pairs = zip(equation.conditions, equation.blocks, strict=True)
                block: Any = next((b for c, b in pairs if self.evaluator.holds(c, context)), [])
                yield from self.scalar_equations([(e, context) for e in block], links)
            elif isinstance(equation, ast.ConnectClause):
                left, right = (
                    self._ends(side, context) for side in (equation.left, equation.right)
                )
                if left.keys() != right.keys() or any(
                    left[k][0].flow != right[k][0].flow for k in left
                ):
                    raise self.source.error("these connectors do not have the same variables.")
                links += [(left[key], right[key], line) for key in left if not left[key][0].fixed]
            elif getattr(equation, "name", None) != "assert":
                raise self.source.unsupported(f"the call '{getattr(equation, 'name', '?')}'")

    def _loop(self, indices: list[Any], context: Context) -> Iterator[Context]:
        if not indices:
            self._visits += 1
            yield context
            return
        values = self.evaluator.evaluate(indices[0].expression, context)
        turns = context.turns * values.size
        check_size(max(turns, self._visits), "loops that run more than {} times")
        for node in values.flat:
            known = {**context.indices, indices[0].name: node}
            yield from self._loop(indices[1:], replace(context, indices=known, turns=turns))

    def _ends(self, reference: Any, context: Context) -> dict[tuple[object, ...], End]:
        found = self.evaluator.components(reference, context)
        if found is None:
            raise self.source.error(f"the connector '{reference}' is not declared.")
        first = next(iter(context.instance.member(reference.name).flat), None)
        inside = isinstance(first, Instance) and not first.is_connector
        return {
            (k, *path): (v, inside)
            for k, item in enumerate(found.flat)
            for path, v in leaves(item).items()
        }

    def flatten(self, instance: Instance) -> Iterator[Equation]:
        """Connected potentials are equal, and connected flows add up to zero (Modelica §9.2)."""
        graph = self.evaluator.graph
        for child in children(instance):
            yield from self.flatten(child)
        links: list[tuple[End, End, int]] = []
        yield from self.scalar_equations(instance.equations, links)
        number = {end: index for index, end in enumerate(end for link in links for end in link[:2])}
        for part in connected_parts([(number[a], number[b]) for a, b, _ in links]):
            first, *rest = ends = list(dict.fromkeys(end for k in part for end in links[k][:2]))
            line = links[part[0]][2]
            if first[0].flow:
                yield (
                    graph.total(v.node if inside else graph.neg(v.node) for v, inside in ends),
                    graph.zero,
                    line,
                )
            else:
                yield from ((first[0].node, other.node, line) for other, _ in rest)
        owners = [(child, True) for child in children(instance) if not child.is_connector]
        for owner, inside in owners + ([] if instance.place.depth else [(instance, False)]):
            for name in owner.declared:
                for item in owner.member(name).flat:
                    if isinstance(item, Instance) and item.is_connector:
                        line = owner.declared[name][0].place[0]
                        unconnected = (
                            v
                            for v in leaves(item).values()
                            if not inside or (v, True) not in number
                        )
                        yield from ((v.node, graph.zero, line) for v in unconnected if v.flow)
