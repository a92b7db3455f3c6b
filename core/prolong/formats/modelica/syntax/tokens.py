"""The tokens of a file (§A.1)."""

import re

from prolong.errors import InputError, ProlongError
from prolong.formats.modelica.syntax.tree import File, Place

_TOKEN = re.compile(
    r"""(?:\s+|//[^\n]*|/\*.*?\*/)*+"""
    r"""("[^"\\]*(?:\\.[^"\\]*)*"|'[^'\\\n]*(?:\\.[^'\\\n]*)*'|[^\W\d]\w*"""
    r"""|(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|:=|[<>=]=|<>|\.[-+*/^]|/\*|\S|\Z)""",
    re.DOTALL,
)
KEYWORDS = frozenset(
    """algorithm and annotation block break class connect connector constant constrainedby der
    discrete each else elseif elsewhen encapsulated end enumeration equation expandable extends
    external false final flow for function if import impure in initial inner input loop model not
    operator or outer output package parameter partial protected public pure record redeclare
    replaceable return stream then true type when while within""".split()  # noqa: SIM905
)
_OF_THE_LANGUAGE = ("", "time", "end", "Real", "Integer", "Boolean", "String", "Clock")


def _unquoted(token: str) -> str:
    return re.sub(r"\\(.)", r"\1", token[1:-1]) if "\\" in token else token[1:-1]


class Tokens:
    """`token` is the next one, and empty at the end."""

    def __init__(self, file: File) -> None:
        self.file, self._is_base = file, file.is_base
        self._matches = list(_TOKEN.finditer(file.text))
        self._tokens = [match[1] for match in self._matches] + ["", ""]
        self.index, self.token = 0, self._tokens[0]

    @property
    def place(self) -> Place:
        return Place(self.file, self._matches[min(self.index, len(self._matches) - 1)].start(1))

    @property
    def is_string(self) -> bool:
        return self.token[:1] == '"' and len(self.token) > 1

    def peek(self) -> str:
        return self._tokens[self.index + 1]

    def since(self, index: int) -> tuple[str, ...]:
        return tuple(self._tokens[index : self.index])

    def error(self, wanted: str) -> ProlongError:
        seen = f"'{self.token[:30]}'" if self.token else "the end of the file"
        return InputError(f"{self.place}: Modelica syntax error: expected {wanted}, not {seen}.")

    def next(self) -> str:
        token = self.token
        if token:
            self.index += 1
            self.token = self._tokens[self.index]
        return token

    def take(self, token: str) -> bool:
        return self.token == token and bool(self.next())

    def expect(self, *tokens: str) -> None:
        for token in tokens:
            if not self.take(token):
                raise self.error(f"'{token}'")

    def words(self, allowed: tuple[str, ...]) -> frozenset[str]:
        words = set()
        while self.token in allowed:
            words.add(self.next())
        return frozenset(words)

    def is_name(self, name: str) -> bool:
        return name in (self.token, self._is_base and _unquoted(self.token))

    def identifier(self) -> str:
        token = self.token
        if token in KEYWORDS or not (token.isidentifier() or (token[:1] == "'" and token[1:])):
            raise self.error("a name")
        # Base Modelica puts each name in quotes, and only those of the language need to keep them.
        is_plain = self._is_base and token[0] == "'" and token[1:-1] not in _OF_THE_LANGUAGE
        return _unquoted(self.next()) if is_plain else self.next()

    def path(self) -> list[str]:
        """A global one starts with an empty name."""
        path = ["", self.identifier()] if self.take(".") else [self.identifier()]
        while self.token == "." and self.peek() not in ("{", "*") and self.next():
            path.append(self.identifier())
        return path

    def skip_brackets(self) -> None:
        tokens, index, depth = self._tokens, self.index + 1, 1
        if self.token != "(":
            raise self.error("'('")
        while depth and (token := tokens[index]):
            if token == "(":
                depth += 1
            elif token == ")":
                depth -= 1
            index += 1
        if depth:
            raise InputError(f"{self.place}: Modelica syntax error: this bracket is never closed.")
        self.index, self.token = index, tokens[index]
