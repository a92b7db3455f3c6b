"""Unknowns that an equation gives outright, replaced by what it gives.

`lean` removes only those that leave every figure as it is, but for a constant in mu. `torn` removes
all that it can, which is how a start is found and a trajectory is integrated.
"""

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

from prolong.algebra.switches import Switches
from prolong.expressions.calculus import derivative
from prolong.expressions.dae import Dae
from prolong.expressions.graph import ADD, DIV, HELD, JET, LESS, MUL, NUMBER, SUB, bit_size
from prolong.expressions.rewriting import Rewriter
from prolong.structure.offsets import highest_orders, least_offsets

# The nodes of an affine equation from which it is collected, and the bits of a coefficient from
# which it is no longer substituted.
_LONG, _MOST_BITS = 40, 1_000
# In a model of many equations, a network is left sparse: a chain of assignments is cut at this
# depth.
_MANY, _DEEPEST = 5_000, 6


@dataclass(frozen=True)
class Smaller:
    """`image` takes an expression in the larger model's unknowns to one in those of `model`."""

    model: Dae
    image: Callable[[int], int]
    removed: int


class _Shape(NamedTuple):
    orders: dict[int, int]
    # Unknown -> its coefficient, where it stands undifferentiated and only with a constant one.
    solvable: dict[int, int]
    # Whether it holds nothing else that varies, and whether it can jump at an event.
    plain: bool
    jumps: bool
    length: int


