"""Statements to a model. The text is parsed, and never evaluated as code."""

import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import pairwise

from prolong.errors import InputError, LimitError
from prolong.expressions.dae import OPEN, Bound, Dae, Source
from prolong.expressions.events import Events
from prolong.expressions.graph import INPUT, JET, LEAVES, NAMED, PARAMETER, PI, TIME, Graph
from prolong.formats.dae.decoding import check_size
from prolong.formats.dae.expressions import ExpressionParser
from prolong.formats.dae.tokens import Statement, is_name, statements, tokenize

_DOTTED = r"[^\W\d]\w*(?:\.[^\W\d]\w*|\[[\d, ]+\])+"

Values = Mapping[str, object]
Assignments = str | Iterable[str] | Values

_QUOTED = 10_000_000
_SECTIONS = ("unknowns", "parameters", "inputs", "initial", "fixed", "nominal", "bounds")
_LEAVES = {"unknowns": JET, "parameters": PARAMETER, "inputs": INPUT}


def read_text(text: str, name: str = "<text>", values: Values | None = None) -> Dae:
    check_size(len(text), name)
    return _Reader(name, values or {}).read(text)


def parse_equation(model: Dae, graph: Graph, text: str, source: str = "<equation>") -> int:
    """An equation in the names of a model, as a node of `graph` that must vanish."""
    names = _builtin_names(graph) | dict(model.lets)
    for op, group in ((JET, model.unknowns), (INPUT, model.inputs), (PARAMETER, model.parameters)):
        names |= {name: graph.node(op, index) for index, name in enumerate(group)}
    parser = ExpressionParser(graph, names | dict(model.values))
    if model.source.dotted:
        plain = {spelling: name for name, spelling in model.source.dotted.items()}
        text = re.sub(_DOTTED, lambda name: plain.get(name[0].replace(" ", ""), name[0]), text)
    statement = Statement(source, tokenize(text), [(1, text)])
    if "=" not in statement.tokens:
        return parser.parse(statement, 0, len(statement.tokens))
    return graph.sub(*_sides(parser, statement))


def listed(given: str | Iterable[str]) -> list[str]:
    """Each text is parted at the commas outside brackets.

    >>> listed("a[1,2], max(b, c)")
    ['a[1,2]', 'max(b, c)']
    """
    texts = [given] if isinstance(given, str) else given
    return [part.strip() for own in texts for part in re.split(r",(?![^()]*\)|[^\[\]]*\])", own)]


def parse_assignments(
    model: Dae, graph: Graph, given: Assignments, option: str
) -> dict[int, int | None]:
    """`x=1,x'`, or a list or mapping of the same, as jet -> the node of its value, if any."""
    if isinstance(given, Mapping):
        given = [f"{name}={value}" for name, value in given.items()]
    found: dict[int, int | None] = {}
    for item in listed(given):
        name, sign, value = item.partition("=")
        jet = parse_equation(model, graph, name, option)
        if graph.nodes[jet][0] != JET or jet in found:
            raise InputError(
                f"{option}: '{name.strip()}' is no unknown or derivative of one, or comes twice."
            )
        found[jet] = parse_equation(model, graph, value, option) if sign else None
    return found


def _builtin_names(graph: Graph) -> dict[str, int]:
    return {"t": graph.node(TIME), "pi": graph.node(PI), "π": graph.node(PI)}


def _sides(parser: ExpressionParser, statement: Statement) -> tuple[int, int]:
    middle, end = statement.tokens.index("="), len(statement.tokens)
    return parser.parse(statement, 0, middle), parser.parse(statement, middle + 1, end)


def _items(statement: Statement) -> Iterator[tuple[int, int]]:
    """The token ranges between the commas of a declaration."""
    tokens, start, depth = statement.tokens, 2, 0
    for index, token in enumerate([*tokens[2:], ","], 2):
        if token != ",":
            depth += (token == "(") - (token == ")")
        elif depth <= 0 or index == len(tokens):
            if index > start:
                is_whole = not {"=", "<", "<=", ">", ">="}.isdisjoint(tokens[start:index])
                if tokens[start][0].isdigit() and tokens[start - 2][0].isdigit() and not is_whole:
                    number = f"{tokens[start - 2]},{tokens[start]}"
                    raise statement.error(
                        start - 1,
                        f"the comma in '{number}' is ambiguous. For a decimal comma write"
                        f" {number.replace(',', '.')}; leave out a thousands separator.",
                    )
                yield start, index
            start = index + 1


