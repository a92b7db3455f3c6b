"""Reads classes, their elements and their clauses (§A.2)."""

from prolong.errors import InputError
from prolong.formats.modelica.syntax.expressions import ExpressionReader
from prolong.formats.modelica.syntax.tree import (
    Action,
    Argument,
    Assignment,
    Branch,
    Call,
    Clause,
    Component,
    Constraint,
    Definition,
    Equality,
    Exit,
    Extends,
    External,
    File,
    For,
    If,
    Import,
    Modification,
    When,
    While,
)

_KINDS = ("class", "model", "record", "block", "connector", "type", "package", "function")
_CLASS_PREFIXES = ("encapsulated", "partial", "expandable", "pure", "impure", "operator")
_ELEMENT_PREFIXES = ("redeclare", "final", "inner", "outer", "replaceable")
_TYPE_PREFIXES = ("flow", "stream", "discrete", "parameter", "constant", "input", "output")
_SECTIONS = ("equation", "algorithm")
_ENDS = ("end", "public", "protected", "external", "annotation", "else", "elseif", "elsewhen", "")
# The annotations of a class that are kept.
_ANNOTATIONS = ("experiment", "uses", "version", "__ModelicaAssociation")


def parse_file(name: str, text: str) -> tuple[list[str], list[Definition]]:
    """The package that the file is `within`, and its classes."""
    reader = _ClassReader(File(name, text.replace("\r\n", "\n").replace("\r", "\n")))
    within, classes = [], []
    if reader.take("within"):
        within = [] if reader.token == ";" else reader.path()
        reader.expect(";")
    while reader.token:
        classes.append(reader.definition(reader.words(("final",))))
        reader.expect(";")
    return within, classes