class _Eliminator:
    def __init__(self, model: Dae) -> None:
        self.model, self.graph = model, model.graph
        self.switches = Switches(self.graph)
        self.equations = dict(enumerate(model.equations))
        self.shapes = {i: self._shape(node) for i, node in self.equations.items()}
        self.definitions: dict[int, int] = {}
        # How many affine assignments in a row lead to each unknown.
        self.depths = Counter[int]()
        self.guess, self.nominal = dict(model.initial), dict(model.nominal)
        self.weak = {j for j, name in enumerate(model.unknowns) if name in model.source.defaults}
        nodes, events = self.graph.nodes, model.events
        others = [*events.nodes(), *(side for pair in model.fixed for side in pair)]
        everywhere = highest_orders(self.graph, self.graph.jets(*model.equations, *others))
        self.differentiated = {j for j, order in everywhere.items() if order}
        pinned = [leaf for leaf in self.guess if nodes[leaf][2]] + [r.target for r in events.resets]
        self.pinned = {nodes[leaf][1] for leaf in pinned if nodes[leaf][0] == JET}
        self.users: defaultdict[int, set[int]] = defaultdict(set)
        for i, shape in self.shapes.items():
            for j in shape.orders:
                self.users[j].add(i)

    def _shape(self, root: int) -> _Shape:
        graph, nodes, constant = self.graph, self.graph.nodes, self.switches.constant
        weights, curved, jets, plain, jumps = {root: graph.one}, set[int](), [], True, False

        def credit(node: int, amount: int, op: int = ADD) -> None:
            weights[node] = graph.combine(op, weights.get(node, graph.zero), amount)

        for node in reversed(cone := graph.cone([root])):
            op, a, b = nodes[node]
            jumps |= op in (HELD, LESS)
            if op == JET:
                jets.append(node)
            elif constant(node) is not None:
                continue
            # A node has no weight if it overflows inside a constant, as in 1/(1 + exp(1000)).
            elif op <= NUMBER or node in curved or node not in weights:
                plain = False
                curved.update((a, b if op >= ADD else a) if op > NUMBER else ())
            elif op in (ADD, SUB):
                credit(a, weights[node])
                credit(b, weights[node], op)
            elif op in (MUL, DIV) and constant(b):
                credit(a, graph.combine(op, weights[node], b))
            elif op == MUL and constant(a):
                credit(b, graph.mul(weights[node], a))
            else:
                plain = False
                curved.update((a, b if op >= ADD else a))
        orders = highest_orders(graph, jets)
        solvable = {
            nodes[jet][1]: weights[jet]
            for jet in jets
            if jet in weights
            and jet not in curved
            and not orders[nodes[jet][1]]
            and self._is_nonzero(weights[jet])
        }
        return _Shape(orders, solvable, plain, jumps, len(cone))

    def _is_nonzero(self, node: int) -> bool:
        if node in self.graph.rational:
            return bool(self.switches.constant(node))
        return bool(self.switches.constant(node)) and not self.switches.are_equal(
            node, self.graph.zero
        )

    def _solved(self, i: int, j: int) -> int:
        graph, slope = self.graph, self.shapes[i].solvable[j]
        rest = Rewriter(graph, {graph.node(JET, j): graph.zero})(self.equations[i])
        op, a, b = graph.nodes[rest]
        if op == SUB and a == graph.zero:
            return graph.div(b, slope)
        return (
            graph.div(rest, graph.neg(slope)) if graph.rational.get(slope) != 1 else graph.neg(rest)
        )

    def _define(self, i: int, j: int, value: int) -> None:
        self.definitions[j] = value
        del self.equations[i]
        for other in self.shapes.pop(i).orders:
            self.users[other].discard(i)

    def _rewriter(self) -> Rewriter:
        graph, definitions = self.graph, self.definitions

        def rule(node: int) -> int | None:
            op, j, order = graph.nodes[node]
            if op != JET or j not in definitions:
                return None
            return derivative(graph, rewrite(definitions[j]), order) if order else definitions[j]

        rewrite = Rewriter(graph, rule=rule)
        return rewrite

    def _refresh(self, rows: set[int]) -> None:
        rewrite = self._rewriter()
        for i in sorted(rows):
            for j in self.shapes[i].orders:
                self.users[j].discard(i)
            self.equations[i] = rewrite(self.equations[i])
            self.shapes[i] = self._shape(self.equations[i])
            self._collect(i)
            for j in self.shapes[i].orders:
                self.users[j].add(i)

    def _collect(self, i: int) -> None:
        """Along a ladder, each substitution would make an affine equation longer than the last."""
        graph, (orders, solvable, plain, _, length) = self.graph, self.shapes[i]
        if plain and len(solvable) == len(orders) and length > _LONG + 4 * len(orders):
            leaves = {graph.node(JET, j): slope for j, slope in solvable.items()}
            rest = Rewriter(graph, dict.fromkeys(leaves, graph.zero))(self.equations[i])
            terms = (graph.mul(slope, leaf) for leaf, slope in leaves.items())
            self.equations[i] = graph.total([*terms, rest])

    def _has_short_numbers(self, i: int) -> bool:
        numbers = (self.graph.rational.get(slope, 0) for slope in self.shapes[i].solvable.values())
        return all(bit_size(number) < _MOST_BITS for number in numbers)

    def aliases(self, differentiated_too: bool) -> None:
        """Constants, and unknowns that are an affine function of one other."""
        rows = set(self.equations)
        while rows:
            changed: set[int] = set()
            for i in sorted(rows):
                orders, solvable, plain, *_ = self.shapes[i]
                if i in changed or not plain or len(orders) > 2 or len(solvable) < len(orders):
                    continue
                if not self._has_short_numbers(i):
                    continue
                for j in sorted(solvable, key=self._worth):
                    allowed = differentiated_too or j not in self.differentiated
                    if (
                        allowed
                        and j not in self.pinned
                        and len(self.equations) > 1
                        and self._hand_over(i, j)
                    ):
                        self._define(i, j, self._solved(i, j))
                        changed |= self.users[j]
                        break
            self._refresh(rows := changed & self.equations.keys())

    def _worth(self, j: int) -> tuple[object, ...]:
        return (
            j in self.differentiated,
            self.graph.node(JET, j) in self.guess,
            len(self.users[j]),
            -j,
        )

    def _hand_over(self, i: int, j: int) -> bool:
        """Give the other unknown what is known of j. False if their guesses compete."""
        graph, leaf = self.graph, self.graph.node(JET, j)
        for k in self.shapes[i].orders.keys() - {j}:
            other = graph.node(JET, k)
            if leaf in self.guess:
                value = Rewriter(graph, {leaf: self.guess[leaf]})(self._solved(i, k))
                if other not in self.guess or (k in self.weak and j not in self.weak):
                    self.guess[other] = value
                    self.weak.discard(k)
                    self.weak |= {k} if j in self.weak else set()
                elif j not in self.weak and not self.switches.are_equal(value, self.guess[other]):
                    return False
            if leaf in self.nominal:
                slopes = self.shapes[i].solvable
                size = graph.mul(self.nominal[leaf], graph.div(slopes[j], slopes[k]))
                self.nominal.setdefault(other, size)
            self.differentiated |= {k} if j in self.differentiated else set()
        return True

    def outputs(self) -> None:
        """Unknowns that only their own equation holds, and that has no derivative."""
        pending = list(range(len(self.model.unknowns)))
        for j in pending:
            if len(self.users[j]) == 1 and len(self.equations) > 1 and self._may_go(j):
                (i,) = self.users[j]
                orders, solvable, *_ = self.shapes[i]
                if j in solvable and j not in self.differentiated and not any(orders.values()):
                    self._define(i, j, self._solved(i, j))
                    pending += orders

    def _may_go(self, j: int) -> bool:
        guessed = self.graph.node(JET, j) in self.guess
        return j not in self.pinned and (
            not guessed or (j in self.weak and j not in self.differentiated)
        )

    def tear(self) -> None:
        """An equation gives only an unknown that is differentiated as often as itself, in Pryce's
        schedule. So no higher derivative arises, and loops lie within one level."""
        rows = list(self.equations)
        c, d, _ = least_offsets([self.shapes[i].orders for i in rows], {})
        levels = defaultdict(list)
        for i, level in zip(rows, c, strict=True):
            levels[level].append(i)
        jumping: set[int] = set()
        for level in sorted(levels, reverse=True):
            own = {i: {j for j in self.shapes[i].orders if d[j] == level} for i in levels[level]}
            self._tear_level(own, jumping)
        self._refresh(set(self.equations))

    def _tear_level(self, waiting: dict[int, set[int]], jumping: set[int]) -> None:
        """`waiting` has the unknowns of each equation that are neither given nor kept yet."""
        ways = Counter(j for i, own in waiting.items() for j in own if j in self.shapes[i].solvable)
        left = {j for own in waiting.values() for j in own}
        settled = sorted(j for j in left if not ways[j] or not self._may_go(j))
        ready = [i for i, own in waiting.items() if len(own) == 1]
        while left:
            if settled:
                left.discard(j := settled.pop())
                for i in sorted(self.users[j] & waiting.keys()):
                    waiting[i].discard(j)
                    ready += [i] * (len(waiting[i]) == 1)
            elif ready:
                own = waiting.pop(i := ready.pop(0), set())
                shape = self.shapes.get(i)
                for j in own & shape.solvable.keys() if shape else ():
                    assert shape is not None
                    jumps = shape.jumps or not jumping.isdisjoint(shape.orders)
                    # What is differentiated must not jump, and so stays an unknown to be watched.
                    depth = 1 + max(self.depths[k] for k in shape.orders) if shape.plain else 0
                    if depth > _DEEPEST and len(self.model.sides) > _MANY:
                        settled.append(j)
                    elif not (jumps and j in self.differentiated):
                        self.depths[j] = depth
                        self._define(i, j, self._solved(i, j))
                        jumping |= {j} if jumps else set()
                        settled.append(j)
            else:
                settled.append(max(sorted(left), key=lambda j: self._gain(j, waiting)))

    def _gain(self, j: int, waiting: dict[int, set[int]]) -> tuple[object, ...]:
        """How good an unknown is to keep: how many others it frees, and how hard it is to give."""
        rows = self.users[j] & waiting.keys()
        freed = sum(
            len(waiting[i]) == 2 and waiting[i] - {j} <= self.shapes[i].solvable.keys()
            for i in rows
        )
        givers = sum(j in self.shapes[i].solvable for i in rows)
        return (
            not givers,
            bool(freed),
            self.graph.node(JET, j) in self.guess,
            len(rows) - givers,
            freed,
        )

    def result(self) -> Smaller:
        model, graph, rewrite = self.model, self.graph, self._rewriter()
        kept = [j for j in range(len(model.unknowns)) if j not in self.definitions]
        number = {j: k for k, j in enumerate(kept)}

        def rule(node: int) -> int | None:
            op, j, order = graph.nodes[node]
            if op == JET:
                renumber.images[node] = graph.node(JET, number[j], order)
            return None

        renumber = Rewriter(graph, rule=rule)

        def image(node: int) -> int:
            return renumber(rewrite(node))

        def own(values: dict[int, int]) -> dict[int, int]:
            stays = (k for k in values if graph.nodes[k][0] != JET or graph.nodes[k][1] in number)
            return {image(leaf): values[leaf] for leaf in stays}

        smaller = replace(
            model,
            unknowns=tuple(model.unknowns[j] for j in kept),
            sides=tuple((image(node), graph.zero) for node in self.equations.values()),
            lines=tuple(map(model.line, self.equations)),
            lets={},
            initial=own(self.guess),
            nominal=own(self.nominal),
            fixed=tuple((image(left), image(right)) for left, right in model.fixed),
            events=model.events.mapped(image),
            bounds=tuple(bound.mapped(image) for bound in model.bounds),
            homotopy=None,
            source=replace(model.source, defaults=frozenset(model.unknowns[j] for j in self.weak)),
        )
        return Smaller(smaller, image, len(self.definitions))


