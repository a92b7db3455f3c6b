"""The classes of a file (Appendix A). Of the annotations, only `experiment` is kept."""

from prolong.formats.modelica.syntax import (
    Argument,
    Clause,
    Component,
    Definition,
    Expression,
    Extends,
    File,
    Modification,
)
from prolong.formats.modelica.tokens import Tokens

_KINDS = ("class", "model", "record", "block", "connector", "type", "package", "function")
_CLASS_PREFIXES = ("encapsulated", "partial", "expandable", "pure", "impure", "operator")
_ELEMENT_PREFIXES = ("redeclare", "final", "inner", "outer", "replaceable")
_TYPE_PREFIXES = ("flow", "stream", "discrete", "parameter", "constant", "input", "output")
_SECTIONS = ("equation", "algorithm")
_ENDS = ("end", "public", "protected", "external", "annotation", "else", "elseif", "elsewhen", "")


def parse_file(file: File) -> tuple[list[str], list[Definition]]:
    """The package that the file is `within`, and its classes."""
    parser, within, classes = _Parser(file), [], []
    if parser.take("within"):
        within = [] if parser.token == ";" else parser.path()
        parser.expect(";")
    while parser.token:
        classes.append(parser.definition(parser.words(("final",))))
        parser.expect(";")
    return within, classes


class _Parser(Tokens):
    def words(self, allowed: tuple[str, ...]) -> frozenset[str]:
        found = set()
        while self.token in allowed:
            found.add(self.next())
        return frozenset(found)

    def _comment(self, owner: Definition | None = None) -> None:
        while self.token[:1] == '"' and self.token[1:]:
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
            elif self.next() == "experiment" and self.token == "(":
                owner.experiment = self._modification()

    def definition(self, prefixes: frozenset[str]) -> Definition:
        place, prefixes = self.place, prefixes | self.words(_CLASS_PREFIXES)
        if self.token not in _KINDS and "operator" not in prefixes:
            raise self.error("a class, such as 'model'")
        kind = self.next() if self.token in _KINDS else "operator"
        inherits = self.take("extends")
        found = Definition(self.identifier(), place, kind, prefixes)
        if self.take("="):
            self._short(found)
            return found
        if inherits:
            found.body.append(Extends(None, self._modification(), place))
        self._comment(found)
        self.take(";")
        self._composition(found)
        self.expect("end", found.name)
        return found

    def _short(self, found: Definition) -> None:
        found.short = True
        if self.take("enumeration"):
            self.expect("(")
            found.literals = []
            while self.token != ")" and not self.take(":"):
                found.literals.append(self.identifier())
                self._comment()
                self.take(",")
            self.expect(")")
        else:
            found.prefixes |= self.words(_TYPE_PREFIXES)
            path, found.sizes = self.path(), self.subscripts()
            found.body.append(Extends(path, self._modification(), found.place))
        self._comment(found)

    def _composition(self, found: Definition) -> None:
        hidden = frozenset[str]()
        while self.token != "end":
            if self.token in ("public", "protected"):
                hidden = frozenset([self.next()]) - {"public"}
            elif self._starts_section():
                section = found.initial if self.take("initial") else found.always
                if self.next() == "equation":
                    section.equations += self._clauses("=")
                else:
                    section.algorithms.append(self._clauses(":="))
            else:
                if self.token == "annotation":
                    self._comment(found)
                elif self.take("external"):
                    self._external(found)
                else:
                    self._element(found, hidden)
                self.expect(";")

    def _starts_section(self) -> bool:
        return self.token in _SECTIONS or (self.token == "initial" and self.peek() in _SECTIONS)

    def _external(self, found: Definition) -> None:
        if self.token[:1] == '"':
            self.next()
        found.external = found.name, None
        if self.token not in (";", "annotation"):
            call = self.expression()
            call = self.expression() if self.take("=") else call
            if call[0] != "call":
                raise self.error("a call")
            found.external = call[1][1][-1][0], call[2]
        self._comment()

    def _element(self, owner: Definition, hidden: frozenset[str]) -> None:
        place = self.place
        if self.take("import"):
            self._import(owner)
        elif self.take("extends"):
            owner.body.append(Extends(self.path(), self._modification(), place))
            self._comment()
        else:
            for item in self._declarations(hidden | self.words(_ELEMENT_PREFIXES), several=True):
                if isinstance(item, Definition):
                    owner.classes[item.name] = item
                else:
                    owner.body.append(item)

    def _import(self, owner: Definition) -> None:
        path = self.path()
        if self.take("="):
            owner.imports[path[0]] = [self.path()]
        elif self.take(".*") or (self.take(".") and self.take("*")):
            owner.imports.setdefault("*", []).append(path)
        elif self.take("{"):
            while not self.take("}"):
                name = self.identifier()
                owner.imports[name] = [[*path, name]]
                self.take(",")
        else:
            owner.imports[path[-1]] = [path]
        self._comment()

    def _declarations(
        self, prefixes: frozenset[str], several: bool
    ) -> list[Component | Definition]:
        found: list[Component | Definition] = []
        if self.token in _KINDS or self.token in _CLASS_PREFIXES:
            found.append(self.definition(prefixes))
        else:
            prefixes |= self.words(_TYPE_PREFIXES)
            kind, shared = self.path(), self.subscripts()
            while not found or (several and self.take(",")):
                place, name, sizes = self.place, self.identifier(), self.subscripts() + shared
                item = Component(name, place, kind, prefixes, sizes, self._modification())
                item.condition = self.expression() if self.take("if") else None
                found.append(item)
                self._comment()
        if self.take("constrainedby"):
            self.path()
            found[-1].constraint = self._modification()
            self._comment()
        return found

    def _modification(self) -> Modification:
        arguments: list[Argument] = []
        if self.take("("):
            while self.token != ")" and (not arguments or self.take(",")):
                prefixes = self.words(("each", *_ELEMENT_PREFIXES))
                if prefixes & {"redeclare", "replaceable"}:
                    (item,) = self._declarations(prefixes, several=False)
                    arguments.append(Argument([item.name], True, Modification(), item))
                else:
                    arguments.append(
                        Argument(self.path(), "each" in prefixes, self._modification())
                    )
                    self._comment()
            self.expect(")")
        value = self.expression() if self.take("=") or self.take(":=") else None
        return Modification(tuple(arguments), value)

    def _clauses(self, sign: str) -> list[Clause]:
        found = []
        while self.token not in _ENDS and not self._starts_section():
            found.append(self._clause(sign))
            self._comment()
            self.expect(";")
        return found

    def _clause(self, sign: str) -> Clause:
        place, word = self.place, self.token
        if word in ("break", "return"):
            return Clause(self.next(), place, ())
        if word in ("for", "while"):
            head = self.iterators() if self.next() == "for" else self.expression()
            self.expect("loop")
            body = self._clauses(sign)
            self.expect("end", word)
            return Clause(word, place, (head, body))
        if word in ("if", "when"):
            branches: list[tuple[Expression, list[Clause]]] = []
            while self.take(f"else{word}" if branches else word):
                condition = self.expression()
                self.expect("then")
                branches.append((condition, self._clauses(sign)))
            if word == "if":
                branches.append((("number", 1), self._clauses(sign) if self.take("else") else []))
            self.expect("end", word)
            return Clause(word, place, tuple(branches))
        left = self.expression()
        if left[0] == "call" and self.token != sign:
            return Clause("call", place, (left,))
        self.expect(sign)
        return Clause(sign, place, (left, self.expression()))