class _Reader:
    def __init__(self, name: str, overrides: Values) -> None:
        self.name = name
        self.settings = {key: str(value) for key, value in overrides.items()}
        self.overrides = dict(self.settings)
        self.graph = Graph()
        self.names = _builtin_names(self.graph)
        self.parser = ExpressionParser(self.graph, self.names)
        self.declared: dict[str, Statement] = {}
        self.groups: dict[str, list[str]] = {section: [] for section in _SECTIONS}
        self.values: dict[str, int] = {}
        self.lets: dict[str, int] = {}

    def read(self, text: str) -> Dae:
        sections: dict[str, list[Statement]] = {section: [] for section in _SECTIONS}
        # Each equation or definition, with the `initial:` line right above it, if there is one.
        body: list[tuple[Statement, Statement | None]] = []
        guess = None
        for statement in statements(text, self.name):
            if statement.tokens[1:2] == [":"]:
                section = self._section(statement)
                sections[section].append(statement)
                guess = statement if section in _SECTIONS[3:] else None
            elif "=" in statement.tokens:
                body.append((statement, guess))
                guess = None
            else:
                raise statement.error(0, _not_an_equation(statement.tokens))
        if not body and not any(sections.values()):
            raise InputError(f"{self.name}:1:1: the model is empty. Start with 'unknowns: x, y'.")
        for section in _SECTIONS[:3]:
            for statement in sections[section]:
                for start, stop in _items(statement):
                    self._declare(section, statement, start, stop)
        for name in self.overrides:
            raise InputError(
                f"{self.name}: cannot set '{name}': the model has no such parameter or input."
            )
        if not self.groups["unknowns"]:
            raise InputError(f"{self.name}:1:1: no unknowns. Add a line such as 'unknowns: x, y'.")
        sides, lines = [], []
        for statement, guess in body:
            if statement.tokens[0].lower() == "let" and is_name(statement.tokens[1]):
                self._define(statement)
            else:
                sides.append(_sides(self.parser, statement))
                lines.append(statement.lines[0][0])
                if guess:
                    self._refuse_stray_guess(guess, statement, *sides[-1])
            self._check_degree(statement)
        if not sides:
            raise InputError(f"{self.name}:1:1: no equations. Write one 'lhs = rhs' on each line.")
        unknowns, parameters, inputs = (tuple(self.groups[section]) for section in _SECTIONS[:3])
        fixed = [self._pair(s, *item) for s in sections["fixed"] for item in _items(s)]
        solved = self.graph.cone([side for pair in fixed + sides for side in pair] if fixed else [])
        initial = self._values(
            sections["initial"], {n for n in solved if self.graph.nodes[n][0] == PARAMETER}
        )
        bounds = [
            b for s in sections["bounds"] for item in _items(s) for b in self._bounds(s, *item)
        ]
        source = Source(
            rounded=self.parser.switches.rounded,
            text=text if len(text) < _QUOTED else "",
            declarations={name: self.declared[name].lines[0][0] for name in unknowns + parameters},
        )
        return Dae(
            self.name, unknowns, parameters, inputs, self.graph,
            tuple(sides), tuple(lines), self.values, self.lets, initial, self.settings,
            fixed=tuple(fixed), nominal=self._values(sections["nominal"], set()),
            events=Events(continuous=tuple(self.parser.continuous)),
            source=source,
            bounds=tuple(bounds),
        )  # fmt: skip

    def _section(self, statement: Statement) -> str:
        word = statement.tokens[0].lower()
        for section in _SECTIONS:
            if word in (section, section.removesuffix("s")):
                return section
        if word == "discrete":
            raise statement.error(
                0, "this format has no discrete variables. Use the Modelica model itself."
            )
        raise statement.error(
            0,
            f"unknown section '{statement.tokens[0]}:'. The sections are {', '.join(_SECTIONS)}."
            " If this line is a title or a comment, start it with #.",
        )

    def _claim(self, statement: Statement, index: int) -> str:
        name = statement.tokens[index]
        if not is_name(name):
            raise statement.error(index, f"{name!r} is not a name. A name starts with a letter.")
        if name in self.declared:
            line = self.declared[name].lines[0][0]
            raise statement.error(
                index, f"'{name}' is already declared on line {line}. Rename one."
            )
        self.declared[name] = statement
        return name

    def _declare(self, section: str, statement: Statement, start: int, stop: int) -> None:
        name, group = self._claim(statement, start), self.groups[section]
        has_value = stop > start + 1
        if has_value and (section != "parameters" or statement.tokens[start + 1] != "="):
            raise statement.error(
                start + 1,
                f"expected a comma after '{name}'. List bare names; only a parameter takes"
                " '= value', and a starting value goes under initial:.",
            )
        value = self._constant(statement, start + 2, stop) if has_value else None
        if section != "unknowns" and name in self.overrides:
            text = self.overrides.pop(name)
            setting = Statement(f"--set {name}", tokenize(text.strip(OPEN)), [(1, text)])
            if section == "inputs" and text != OPEN:
                self.names[name] = self.lets[name] = self._constant(setting, 0, None, INPUT)
                return
            value = None if text == OPEN else self._constant(setting, 0, None)
        if value is None:
            self.names[name] = self.graph.node(_LEAVES[section], len(group))
        else:
            self.names[name] = self.values[name] = self.graph.node(NAMED, value, len(group))
            self._check_degree(statement)
        group.append(name)

    def _constant(self, statement: Statement, start: int, stop: int | None, role: int = -1) -> int:
        """A value that holds no unknown and, unless it is for an input, does not vary."""
        node = self.parser.parse(statement, start, len(statement.tokens) if stop is None else stop)
        if node in self.graph.rational:
            return node
        banned = (JET,) if role == INPUT else (JET, INPUT, TIME)
        if any(self.graph.nodes[part][0] in banned for part in self.graph.cone([node], LEAVES)):
            raise statement.error(
                start, "a value may use numbers and earlier parameters only. For more, use let."
            )
        return node

    def _define(self, statement: Statement) -> None:
        name = self._claim(statement, 1)
        if statement.tokens[2] != "=":
            raise statement.error(2, f"expected '=' here, as in: let {name} = x^2 + y^2.")
        self.names[name] = self.parser.parse(statement, 3, len(statement.tokens), any_kind=True)
        if self.names[name] >= 0:
            self.lets[name] = self.names[name]

    def _middle(self, statement: Statement, start: int, stop: int) -> int:
        if "=" not in statement.tokens[start:stop]:
            section = statement.tokens[0]
            raise statement.error(start, f"expected 'name = value', as in: {section}: x = 1.")
        return statement.tokens.index("=", start)

    def _pair(self, statement: Statement, start: int, stop: int) -> tuple[int, int]:
        middle, parse = self._middle(statement, start, stop), self.parser.parse
        sides = parse(statement, start, middle), parse(statement, middle + 1, stop)
        self._check_degree(statement)
        return sides

    def _bounds(self, statement: Statement, start: int, stop: int) -> list[Bound]:
        """A chain such as `0 <= c <= 1` gives one for each sign."""
        tokens, depth, signs = statement.tokens, 0, []
        for index in range(start, stop):
            depth += (tokens[index] == "(") - (tokens[index] == ")")
            if not depth and tokens[index] in ("<", "<=", ">", ">="):
                signs.append(index)
        if not signs:
            raise statement.error(start, "expected <, <=, > or >=, as in: bounds: 0 <= c <= 1.")
        ends = pairwise([start - 1, *signs, stop])
        parts = [self.parser.parse(statement, before + 1, after) for before, after in ends]
        self._check_degree(statement)
        bounds = []
        for sign, (left, right) in zip(signs, pairwise(parts), strict=True):
            if not self.graph.jets(left, right):
                raise statement.error(sign, "this bound holds no unknown.")
            low, high = (left, right) if tokens[sign][0] == "<" else (right, left)
            bounds.append(Bound(low, high, strict="=" not in tokens[sign]))
        return bounds

    def _values(self, section: list[Statement], parameters: set[int]) -> dict[int, int]:
        """Of unknowns, and of those parameters."""
        found: dict[int, int] = {}
        for statement in section:
            title = self._section(statement)
            for start, stop in _items(statement):
                middle = self._middle(statement, start, stop)
                leaf = self.parser.parse(statement, start, middle)
                op, _, order = self.graph.nodes[leaf]
                if (op != JET and leaf not in parameters) or (order and title == "nominal"):
                    rest = " and their derivatives" * (title == "initial")
                    raise statement.error(start, f"{title}: takes unknowns{rest} only.")
                if leaf in found:
                    raise statement.error(start, f"this {title} value is given twice. Remove one.")
                found[leaf] = self._constant(statement, middle + 1, stop)
        return found

    def _refuse_stray_guess(self, guess: Statement, line: Statement, left: int, right: int) -> None:
        """`y = 2` right under an `initial:` line that seems to go on could be meant either way."""
        goes_on = guess.tokens[-1] in (",", ":") or line.indent > guess.indent
        if goes_on and self.graph.nodes[left][0] == JET and not self.graph.jets(right):
            raise line.error(
                0,
                "this line is ambiguous: an initial value, or an equation? For a value, start the"
                f" line with '{guess.tokens[0]}:'. For an equation, move it above that line.",
            )

    def _check_degree(self, statement: Statement) -> None:
        try:
            self.parser.check_degree()
        except LimitError as error:
            raise statement.error(0, str(error), LimitError) from None


def _not_an_equation(tokens: list[str]) -> str:
    if tokens[0].lower() in _SECTIONS:
        return f"a ':' is missing after '{tokens[0]}'."
    if tokens[0] in ("+", "-", "*", "/"):
        return (
            "this line has no '='. To continue an equation, end the line before with the operator."
        )
    return (
        "this line has no '=', so it is not an equation. If it is a title or a comment,"
        " start it with #."
    )
