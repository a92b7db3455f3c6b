"""A model, or single expressions, back to `.dae` text."""

from collections import Counter
from collections.abc import Iterable, Sequence
from decimal import Decimal

from prolong.expressions.dae import Bound, Dae
from prolong.expressions.graph import (
    ADD,
    APPLY,
    CALL,
    CHOICE,
    DIV,
    FLOOR,
    FUNCTIONS,
    HELD,
    LESS,
    LESS_NOW,
    MUL,
    NAMED,
    NUMBER,
    PAIR,
    POWER,
    ROOT,
    SUB,
    Graph,
    Rational,
)

# How tightly a piece of text binds.
EITHER, BOTH, RELATION, CONDITIONAL, SUM, PRODUCT, SIGNED, RAISED, ATOM = range(9)
Piece = tuple[str, int]

_LINE_LENGTH = 2_000

# A whole number that ends in more zeros gets an exponent.
_MOST_ZEROS = 40


def number_text(value: Rational) -> Piece:
    """A decimal where one is exact, else a fraction."""
    top, bottom = abs(value.numerator), value.denominator
    places = next((k for k in range(41) if 10**k % bottom == 0), None)
    sign = "-" if value < 0 else ""
    if places is None:
        return f"{sign}{top}/{bottom}", PRODUCT
    digits = Decimal(top * 10**places // bottom).as_tuple().digits
    text = format(Decimal((0, digits, -places)), "f")
    if (zeros := len(text) - len(text.rstrip("0"))) > _MOST_ZEROS:
        text = f"{text[:-zeros]}e{zeros}"
    return sign + text, SIGNED if sign else ATOM


def integer_text(value: int) -> str:
    """`str` refuses long integers."""
    return str(value) if value.bit_length() < 2_000 else format(Decimal(value), "f")


def fresh_name(stem: str, taken: set[str]) -> str:
    """A name that is not taken yet. It is taken afterwards."""
    while stem in taken:
        stem += "_"
    taken.add(stem)
    return stem


def taken_names(model: Dae) -> set[str]:
    return {*model.names, "t", "pi"}


class Printer:
    """Spells nodes in the names of a model."""

    # A part that repeats gets a name if it is longer than this.
    shared_length = 24

    def __init__(self, model: Dae, graph: Graph) -> None:
        self.model = model
        self.graph = graph
        self.lets: list[str] = []
        self._pieces: dict[int, Piece] = {
            model.lets[name]: (self.name(name), ATOM)
            for name in model.source.measured
            if name in model.lets
        }

    def plain(self, node: int) -> str:
        """One expression, with no `let`."""
        for part in self._walk([node]):
            self._pieces[part] = self.spell(part)
        return self._pieces[node][0]

    def shared(
        self, roots: Sequence[int], own_names: bool = True, taken: set[str] | None = None
    ) -> list[str]:
        """Many expressions. Long parts that repeat go to `lets`, so the text stays linear."""
        order, nodes = self._walk(roots), self.graph.nodes
        uses = Counter(roots)
        for node in order:
            uses.update(self._operands(node))
        lets = self.model.lets if own_names else {}
        given = {node: name for name, node in lets.items() if nodes[node][0] > NAMED}
        taken, conditions = taken or taken_names(self.model), self._conditions(order)
        for node in order:
            piece = self.spell(node)
            longest = self.shared_length if uses[node] > 1 else _LINE_LENGTH
            inner = nodes[node][0] > NAMED and node not in conditions
            if inner and (node in given or len(piece[0]) > longest):
                name = given.get(node) or fresh_name(
                    f"{'w' if own_names else 'part'}{len(self.lets) + 1}", taken
                )
                self.lets.append(self.definition(name, piece[0]))
                piece = self.name(name), ATOM
            self._pieces[node] = piece
        return [self._pieces[root][0] for root in roots]

    def _conditions(self, order: list[int]) -> set[int]:
        """Those that stand only as conditions, or as parts of a choice, and so get no name."""
        found, numbers, nodes = set[int](), set[int](), self.graph.nodes
        for node in reversed(order) if self.graph.has_switches else ():
            op, a, b = nodes[node]
            if op == CHOICE:
                found |= {a, b, *(nodes[b][1:] if node in found else ())}
                numbers.update(() if node in found else nodes[b][1:])
            elif op != PAIR:
                numbers.update(self._operands(node))
        return found - numbers

    def definition(self, name: str, text: str) -> str:
        return f"let {name} = {text}"

    def name(self, name: str) -> str:
        return name

    def _operands(self, node: int) -> tuple[int, ...]:
        op, a, b = self.graph.nodes[node]
        if spelling := self._spelling(node):
            return spelling[1]
        return () if op <= NAMED else (a,) if op < ADD else (a, b)

    def _spelling(self, node: int) -> tuple[str, tuple[int, ...]] | None:
        if self.graph.nodes[node][0] == APPLY:
            routine, arguments = self.graph.called(node)
            return routine.name, tuple(arguments)
        found = self.graph.spellings.get(node)
        return None if found is None or found[0] in self.model.names else found

    def _walk(self, roots: Iterable[int]) -> list[int]:
        """Unlike `Graph.cone`, this enters rational nodes, to keep the parameters' names."""
        seen = set(roots) - self._pieces.keys()
        found = list(seen)
        for node in found:
            for operand in self._operands(node):
                if operand not in seen and operand not in self._pieces:
                    seen.add(operand)
                    found.append(operand)
        return sorted(found)

    def bracket(self, text: str) -> str:
        return f"({text})"

    def operand(self, node: int, binding: int) -> str:
        text, own = self._pieces[node]
        return text if own >= binding else self.bracket(text)

    def call(self, name: str, arguments: Sequence[int]) -> Piece:
        return f"{name}({', '.join(self.operand(a, CONDITIONAL) for a in arguments)})", ATOM

    def word(self, word: str) -> str:
        return word

    def condition(self, node: int, holds: bool = True) -> str:
        """As a truth value, or its opposite."""
        self.plain(node)
        return self._truth(node, holds, EITHER)

    def _truth(self, node: int, holds: bool, binding: int) -> str:
        (op, a, b), word = self.graph.nodes[node], self.word
        if op in (LESS, LESS_NOW):
            sign, rational = "<" if holds else ">=", self.graph.rational
            if a in rational:
                a, b, sign = b, a, ">" if holds else "<="
            return f"{self.operand(a, SUM)} {word(sign)} {self.operand(b, SUM)}"
        if op == HELD:
            return f"{word('not')} " * (not holds) + self.operand(node, ATOM)
        if op != CHOICE:
            return f"{self.operand(node, SUM)} {word('>' if holds else '<=')} 0"
        branches = dict(zip((True, False), self.graph.nodes[b][1:], strict=True))
        known = {
            s: bool(v) == holds
            for s in branches
            if (v := self.graph.rational.get(branches[s])) is not None
        }
        if len(known) == 2:
            return self._truth(a, known[True], binding)
        if known:
            ((side, value),) = known.items()
            own, joint = (EITHER, "or") if value else (BOTH, "and")
            parts = [
                self._truth(a, side == value, own),
                self._truth(branches[not side], holds, own),
            ]
        else:
            own, joint = EITHER, "or"
            parts = [
                f"{self._truth(a, side, BOTH)} {word('and')} {self._truth(branch, holds, BOTH)}"
                for side, branch in branches.items()
            ]
        text = f" {word(joint)} ".join(parts)
        return text if own >= binding else self.bracket(text)

    def _switch(self, node: int) -> Piece:
        op, a, b = self.graph.nodes[node]
        if op == PAIR:
            return "", ATOM
        if op == FLOOR:
            return self.call("floor", [a])
        then, otherwise = "1", "0"
        if op == CHOICE:
            node, (_, first, second) = a, self.graph.nodes[b]
            then, otherwise = self.operand(first, SUM), self.operand(second, CONDITIONAL)
        parts = self._truth(node, True, EITHER), then, otherwise
        words = map(self.word, ("if", "then", "else"))
        return " ".join(f"{w} {part}" for w, part in zip(words, parts, strict=True)), CONDITIONAL

    def spell(self, node: int) -> Piece:
        op, a, b = self.graph.nodes[node]
        if spelling := self._spelling(node):
            return self.call(*spelling)
        if op > DIV:
            return self._switch(node)
        if op == NUMBER:
            return number_text(self.graph.rational[node])
        if op < NUMBER:
            return self.name(self.model.leaf_name(op, a, b)), ATOM
        if op == NAMED:
            return self.name(self.model.parameters[b]), ATOM
        if op == CALL or (op == ROOT and b == 2 and "sqrt" not in self.model.names):
            return f"{FUNCTIONS[b] if op == CALL else 'sqrt'}({self.operand(a, SUM)})", ATOM
        if op in (POWER, ROOT):
            exponent = f"(1/{b})" if op == ROOT else str(b) if b >= 0 else f"({b})"
            return f"{self.operand(a, ATOM)}^{exponent}", RAISED
        if op == SUB and a == self.graph.zero:
            text, binding = self._pieces[b]
            # -a*b reads as (-a)*b, which is the same.
            if binding == PRODUCT and not text.startswith("-"):
                return f"-{text}", PRODUCT
            return f"-{self.operand(b, RAISED)}", SIGNED
        if op in (MUL, DIV):
            sign = "*" if op == MUL else "/"
            return f"{self.operand(a, PRODUCT)}{sign}{self.operand(b, RAISED)}", PRODUCT
        right = self.operand(b, PRODUCT)
        right = self.bracket(right) if right.startswith("-") else right
        return f"{self.operand(a, SUM)} {'+' if op == ADD else '-'} {right}", SUM


def write(model: Dae, printer: Printer | None = None) -> str:
    """Text that reads back as the same model, if that has no discrete variables.

    It also holds the `let` lines that the printer has made before.
    """
    graph = model.graph
    constants = Printer(model, graph)

    def parameter(name: str) -> str:
        if name not in model.values:
            return name
        return f"{name} = {constants.plain(graph.nodes[model.values[name]][1])}"

    printer = printer or Printer(model, graph)
    sides = printer.shared([side for pair in model.sides for side in pair])

    def pairs(items: Iterable[tuple[int, int]]) -> list[str]:
        return [f"{constants.plain(left)} = {constants.plain(right)}" for left, right in items]

    lines = [
        *_section("unknowns", model.unknowns),
        *_section("parameters", [parameter(name) for name in model.parameters]),
        *_section("inputs", model.inputs),
        # The format has no words for events. The reader refuses this line, so none is lost unseen.
        *_section("discrete", [variable.name for variable in model.events.discrete]),
        *printer.lets,
        *(f"{left} = {right}" for left, right in zip(sides[::2], sides[1::2], strict=True)),
        *_section("initial", pairs(model.initial.items())),
        *_section("fixed", pairs(model.fixed)),
        *_section("nominal", pairs(model.nominal.items())),
        *_section("bounds", [bound_text(constants, bound) for bound in model.bounds]),
    ]
    return "\n".join(lines) + "\n"


def bound_text(printer: Printer, bound: Bound) -> str:
    low, high, equal = (
        printer.plain(bound.low),
        printer.plain(bound.high),
        "" if bound.strict else "=",
    )
    return f"{low} <{equal} {high}" if printer.graph.jets(bound.low) else f"{high} >{equal} {low}"


def _section(title: str, items: Sequence[str]) -> list[str]:
    return [f"{title}: {', '.join(items[k : k + 12])}" for k in range(0, len(items), 12)]
