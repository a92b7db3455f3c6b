"""A model, or lines of model syntax, as LaTeX. Names are escaped, so they stay text."""

import re
import unicodedata
from collections.abc import Sequence

from prolong.expressions.dae import Dae
from prolong.expressions.graph import CALL, DIV, FUNCTIONS, MUL, POWER, ROOT
from prolong.formats.dae.writer import ATOM, CONDITIONAL, PRODUCT, RAISED, SUM, Piece, Printer

_GREEK = frozenset(
    [
        "alpha",
        "beta",
        "gamma",
        "delta",
        "epsilon",
        "zeta",
        "eta",
        "theta",
        "iota",
        "kappa",
        "lambda",
        "mu",
        "nu",
        "xi",
        "pi",
        "rho",
        "sigma",
        "tau",
        "upsilon",
        "phi",
        "chi",
        "psi",
        "omega",
        "Gamma",
        "Delta",
        "Theta",
        "Lambda",
        "Xi",
        "Pi",
        "Sigma",
        "Phi",
        "Psi",
        "Omega",
    ]
)


def name_latex(name: str) -> str:
    """A name with its primes.

    >>> print(name_latex("theta1''"), name_latex("v_max"))
    {\\theta_{1}''} {\\mathit{v\\_max}}
    """
    match = re.fullmatch(r"(.*?[^0-9_])_?([0-9]+)?('*)", name)
    stem, index, primes = match.groups() if match else (name, None, "")
    if len(stem) == 1 and unicodedata.name(stem, "").startswith("GREEK"):
        word = unicodedata.name(stem).split()[-1].lower().replace("lamda", "lambda")
        word = word.capitalize() if stem.isupper() else word
        stem = word if word in _GREEK else stem
    if stem in _GREEK:
        stem = "\\" + stem
    elif len(stem) > 1 or stem == "_":
        stem = "\\mathit{" + stem.replace("_", "\\_") + "}"
    return "{" + stem + (f"_{{{index}}}" if index else "") + primes + "}"


class LatexPrinter(Printer):
    def name(self, name: str) -> str:
        return name_latex(name)

    def definition(self, name: str, text: str) -> str:
        return f"{name_latex(name)} &:= {text}"

    def bracket(self, text: str) -> str:
        return f"\\left({text}\\right)"

    def call(self, name: str, arguments: Sequence[int]) -> Piece:
        inner = ", ".join(self.operand(argument, CONDITIONAL) for argument in arguments)
        if name == "abs":
            return f"\\left|{inner}\\right|", ATOM
        return f"\\operatorname{{{name}}}{self.bracket(inner)}", RAISED

    def word(self, word: str) -> str:
        signs = {"<": "<", ">": ">", "<=": "\\le", ">=": "\\ge"}
        return signs.get(word, f"\\;\\text{{{word}}}\\;")

    def spell(self, node: int) -> Piece:
        op, a, b = self.graph.nodes[node]
        if self._spelling(node):
            return super().spell(node)
        if op == CALL:
            function = FUNCTIONS[b].replace("atan", "arctan")
            return f"\\{function}{self.bracket(self.operand(a, SUM))}", RAISED
        if op == ROOT:
            return f"\\sqrt{f'[{b}]' if b > 2 else ''}{{{self.operand(a, SUM)}}}", RAISED
        if op == POWER:
            return f"{self.operand(a, ATOM)}^{{{b}}}", RAISED
        if op == DIV:
            return f"\\frac{{{self.operand(a, SUM)}}}{{{self.operand(b, SUM)}}}", RAISED
        if op == MUL:
            right = self.operand(b, RAISED)
            gap = " \\cdot " if right[0].isdigit() or right.startswith("\\frac") else "\\,"
            return self.operand(a, PRODUCT) + gap + right, PRODUCT
        return super().spell(node)


def aligned(lines: list[str]) -> str:
    return "\\begin{aligned}" + " \\\\ ".join(lines) + "\\end{aligned}"


def model_latex(model: Dae) -> str:
    printer = LatexPrinter(model, model.graph)
    sides = printer.shared([side for pair in model.sides for side in pair])
    equations = [f"{a} &= {b}" for a, b in zip(sides[::2], sides[1::2], strict=True)]
    return aligned([*printer.lets, *equations])
