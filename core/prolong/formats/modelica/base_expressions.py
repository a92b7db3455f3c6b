"""Nodes of the graph as Modelica expressions, each as a number or as a Boolean."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from prolong.errors import LimitError
from prolong.expressions import graph as ops
from prolong.expressions import limits
from prolong.expressions.graph import Graph
from prolong.expressions.routines import Routine
from prolong.formats.dae.writer import number_text

# How tightly an expression binds.
_IF, _OR, _AND, _NOT, _RELATION, _SUM, _PRODUCT, _POWER, _ATOM = range(9)
_SIGNS = {ops.ADD: "+", ops.SUB: "-", ops.MUL: "*", ops.DIV: "/"}


class Text(NamedTuple):
    words: str
    level: int = _ATOM
    is_boolean: bool = False

    def within(self, level: int) -> str:
        return self.words if self.level >= level else f"({self.words})"


def function_name(routine: Routine, role: str = "") -> str:
    stem = "".join(letter for letter in routine.name if letter.isalnum() or letter == "_")
    return f"'${stem}{routine.code}{role}'"


class Speller:
    """`leaf` spells a leaf or a parameter's name, and `known` are nodes that have their texts."""

    def __init__(
        self, graph: Graph, leaf: Callable[[int], Text], known: Mapping[int, Text] | None = None
    ) -> None:
        self.graph, self._leaf, self._texts = graph, leaf, dict(known or {})
        self._length = 0

    def name(self, node: int, words: str) -> None:
        self._texts[node] = Text(words)

    def number(self, node: int) -> str:
        self._spell(node)
        return self._number(node).words

    def bracketed(self, node: int) -> Text:
        self._spell(node)
        return Text(self._number(node).within(_ATOM))

    def truth(self, node: int) -> str:
        self._spell(node)
        return self._truth(node).words

    def _spell(self, root: int) -> None:
        """Unlike the graph's own cone, this goes into a product of parameters that has a value."""
        nodes, needed = self.graph.nodes, {root: None}
        pending = [root]
        for node in pending:
            op, a, b = nodes[node]
            parts = (
                () if op <= ops.NAMED or node in self._texts else (a, b) if op >= ops.ADD else (a,)
            )
            pending += [part for part in dict.fromkeys(parts) if part not in needed]
            needed |= dict.fromkeys(parts)
        for node in sorted(needed):
            if node not in self._texts and nodes[node][0] not in (ops.PAIR, ops.ARGUMENT):
                self._texts[node] = text = self._of(node)
                # Modelica has no names for shared parts, so a short model may have a huge text.
                self._length += len(text.words)
                if (
                    self._length > 10 * limits.FILE_BYTES
                    or len(text.words) > limits.FILE_BYTES // 10
                ):
                    raise LimitError("an equation is too long to be written out")

    def _number(self, node: int) -> Text:
        text = self._texts[node]
        return Text(f"if {text.words} then 1 else 0", _IF) if text.is_boolean else text

    def _truth(self, node: int) -> Text:
        text = self._texts[node]
        if self.graph.nodes[node][0] == ops.NUMBER:
            return Text("true" if self.graph.rational[node] else "false", is_boolean=True)
        return text if text.is_boolean else Text(f"{text.within(_SUM)} > 0", _RELATION, True)

    def _of(self, node: int) -> Text:
        graph, (op, a, b) = self.graph, self.graph.nodes[node]
        if op == ops.NUMBER:
            words = number_text(graph.rational[node])[0]
            return Text(words, _SUM if a < 0 else _PRODUCT if "/" in words else _ATOM)
        if op <= ops.NAMED:
            return self._leaf(node)
        if node in graph.spellings and graph.spellings[node][0] in ("asin", "acos", "log10"):
            name, (argument,) = graph.spellings[node]
            self._spell(argument)
            return Text(f"{name}({self._number(argument).words})")
        if op == ops.APPLY:
            routine, arguments = graph.called(node)
            listed = ", ".join(self._number(argument).words for argument in arguments)
            return Text(f"{function_name(routine)}({listed})")
        if op == ops.CHOICE:
            return self._choice(a, *graph.nodes[b][1:])
        left = self._number(a)
        if op == ops.CALL:
            return Text(f"{ops.FUNCTIONS[b]}({left.words})")
        if op == ops.ROOT and b == 2:
            return Text(f"sqrt({left.words})")
        if op in (ops.ROOT, ops.POWER):
            exponent = f"(1/{b})" if op == ops.ROOT else f"({b})" if b < 0 else b
            return Text(f"{left.within(_ATOM)}^{exponent}", _POWER)
        return self._binary(op, left, self._number(b), is_negation=a == graph.zero)

    def _binary(self, op: int, left: Text, right: Text, is_negation: bool) -> Text:
        if op in ops.RELATIONS:
            words = f"{left.within(_SUM)} < {right.within(_SUM)}"
            return (
                Text(words, _RELATION, True)
                if op == ops.LESS
                else Text(f"noEvent({words})", _ATOM, True)
            )
        if op == ops.FLOOR:
            whole = (
                left.words
                if right.words == "1"
                else f"{left.within(_PRODUCT)}/{right.within(_POWER)}"
            )
            return Text(f"noEvent(integer({whole}))")
        if op == ops.SUB and is_negation:
            return Text(f"-{right.within(_PRODUCT)}", _SUM)
        level, gap = (_SUM, " ") if op in (ops.ADD, ops.SUB) else (_PRODUCT, "")
        return Text(f"{left.within(level)}{gap}{_SIGNS[op]}{gap}{right.within(level + 1)}", level)

    def _choice(self, condition: int, then: int, otherwise: int) -> Text:
        zero, one, test = self.graph.zero, self.graph.one, self._truth(condition)
        if not all(k in (zero, one) or self._texts[k].is_boolean for k in (then, otherwise)):
            first, second = self._number(then), self._number(otherwise)
            return Text(f"if {test.within(_OR)} then {first.within(_OR)} else {second.words}", _IF)
        first, second = self._truth(then), self._truth(otherwise)
        if (then, otherwise) == (zero, one):
            return Text(f"not {test.within(_RELATION)}", _NOT, True)
        if otherwise == zero:
            return Text(f"{test.within(_AND)} and {first.within(_NOT)}", _AND, True)
        if then == one:
            return Text(f"{test.within(_OR)} or {second.within(_AND)}", _OR, True)
        return Text(
            f"if {test.within(_OR)} then {first.within(_OR)} else {second.words}", _IF, True
        )