class _ClassReader(ExpressionReader):
    def _comment(self, owner: Definition | None = None) -> None:
        while self.is_string:
            self.next()
            self.take("+")
        if not self.take("annotation"):
            return
        if owner is None:
            self.skip_brackets()
            return
        self.expect("(")
        while self.token and not self.take(")"):
            if self.token == "(":
                self.skip_brackets()
            elif (word := self.next()) in _ANNOTATIONS and self.token in ("(", "="):
                owner.annotations[word] = self._modification()
            elif word == "derivative" and self.token in ("(", "="):
                owner.derivatives.append(self._modification())

    def definition(self, prefixes: frozenset[str]) -> Definition:
        place, prefixes = self.place, prefixes | self.words(_CLASS_PREFIXES)
        if self.token not in _KINDS and "operator" not in prefixes:
            raise self.error("a class, such as 'model'")
        kind = self.next() if self.token in _KINDS else "operator"
        inherits = self.take("extends")
        definition = Definition(self.identifier(), place, kind, prefixes)
        if self.take("="):
            self._short(definition)
        else:
            if inherits:
                definition.body.append(Extends(None, self._modification(), place))
            self._comment(definition)
            self.take(";")
            self._composition(definition)
            self.expect("end")
            if not self.is_name(definition.name):
                raise self.error(f"'{definition.name}'")
            self.next()
        definition.end = self.place.offset
        return definition

    def _short(self, definition: Definition) -> None:
        definition.is_short = True
        if self.take("enumeration"):
            self.expect("(")
            definition.literals = []
            while self.token != ")" and not self.take(":"):
                definition.literals.append(self.identifier())
                self._comment()
                self.take(",")
            self.expect(")")
        elif self.take("der"):
            # The partial derivative of a function. It is refused where it is called.
            self.skip_brackets()
            definition.external = External("der", None)
        else:
            definition.prefixes |= self.words(_TYPE_PREFIXES)
            path, definition.sizes = self.path(), self.subscripts()
            definition.body.append(Extends(path, self._modification(), definition.place))
        self._comment(definition)

    def _composition(self, definition: Definition) -> None:
        visibility = frozenset[str]()
        while self.token != "end":
            if self.token in ("public", "protected"):
                visibility = frozenset([self.next()]) - {"public"}
            elif self._starts_section():
                section = definition.initial if self.take("initial") else definition.always
                section.is_present = True
                if self.next() == "equation":
                    section.equations += self._clauses("=")
                else:
                    section.algorithms.append(self._clauses(":="))
            else:
                if self.token == "annotation":
                    self._comment(definition)
                elif self.take("external"):
                    self._external(definition)
                else:
                    self._element(definition, visibility)
                self.expect(";")

    def _starts_section(self) -> bool:
        return self.token in _SECTIONS or (self.token == "initial" and self.peek() in _SECTIONS)

    def _external(self, definition: Definition) -> None:
        if self.is_string:
            self.next()
        definition.external = External(definition.name, None)
        if self.token not in (";", "annotation"):
            call = self.expression()
            call = self.expression() if self.take("=") else call
            if not isinstance(call, Call):
                raise self.error("a call")
            definition.external = External(call.function.steps[-1].name, call.arguments)
        self._comment()

    def _element(self, owner: Definition, visibility: frozenset[str]) -> None:
        place = self.place
        if self.take("import"):
            self._import(owner)
        elif self.token == "parameter" and self.peek() == "equation":
            self._guess(owner)
        elif self.take("extends"):
            owner.body.append(Extends(self.path(), self._modification(), place, bool(visibility)))
            self._comment()
        else:
            for item in self._declarations(visibility | self.words(_ELEMENT_PREFIXES), True):
                if isinstance(item, Component):
                    owner.body.append(item)
                    continue
                if isinstance(earlier := owner.classes.get(item.name), Definition):
                    owner.repeated.append(earlier)
                owner.classes[item.name] = item

    def _guess(self, owner: Definition) -> None:
        """Base Modelica's `parameter equation guess(x) = …`, which is the start value of x."""
        self.expect("parameter", "equation", "guess", "(")
        place, name = self.place, self.identifier()
        self.expect(")", "=")
        start = Argument(["start"], frozenset(), Modification(value=self.expression()), place)
        component = next((own for own in reversed(owner.components) if own.name == name), None)
        if component is None:
            raise InputError(f"{place}: {name} is not declared before its guess.")
        arguments = (start, *component.modification.arguments)
        component.modification = component.modification._replace(arguments=arguments)
        self._comment()

    def _import(self, owner: Definition) -> None:
        place, path = self.place, self.path()
        if self.take("="):
            owner.imports.append(Import(path[0], self.path(), place))
        elif self.take(".*") or (self.take(".") and self.take("*")):
            owner.imports.append(Import(None, path, place))
        elif self.take("{"):
            while not self.take("}"):
                name = self.identifier()
                owner.imports.append(Import(name, [*path, name], place))
                self.take(",")
        else:
            owner.imports.append(Import(path[-1], path, place))
        self._comment()

    def _declarations(
        self, prefixes: frozenset[str], several: bool
    ) -> list[Component | Definition]:
        items: list[Component | Definition] = []
        if self.token in _KINDS or self.token in _CLASS_PREFIXES:
            items.append(self.definition(prefixes))
        else:
            prefixes |= self.words(_TYPE_PREFIXES)
            kind, shared = self.path(), self.subscripts()
            while not items or (several and self.take(",")):
                place, first = self.place, self.index
                name, sizes = self.identifier(), self.subscripts() + shared
                item = Component(name, place, kind, prefixes, sizes, self._modification())
                item.condition = self.expression() if self.take("if") else None
                item.spelling = self.since(first)
                items.append(item)
                self._comment()
        if self.take("constrainedby"):
            items[-1].constraint = Constraint(self.path(), self._modification())
            self._comment()
        return items

    def _modification(self) -> Modification:
        arguments: list[Argument] = []
        if self.take("("):
            while self.token != ")" and (not arguments or self.take(",")):
                place, prefixes = self.place, self.words(("each", *_ELEMENT_PREFIXES))
                if prefixes & {"redeclare", "replaceable"}:
                    (item,) = self._declarations(prefixes, several=False)
                    arguments.append(Argument([item.name], prefixes, Modification(), place, item))
                else:
                    arguments.append(Argument(self.path(), prefixes, self._modification(), place))
                    self._comment()
            self.expect(")")
        value = self.expression() if self.take("=") or self.take(":=") else None
        return Modification(tuple(arguments), value)

    def _clauses(self, sign: str) -> tuple[Clause, ...]:
        """`sign` tells equations from statements."""
        clauses = []
        while self.token not in _ENDS and not self._starts_section():
            clauses.append(self._clause(sign))
            self._comment()
            self.expect(";")
        return tuple(clauses)

    def _clause(self, sign: str) -> Clause:
        place, word = self.place, self.token
        if word in ("break", "return"):
            return Exit(place, self.next())
        if self.take("for"):
            return For(place, self.indices(), self._loop(word, sign))
        if self.take("while"):
            return While(place, self.expression(), self._loop(word, sign))
        if word in ("if", "when"):
            return self._branches(word, sign)
        left = self.expression()
        if isinstance(left, Call) and self.token != sign:
            return Action(place, left)
        self.expect(sign)
        return (Equality if sign == "=" else Assignment)(place, left, self.expression())

    def _loop(self, word: str, sign: str) -> tuple[Clause, ...]:
        self.expect("loop")
        body = self._clauses(sign)
        self.expect("end", word)
        return body

    def _branches(self, word: str, sign: str) -> Clause:
        place, branches = self.place, list[Branch]()
        while self.take(f"else{word}" if branches else word):
            condition = self.expression()
            self.expect("then")
            branches.append(Branch(condition, self._clauses(sign)))
        rest = self._clauses(sign) if word == "if" and self.take("else") else ()
        self.expect("end", word)
        if word == "when":
            return When(place, tuple(branches))
        for condition, body in reversed(branches):
            rest = (If(place, condition, body, rest),)
        return rest[0]