def lean(model: Dae) -> Smaller:
    """In a first-order model, an equation without derivatives that gives an unknown which is never
    differentiated adds 1 to each mu_k but the first, and changes nothing else: its first row in J_k
    is zero, and each later one has a pivot of its own. The model's graph grows."""
    eliminator = _Eliminator(model)
    if model.highest_order == 1:
        eliminator.aliases(differentiated_too=False)
        eliminator.outputs()
    return eliminator.result()


def without_aliases(model: Dae) -> Smaller:
    """As `lean`, for a model with no start: no domain is lost, and no guess is passed on."""
    eliminator = _Eliminator(replace(model, graph=model.graph.copy()))
    eliminator.pinned |= {model.graph.nodes[leaf][1] for leaf in model.initial}
    eliminator.aliases(differentiated_too=False)
    return eliminator.result()


def torn(model: Dae) -> Smaller:
    """The model's graph grows."""
    eliminator = _Eliminator(model)
    eliminator.aliases(differentiated_too=True)
    eliminator.outputs()
    eliminator.tear()
    return eliminator.result()


def with_guess(smaller: Dae, model: Dae) -> Dae:
    """The smaller model, with the larger one's guess for each unknown that it has kept."""
    graph, guess = model.graph, {}
    number = {name: j for j, name in enumerate(smaller.unknowns)}
    for leaf, value in model.initial.items():
        op, j, order = graph.nodes[leaf]
        if op != JET:
            guess[leaf] = value
        elif model.unknowns[j] in number:
            guess[graph.node(JET, number[model.unknowns[j]], order)] = value
    return replace(smaller, initial=guess)
