"""Which connections of overdetermined records close a loop (§9.4)."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import Generic, TypeVar

from prolong.formats.modelica.instances.components import Part
from prolong.formats.modelica.progress import Progress

Item = TypeVar("Item", bound=Hashable)


class Sets(Generic[Item]):
    """Disjoint sets, by union and find."""

    def __init__(self) -> None:
        self._parents: dict[Item, Item] = {}

    def find(self, item: Item) -> Item:
        parents = self._parents
        while (parent := parents.get(item, item)) != item:
            parents[item] = item = parents.get(parent, parent)
        return item

    def join(self, a: Item, b: Item) -> bool:
        """False if they were together already."""
        a, b = self.find(a), self.find(b)
        self._parents[b] = a
        return a != b


class SpanningTree:
    def __init__(self, progress: Progress) -> None:
        self.progress = progress
        # The edges that must be in the tree.
        self.branches: list[tuple[Part, Part]] = []
        # A record that may be a root -> its priority, where -1 is a definite root.
        self.roots: dict[Part, int] = {}
        # In the tree: record -> its distance from the root.
        self._heights: dict[object, int] = {}

    def cuts(self, connections: Sequence[tuple[Part, Part]]) -> list[bool]:
        """Make the tree. For each connection, whether it is left out."""
        whole, tree, equal = Sets[Part](), Sets[Part | None](), Sets[Part]()
        for a, b in (*self.branches, *connections):
            whole.join(a, b)
        rooted = set[Part]()
        for root, priority in sorted(self.roots.items(), key=lambda item: item[1]):
            if priority < 0 or whole.find(root) not in rooted:
                rooted.add(whole.find(root))
                # All the roots hang on one point, so that no path joins two of them.
                tree.join(None, root)
                self._heights[root] = 0
        for a, b in self.branches:
            if not tree.join(a, b):
                raise self.progress.error(f"the branch from {a.name} to {b.name} closes a loop.")
        cuts, edges = [], list(self.branches)
        for a, b in connections:
            cuts.append(equal.find(a) != equal.find(b) and not tree.join(a, b))
            if not cuts[-1]:
                equal.join(a, b)
                edges.append((a, b))
        self._measure(edges)
        return cuts

    def _measure(self, edges: list[tuple[Part, Part]]) -> None:
        near: dict[object, list[Part]] = defaultdict(list)
        for a, b in edges:
            near[a].append(b)
            near[b].append(a)
        reached = list(self._heights)
        for record in reached:
            fresh = [other for other in near[record] if other not in self._heights]
            self._heights |= dict.fromkeys(fresh, self._heights[record] + 1)
            reached += fresh

    def is_root(self, record: object) -> bool:
        return self._heights.get(record) == 0

    def is_rooted(self, record: object) -> bool:
        """Whether it is nearer to the root than the other end of its branch."""
        height = self._heights.get(record, -1)
        return any(self._heights.get(b, -1) > height for a, b in self.branches if a is record)
