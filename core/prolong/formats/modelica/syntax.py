"""pymoca's syntax tree, with line numbers, exact numbers, and refusals by name."""

from typing import Any

import antlr4
from pymoca import ast, parser

from prolong.errors import InputError, LimitError, ProlongError, UnableError
from prolong.expressions import limits
from prolong.formats.dae.expressions import parse_number

_KEYWORDS = frozenset(
    [
        "when",
        "algorithm",
        "discrete",
        "outer",
        "stream",
        "redeclare",
        "expandable",
        "external",
        "enumeration",
    ]
)


class Source:
    """The file's name, and the line that is being worked on."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.place = (1, 1)

    def at(self, element: Any) -> None:
        self.place = getattr(element, "place", self.place)

    def error(self, message: str, kind: type[ProlongError] = InputError) -> ProlongError:
        return kind(f"{self.name}:{self.place[0]}:{self.place[1]}: {message}")

    def unsupported(self, construct: str) -> ProlongError:
        return self.error(
            f"{construct} is not supported: Prolong takes smooth equations without events."
        )


def _place(token: Any) -> tuple[int, int]:
    return token.line, token.column + 1


class _Listener(parser.ASTListener):  # type: ignore[misc]
    source: Source

    def enterEveryRule(self, ctx: Any) -> None:
        self.source.place = _place(ctx.start)

    def exitEquation(self, ctx: Any) -> None:
        super().exitEquation(ctx)
        self.ast[ctx].place = _place(ctx.start)

    def exitDeclaration(self, ctx: Any) -> None:
        symbol = self.symbol_nodes[-1]
        super().exitDeclaration(ctx)
        symbol.place = _place(ctx.start)
        written = self.ast[ctx.modification()] if ctx.modification() else []
        if any(not isinstance(item, ast.ClassModification) for item in written):
            # pymoca appends a declaration's own `= value` as a modifier that is named value.
            symbol.class_modification.arguments[-1].is_binding = True
        symbol.own_subscripts = self.ast[ctx.array_subscripts()] if ctx.array_subscripts() else []

    def exitComponent_clause(self, ctx: Any) -> None:
        shared = self.ast[ctx.array_subscripts()] if ctx.array_subscripts() else []
        for symbol in self.comp_clause.symbol_list:
            symbol.subscripts = [*symbol.own_subscripts, *shared]
        super().exitComponent_clause(ctx)

    def exitPrimary_unsigned_number(self, ctx: Any) -> None:
        self.ast[ctx] = ast.Primary(value=parse_number(ctx.getText()))

    def exitSimple_expression(self, ctx: Any) -> None:
        super().exitSimple_expression(ctx)
        if len(ctx.expr()) == 3:
            # pymoca reads start:step:stop as start:stop:step.
            self.ast[ctx].stop, self.ast[ctx].step = self.ast[ctx].step, self.ast[ctx].stop

    def exitPrimary_expression_list(self, ctx: Any) -> None:
        super().exitPrimary_expression_list(ctx)
        if len(ctx.expression_list()) == 1:
            self.ast[ctx] = ast.Array(values=[self.ast[ctx]])

    def enterCondition_attribute(self, ctx: Any) -> None:
        raise self.source.unsupported("a conditional component")

    def enterFor_index(self, ctx: Any) -> None:
        if ctx.expression() is None:
            raise self.source.error("this loop has no range. Write it out, as in: for i in 1:n.")

    def enterFor_indices(self, ctx: Any) -> None:
        if not type(ctx.parentCtx).__name__.startswith("For_equation"):
            raise self.source.unsupported("an iterator inside an expression")


def parse_classes(text: str, source: Source) -> Any:
    """The tree of classes in a file."""
    lexer = parser.ModelicaLexer(antlr4.InputStream(text.replace("\r\n", "\n").replace("\r", "\n")))
    stream = antlr4.CommonTokenStream(lexer)
    grammar = parser.ModelicaParser(stream)
    for recogniser in (lexer, grammar):
        recogniser.removeErrorListeners()
        recogniser.addErrorListener(parser.ModelicaParserErrorListener())
    listener = _Listener()
    listener.source = source
    try:
        stream.fill()
        depth = 0
        for token in stream.tokens:
            source.place = _place(token)
            depth += (token.text in ("(", "[", "{")) - (token.text in (")", "]", "}"))
            if depth > limits.MODELICA_NESTING:
                raise LimitError(f"brackets nest deeper than {limits.MODELICA_NESTING}, the limit")
            if token.text in _KEYWORDS:
                raise source.unsupported(f"'{token.text}'")
        tree = grammar.stored_definition()
        if stream.LA(1) != antlr4.Token.EOF:
            source.place = _place(stream.LT(1))
            raise source.error(f"unexpected '{stream.LT(1).text}'. A file holds classes only.")
        antlr4.ParseTreeWalker().walk(listener, tree)
    except SyntaxError as error:
        source.place = error.lineno or 1, error.offset or 1
        raise source.error(f"Modelica syntax error: {error.msg[:150]}.") from None
    except LimitError as error:
        raise source.error(str(error), LimitError) from None
    except (NotImplementedError, OSError) as error:
        raise source.error(f"pymoca cannot read this: {error}.", UnableError) from None
    return parser.file_to_tree(listener.file_node)
