"""Functions as extra unknowns, so that an engine needs only rational arithmetic.

Arguments that are rational combinations of each other share their unknowns, which keeps the
addition theorems: sin(2x) becomes 2sc. Any other identity needs a linear relation among the
arguments along a solution (Ax, 1971), and `witness.identities` looks for those.
"""

from dataclasses import dataclass
from fractions import Fraction
from math import lcm

from prolong.algebra.expansion import Symbols
from prolong.algebra.polynomial import Budget, OverBudgetError, Poly
from prolong.expressions.calculus import derivative
from prolong.expressions.graph import CALL, FUNCTIONS, JET, PI, ROOT, Graph

_FAMILY = {
    **dict.fromkeys(("exp", "sinh", "cosh", "tanh"), "exp"),
    **dict.fromkeys(("sin", "cos", "tan"), "angle"),
}
_ARGUMENT_BUDGET = 2_000

Combination = dict[object, Fraction]


@dataclass(frozen=True)
class Atom:
    """One function of the model, as unknowns with equations of their own."""

    kind: str  # exp, angle, log, atan or root
    argument: int  # as written
    unknowns: tuple[int, ...]  # the value, or the sine and the cosine
    meanings: tuple[int, ...]  # the function that each of them stands for
    identity: int | None  # an algebraic equation that defines it, in algebraic form
    rate: int | None  # one differential equation that defines it, in algebraic form
    rates: tuple[int, ...]  # the same, solved for the derivative of each unknown


