"""Faults that a modeller might make, each planted in the text of a working Modelica example.

A planter gives the files that it has changed, and the components that are to blame. It gives None
if the example has no place for its kind of fault.
"""

import re
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

_STRING_OR_COMMENT = r'"(?:[^"\\]|\\.)*"|//[^\n]*|/\*.*?\*/'
_CONNECT = r"\s*connect\s*\(\s*([\w.\[\], ]+?)\s*,\s*([\w.\[\]]+)\s*\)"
_SECTION = r"\b(?:initial\s+)?(?:equation|algorithm)\b"
_NUMBER = r"\b(\w+)\s*=\s*(\d[\d.]*(?:[eE][-+]?\d+)?)\s*[,)]"
_NOT_PHYSICAL = ("start", "m", "n", "nominal", "min", "max", "origin", "rotation", "width")


class Fault(NamedTuple):
    files: dict[Path, str]
    culprits: set[str]
    words: str


def masked(text):
    """The same length, with blanks for strings and comments."""
    return re.sub(_STRING_OR_COMMENT, lambda own: " " * len(own[0]), text, flags=re.DOTALL)


def statements(text):
    """The span of each, up to its semicolon and without the name of a section before it."""
    code, depth, first = masked(text), 0, 0
    for mark in re.finditer(rf"[()\[\]{{}};]|{_SECTION}|\b(?:protected|public)\b", code):
        depth += (mark[0] in "([{") - (mark[0] in ")]}")
        if not depth and mark[0] not in ")]}":
            if mark[0] == ";":
                yield first, mark.end()
            first = mark.end()


def _owner(connector):
    return re.match(r"\w+", connector)[0]


class Example:
    """One that has a file of its own. `model` is what Prolong reads from it."""

    def __init__(self, path, model):
        self.path, self.model, self.text = path, model, path.read_text()
        self.code, parts = masked(self.text), model.source.origins.parts
        self.components = {name: part for name, part in parts.items() if re.fullmatch(r"\w+", name)}

    @cached_property
    def connections(self):
        spans = ((span, re.match(_CONNECT, self.code[slice(*span)])) for span in self.spans)
        return {span: ends.groups() for span, ends in spans if ends}

    @cached_property
    def spans(self):
        return list(statements(self.text))

    def declaration(self, name):
        own = (s for s in self.spans if re.match(rf"\s*[\w.]+\s+{name}\b", self.code[slice(*s)]))
        return next(own, None)

    def of_class(self, pattern):
        return [
            name
            for name in self.components
            if (span := self.declaration(name))
            and re.search(pattern, self.code[slice(*span)].split()[0])
        ]

    def changed(self, edits, equations="", section="equation"):
        """`edits` has a new text for some spans."""
        text, end = self.text, max(self.connections)[1]
        if equations:
            edits = {**edits, (end, end): f"\n{section}\n  {equations}\nequation\n"}
        for (first, last), new in sorted(edits.items(), reverse=True):
            text = text[:first] + new + text[last:]
        return {self.path: text}

    def unknowns(self, fixed=False):
        """Those that a component has itself."""
        model, nodes = self.model, self.model.graph.nodes
        keys = (nodes[left] for left, _ in model.fixed)
        names = [model.leaf_name(*key) for key in keys if key[0] == 0] if fixed else model.unknowns
        spelled = map(model.source.spelled, names)
        return [k for k in spelled if re.fullmatch(r"\w+\.\w+", k) and _owner(k) in self.components]


def connection_removed(example, random):
    span, ends = random.choice(sorted(example.connections.items()))
    return Fault(example.changed({span: ""}), set(map(_owner, ends)), " and ".join(ends))


def ground_removed(example, random):
    """What it joined stays joined. Any part of that circuit could take the ground."""
    if not (grounds := example.of_class(r"\bGround$")):
        return None
    ground, edits, joined = random.choice(grounds), {}, []
    for span, ends in example.connections.items():
        if ground in map(_owner, ends):
            joined += [end for end in ends if _owner(end) != ground]
            edits[span] = f"\n  connect({joined[0]}, {joined[-1]});" if joined[1:] else ""
    circuit = set(map(_owner, joined))
    for _ in example.components:
        pairs = (set(map(_owner, ends)) for ends in example.connections.values())
        circuit = circuit.union(*(pair for pair in pairs if pair & circuit))
    return Fault(example.changed({**edits, example.declaration(ground): ""}), circuit, ground)


def equation_added(example, random):
    """To the class of one component."""
    names = [name for name in example.unknowns() if example.declaration(_owner(name))]
    if not names:
        return None
    owner, _, variable = random.choice(names).partition(".")
    span = example.declaration(owner)
    kind = example.code[slice(*span)].split()[0]
    rest = example.text[span[0] + example.code[slice(*span)].index(kind) + len(kind) : span[1]]
    local = f"\n  model Changed\n    extends {kind};\n  equation\n    {variable} = 0.75;\n"
    edits = {span: f"{local}  end Changed;\n  Changed{rest}"}
    return Fault(example.changed(edits), {owner}, f"{owner}.{variable} = 0.75")


def equation_removed(example, random):
    """From the class of some components, in the library."""
    origins = [
        origin
        for origin in example.model.source.origins.equations
        if origin.owner in example.components and origin.in_library and not origin.kind
    ]
    random.shuffle(origins)
    for origin in origins:
        text = (path := Path(origin.file)).read_text()
        start = sum(map(len, text.splitlines(keepends=True)[: origin.line - 1]))
        line = text[start:].partition("\n")[0]
        # One that is inside a branch is indented further, and a declaration has two names.
        if re.fullmatch(r"  (?!if|for|when|\w+ +\w)\S[^;\"]*=[^;]*;", line):
            same = (own for own in example.model.source.origins.equations if own[:2] == origin[:2])
            changed = {path: text[:start] + text[start + len(line) :]}
            return Fault(changed, {_owner(own.owner) for own in same}, line.strip())
    return None


def source_doubled(example, random):
    if not (sources := example.of_class(r"Sources\.")):
        return None
    name = random.choice(sources)
    span, twin = example.declaration(name), f"{name}Twin"
    declared = example.text[slice(*span)]
    again = re.sub(rf"([\w.]+\s+){name}\b", rf"\g<1>{twin}", declared, count=1)
    wires = (
        f"connect({', '.join(re.sub(rf'^{name}(?=[.])', twin, end) for end in ends)});"
        for ends in example.connections.values()
        if name in map(_owner, ends)
    )
    return Fault(example.changed({span: declared + again}, " ".join(wires)), {name, twin}, name)


def value_zeroed(example, random):
    values = [
        (name, match)
        for name in example.components
        if (span := example.declaration(name))
        for match in re.compile(_NUMBER).finditer(example.code, *span)
        if "annotation" not in example.code[span[0] : match.start()]
        and match[1] not in _NOT_PHYSICAL
        and float(match[2])
    ]
    if not values:
        return None
    name, match = random.choice(values)
    return Fault(example.changed({match.span(2): "0"}), {name}, f"{name}.{match[1]}")


def start_fixed_twice(example, random):
    if not (names := example.unknowns(fixed=True)):
        return None
    name = random.choice(names)
    return Fault(example.changed({}, f"{name} = 0.75;", "initial equation"), {_owner(name)}, name)


PLANTERS = (
    connection_removed,
    ground_removed,
    equation_added,
    equation_removed,
    source_doubled,
    value_zeroed,
    start_fixed_twice,
)
