"""Substitution that never enters a branch that is not taken."""

from collections.abc import Callable, Iterable, Mapping

from prolong.expressions.graph import ADD, CHOICE, DIV, NUMBER, POWER, Graph

# From a node, to another node that stands for it. That one is rewritten in its turn.
Rule = Callable[[int], int | None]


class Rewriter:
    """`images` are final. The `rule` is asked about every other node, before its operands are.

    It may also put a final image in.
    """

    def __init__(
        self, graph: Graph, images: Mapping[int, int] | None = None, rule: Rule | None = None
    ) -> None:
        self.graph, self.images, self.rule = graph, dict(images or {}), rule

    def all(self, roots: Iterable[int]) -> list[int]:
        return list(map(self, roots))

    def __call__(self, root: int) -> int:
        graph, images, rule = self.graph, self.images, self.rule
        nodes, rational = graph.nodes, graph.rational
        pending = [root]
        while pending:
            node = pending[-1]
            if node in images:
                pending.pop()
                continue
            op, a, b = nodes[node]
            other = None if rule is None or node in rational else rule(node)
            if node in images:
                continue
            if other is None and op == CHOICE and images.get(a) in rational:
                other = nodes[b][1 if rational[images[a]] else 2]
            if other is not None and other != node:
                if other in images:
                    images[node] = images[other]
                else:
                    pending.append(other)
            elif op <= NUMBER or node in rational:
                images[node] = node
            elif a not in images:
                pending.append(a)
            elif op >= ADD and b not in images:
                pending.append(b)
            else:
                images[node] = self._rebuilt(node, images[a], images[b] if op >= ADD else b)
        return images[root]

    def _rebuilt(self, node: int, a: int, b: int) -> int:
        graph, key = self.graph, self.graph.nodes[node]
        op = key[0]
        if (op, a, b) == key:
            return node
        if graph.rational.get(b if op == DIV else a if op == POWER and b < 0 else -1) == 0:
            return graph.undefined
        found = graph.combine(op, a, b) if op >= ADD else graph.node(op, a, b)
        if node in graph.spellings and graph.nodes[found][0] == op and self._is_whole(node, found):
            name, arguments = graph.spellings[node]
            graph.spellings[found] = name, tuple(self.images[part] for part in arguments)
        return found

    def _is_whole(self, node: int, found: int) -> bool:
        """Whether it still is the function that it was spelled as: no switch in it was fixed."""
        graph, arguments = self.graph, self.graph.spellings[node][1]
        if found in graph.rational or not all(part in self.images for part in arguments):
            return False
        inner, seen = [node], set(arguments)
        for part in inner:
            op, a, b = graph.nodes[part]
            if op > DIV and graph.nodes[self.images.get(part, part)][0] != op:
                return False
            fresh = {a, b if op >= ADD else a} - seen if op > NUMBER else set()
            inner += fresh
            seen |= fresh
        return True