class _Lattice:
    """Writes each argument as an integer combination of as few base arguments as possible."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.bases: list[int] = []
        self.weights: dict[int, dict[int, Fraction]] = {}
        self.vectors: dict[int, Combination] = {}
        self._echelon: dict[object, tuple[Combination, Combination]] = {}

    def _add(self, argument: int, vector: Combination) -> None:
        combination: Combination = {}
        while (key := next((key for key in vector if key in self._echelon), None)) is not None:
            other, made_of = self._echelon[key]
            ratio = vector[key] / other[key]
            vector, combination = _plus(vector, other, -ratio), _plus(combination, made_of, ratio)
        if vector:
            index = len(self.bases)
            self._echelon[list(vector)[-1]] = (
                vector,
                _plus({index: Fraction(1)}, combination, Fraction(-1)),
            )
            self.bases.append(argument)
            combination = {index: Fraction(1)}
        self.weights[argument] = {k: v for k, v in combination.items() if isinstance(k, int)}

    def finish(self) -> None:
        """Take the simplest arguments as bases, divided so that all weights are whole."""
        for argument, vector in sorted(self.vectors.items(), key=lambda pair: len(pair[1])):
            self._add(argument, vector)
        scales = [1] * len(self.bases)
        for weights in self.weights.values():
            for index, weight in weights.items():
                scales[index] = lcm(scales[index], weight.denominator)
        self.bases = [
            self.graph.div(base, self.graph.number(k))
            for base, k in zip(self.bases, scales, strict=True)
        ]
        for argument, weights in reversed(self.weights.items()):
            weights.update({index: weight * scales[index] for index, weight in weights.items()})
            if list(weights.values()) == [1]:
                self.bases[min(weights)] = argument
        self.weights |= {base: {index: Fraction(1)} for index, base in enumerate(self.bases)}


def _plus(a: Combination, b: Combination, factor: Fraction) -> Combination:
    return {key: total for key in a | b if (total := a.get(key, 0) + factor * b.get(key, 0))}


class AlgebraicForm:
    """The functions of some equations as atoms, whose unknowns are numbered from `unknowns`."""

    def __init__(self, graph: Graph, equations: list[int], unknowns: int) -> None:
        self.graph = graph
        self.unknowns = unknowns
        self.atoms: list[Atom] = []
        self._images: dict[int, int] = {}
        self._made: dict[tuple[str, int], tuple[int, ...]] = {}
        self._lattices = {"exp": _Lattice(graph), "angle": _Lattice(graph)}
        self._turns: dict[int, tuple[int, int]] = {}
        self._root_degree: dict[int, int] = {}
        self._functions = graph.functions(equations)
        for node in self._functions:
            self._register(node)
        for lattice in self._lattices.values():
            lattice.finish()
        self.rewrite(equations)

    @property
    def rewrites(self) -> bool:
        """Whether there are functions. Those of an argument that is zero have no atom."""
        return bool(self._functions)

    @property
    def definitions(self) -> list[int]:
        """The equations that the atoms bring."""
        return [e for atom in self.atoms for e in (atom.identity, atom.rate) if e is not None]

    @property
    def constants(self) -> int:
        """How many constants of integration the atoms' differential equations add."""
        return sum(atom.rate is not None for atom in self.atoms)

    @property
    def nonzero(self) -> list[int]:
        return [atom.unknowns[0] for atom in self.atoms if atom.kind == "exp"]

    @property
    def meanings(self) -> dict[int, int]:
        pairs = (zip(atom.unknowns, atom.meanings, strict=True) for atom in self.atoms)
        return {leaf: meaning for group in pairs for leaf, meaning in group}

    def vanishing(self, kind: str, weights: dict[Atom, int]) -> list[int]:
        """What holds of the atoms where that combination of their arguments is zero."""
        graph, lattice = self.graph, self._lattices[kind]
        total = graph.total(graph.scale(k, atom.argument) for atom, k in weights.items())
        lattice.weights[total] = {
            lattice.bases.index(a.argument): Fraction(k) for a, k in weights.items()
        }
        names = ("exp",) if kind == "exp" else ("cos", "sin")
        one, *zero = (self._function(graph.call(name, total)) for name in names)
        return [graph.sub(one, graph.one), *zero]

    def restore(self, roots: list[int]) -> list[int]:
        """The inverse of `rewrite`: functions again in place of the atoms' unknowns."""
        graph, meanings = self.graph, self.meanings
        images = {}
        for jet in graph.jets(*roots):
            _, unknown, order = graph.nodes[jet]
            if (leaf := graph.node(JET, unknown)) in meanings:
                images[jet] = derivative(graph, meanings[leaf], order)
        return graph.substitute(roots, images)

    def _register(self, node: int) -> None:
        op, argument, b = self.graph.nodes[node]
        if op == ROOT:
            self._root_degree[argument] = lcm(self._root_degree.get(argument, 1), b)
        elif family := _FAMILY.get(FUNCTIONS[b]):
            vector, pi = self._vector(argument), self.graph.node(PI)
            if family == "angle":
                turns = 2 * vector.get(((pi, 1),), Fraction(0))
                if turns and turns.denominator == 1:
                    del vector[((pi, 1),)]
                    shifted = self.graph.sub(argument, self.graph.scale(turns / 2, pi))
                    self._turns[argument] = shifted, int(turns) % 4
                    argument = shifted
            self._lattices[family].vectors[argument] = vector

    def _vector(self, argument: int) -> Combination:
        """The argument as a sum of monomials over its denominator, or else as one opaque term."""
        symbols = Symbols(self.graph)
        try:
            ((top, below),) = symbols.expander(Budget(_ARGUMENT_BUDGET)).quotients([argument])
        except (OverBudgetError, ZeroDivisionError):
            return {argument: Fraction(1)}

        def terms(polynomial: Poly) -> Combination:
            variables = sorted(polynomial.variables(), key=symbols.leaves.__getitem__)
            return {
                tuple(
                    (symbols.leaves[v], k) for v, k in zip(variables, key, strict=True) if k
                ): Fraction(value)
                for key, value in polynomial.to_engine(variables).items()
            }

        under = frozenset((frozenset(terms(factor).items()), k) for factor, k in below.items())
        return {(key, under) if under else key: value for key, value in terms(top).items()}

    def rewrite(self, roots: list[int]) -> list[int]:
        """Expressions in the model's functions, or in their derivatives, in algebraic form."""
        if not self._functions:
            return roots
        graph, images = self.graph, self._images
        for node in graph.above(roots, graph.functions(roots)):
            if node not in images and node not in graph.rational:
                if graph.nodes[node][0] in (ROOT, CALL):
                    images[node] = self._function(node)
                else:
                    graph.carry(node, images)
        return [images.get(root, root) for root in roots]

    def _function(self, node: int) -> int:
        graph = self.graph
        op, argument, b = graph.nodes[node]
        if op == ROOT:
            return graph.power(self._atom("root", argument)[0], self._root_degree[argument] // b)
        name = FUNCTIONS[b]
        if name not in _FAMILY:
            return self._atom(name, argument)[0]
        if _FAMILY[name] == "angle":
            odd, even = self._sine_and_cosine(argument)
        else:
            lattice, value = self._lattices["exp"], graph.one
            for index, weight in lattice.weights[argument].items():
                value = graph.mul(
                    value, graph.power(self._atom("exp", lattice.bases[index])[0], int(weight))
                )
            if name == "exp":
                return value
            inverse = graph.div(graph.one, value)
            odd = graph.scale(Fraction(1, 2), graph.sub(value, inverse))
            even = graph.scale(Fraction(1, 2), graph.add(value, inverse))
        return (
            odd
            if name.startswith("sin")
            else even
            if name.startswith("cos")
            else graph.div(odd, even)
        )

    def _sine_and_cosine(self, argument: int) -> tuple[int, int]:
        graph, lattice = self.graph, self._lattices["angle"]
        argument, turns = self._turns.get(argument, (argument, 0))

        def added(a: tuple[int, int], b: tuple[int, int]) -> tuple[int, int]:
            sine = graph.add(graph.mul(a[0], b[1]), graph.mul(a[1], b[0]))
            return sine, graph.sub(graph.mul(a[1], b[1]), graph.mul(a[0], b[0]))

        total = graph.number((0, 1, 0, -1)[turns]), graph.number((1, 0, -1, 0)[turns])
        for index, weight in lattice.weights[argument].items():
            sine, cosine = self._atom("angle", lattice.bases[index])
            multiple = base = (sine if weight > 0 else graph.neg(sine), cosine)
            for bit in bin(abs(int(weight)))[3:]:
                multiple = added(multiple, multiple)
                multiple = added(multiple, base) if bit == "1" else multiple
            total = added(total, multiple)
        return total

    def _atom(self, kind: str, argument: int) -> tuple[int, ...]:
        if (kind, argument) in self._made:
            return self._made[kind, argument]
        graph = self.graph
        (u,) = self.rewrite([argument])
        du = derivative(graph, u)
        unknowns = tuple(graph.node(JET, self.unknowns + k) for k in range(1 + (kind == "angle")))
        self.unknowns += len(unknowns)
        value, dv = unknowns[0], derivative(graph, unknowns[0])
        identity = rate = None
        rates: tuple[int, ...] = ()
        if kind == "root":
            meanings = [graph.node(ROOT, argument, self._root_degree[argument])]
            identity = graph.sub(graph.power(value, self._root_degree[argument]), u)
        elif kind == "angle":
            meanings, cosine = (
                [graph.call("sin", argument), graph.call("cos", argument)],
                unknowns[1],
            )
            identity = graph.sub(
                graph.add(graph.power(value, 2), graph.power(cosine, 2)), graph.one
            )
            turning = graph.sub(graph.mul(cosine, dv), graph.mul(value, derivative(graph, cosine)))
            rate = graph.sub(turning, du)
            rates = (
                graph.sub(dv, graph.mul(cosine, du)),
                graph.add(derivative(graph, cosine), graph.mul(value, du)),
            )
        else:
            meanings = [graph.call(kind, argument)]
            below = u if kind == "log" else graph.add(graph.one, graph.power(u, 2))
            rate = graph.sub(dv, graph.mul(value, du) if kind == "exp" else graph.div(du, below))
            rates = (rate,)
        self.atoms.append(Atom(kind, argument, unknowns, tuple(meanings), identity, rate, rates))
        self._made[kind, argument] = unknowns
        return unknowns
