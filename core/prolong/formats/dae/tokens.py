"""Text to statements, each a list of tokens in their plain spelling."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass

from prolong.errors import InputError, ProlongError
from prolong.host import kernel, progress

_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_NOT_IN_NAMES = _SUPERSCRIPTS + "¼-¾⅐-⅞ʹʼⁿⁱ"
_TOKEN = re.compile(
    rf"[^\W\d{_NOT_IN_NAMES}][^\W{_NOT_IN_NAMES}]*"
    r"|(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+−–]?[0-9]+)?"
    rf"|['′’‘´ʹʼ″‴]+|\*\*|[=<>!]=|<>|[⁻⁺]?[{_SUPERSCRIPTS}]+|\S"
)
LINE_END = re.compile("\r\r?\n|[\n\r\x85\u2028\u2029]")
_INVISIBLE = str.maketrans(dict.fromkeys("\ufeff\u200b\u200e\u200f\u2060\x1a", " "))
_PLAIN = str.maketrans(
    {
        **dict.fromkeys("−–‐‑", "-"),
        **dict.fromkeys("·⋅×∙∗", "*"),
        **dict.fromkeys("′’‘´ʹʼ", "'"),
        **{"″": "''", "‴": "'''", "÷": "/", "∕": "/", "µ": "μ", "≤": "<=", "≥": ">="},
    }
)
_EXPONENT = str.maketrans(_SUPERSCRIPTS + "⁻⁺", "0123456789-+")
_DOUBLED = {"**": "^", "==": "="}
_CONTINUES = frozenset([*"+-*/^=<>", "<=", ">="])
_CONDITIONS = frozenset(["if", "<", "<=", ">", ">="])
_WORDS = ("then", "else", "elseif", "and", "or")


@dataclass(slots=True)
class Statement:
    """One statement, which may span lines. Columns are worked out only for a message."""

    source: str
    tokens: list[str]
    lines: list[tuple[int, str]]

    @property
    def indent(self) -> int:
        return _indent(self.lines[0][1])

    def place(self, index: int) -> str:
        """`file:line:column` of a token, or of the statement's end."""
        for number, line in self.lines:
            for match in _TOKEN.finditer(line):
                if index == 0:
                    return f"{self.source}:{number}:{match.start() + 1}"
                index -= 1
        number, line = self.lines[-1]
        return f"{self.source}:{number}:{len(line.rstrip()) + 1}"

    def error(self, index: int, message: str, kind: type[ProlongError] = InputError) -> Exception:
        return kind(f"{self.place(index)}: {message}")


def _indent(line: str) -> int:
    line = line.expandtabs()
    return len(line) - len(line.lstrip())


def is_name(token: str) -> bool:
    return token.isidentifier()


def superscript(token: str) -> str | None:
    """The digits of a raised exponent such as `⁻²`."""
    return token.translate(_EXPONENT) if token[-1] in _SUPERSCRIPTS else None


def tokenize(line: str, known: dict[str, str] | None = None) -> list[str]:
    """With `known`, the kernel keeps one copy of each name."""
    if kernel.compiled and line.isascii():
        quick: list[str] = kernel.compiled.tokenize(line, {} if known is None else known)
        return quick
    tokens: list[str] = _TOKEN.findall(line)
    if not line.isascii():
        tokens = [token.translate(_PLAIN) for token in tokens]
    if "**" in line or "==" in line:
        tokens = [_DOUBLED.get(token, token) for token in tokens]
    return tokens


def statements(text: str, source: str) -> Iterator[Statement]:
    """A statement goes on inside brackets and after an operator.

    A declaration goes on in lines that are indented further: after a comma, or under a bare title.
    """
    if not text.isascii() or "\x1a" in text:
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    current: Statement | None = None
    plain = text.isascii() and "\r" not in text
    depth, known = 0, dict[str, str]()
    for number, line in enumerate(text.split("\n") if plain else LINE_END.split(text), 1):
        if not number % 50_000:
            progress.report(f"reading line {number}")
        line = line.partition("#")[0]
        tokens = tokenize(line, known)
        if not tokens:
            continue
        if current is not None and not _goes_on(current, depth, line):
            if _is_next_item(current, line):
                _close_item(current)
            else:
                yield _closed(current)
                current = None
        if current is None:
            current, depth = Statement(source, tokens, [(number, line)]), 0
        else:
            current.tokens += tokens
            current.lines.append((number, line))
        depth += line.count("(") - line.count(")")
    if current is not None:
        yield _closed(current)


def _goes_on(statement: Statement, depth: int, line: str) -> bool:
    last = statement.tokens[-1]
    if ":" in line:
        return False
    if last in (",", ":"):
        return _indent(line) > statement.indent or "=" not in line
    if depth > 0 or last in _CONTINUES:
        return True
    # A conditional goes on at one of its words. Each may also be a name, which no value follows.
    at_word = last in _WORDS or line.lstrip().startswith(_WORDS)
    if not at_word or _CONDITIONS.isdisjoint(statement.tokens):
        return False
    first, *rest = tokenize(line)
    starts = first in _WORDS and not any(token in ("=", "'") for token in rest[:1])
    ends = last in _WORDS and statement.tokens[-2:-1] not in ([sign] for sign in _CONTINUES)
    return (starts or ends) and "=" not in rest


def _is_next_item(statement: Statement, line: str) -> bool:
    if statement.tokens[1:2] != [":"] or ":" in line or _indent(line) <= statement.indent:
        return False
    takes_values = statement.tokens[0].lower().startswith(("parameter", "initial"))
    return statement.lines[0][1].rstrip().endswith(":") and (takes_values or "=" not in line)


def _close_item(statement: Statement) -> None:
    """The comma goes into the text too, from which columns are counted."""
    number, line = statement.lines.pop()
    statement.lines.append((number, line.rstrip(" \t;") + ","))
    _closed(statement).tokens.append(",")


def _closed(statement: Statement) -> Statement:
    while len(statement.tokens) > 1 and statement.tokens[-1] == ";":
        statement.tokens.pop()
    return statement
