"""The functions of the standard library that it leaves to C or Fortran. No foreign code is run."""

import os
import re
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING

from prolong.formats.modelica.arrays import Array
from prolong.formats.modelica.flatten import files, lapack, tables
from prolong.formats.modelica.flatten.builtins import MATHEMATICAL, mathematical
from prolong.formats.modelica.flatten.context import Context
from prolong.formats.modelica.flatten.frames import Frame, with_prefix
from prolong.formats.modelica.flatten.generators import GENERATORS, Draw, string_hash
from prolong.formats.modelica.flatten.values import Value, number, numbers, text
from prolong.formats.modelica.syntax.tree import External

if TYPE_CHECKING:
    from prolong.formats.modelica.flatten.evaluator import Evaluator

_SPACE = r"(?:\s|//[^\n]*|/\*.*?\*/)*+"
_SCANNED = {
    "Identifier": r"([A-Za-z_]\w*)",
    "Integer": r"([-+]?[0-9]+)(?![.eE0-9])",
    "Real": r"([-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})?)",
    "String": r'"((?:[^"\\]|\\.)*)"',
}


def known_function(evaluator: "Evaluator", frame: Frame) -> list[Value] | None:
    """The outputs of a function whose own algorithm is not the one to run. None for any other."""
    function = frame.function
    if function.class_name == "loadResource" and "uri" in frame and function.scopes[-1].is_standard:
        return [_resource(evaluator, text(frame["uri"]), frame)]
    if function.class_name == "getInterpolationCoefficients" and "TimeEps" in frame:
        # The block TimeTable searches from where it last was, and such a loop has no fixed length.
        # A search from the top finds the same row.
        frame.store["last"] = evaluator.graph.one
    return None


def _resource(evaluator: "Evaluator", uri: str, frame: Frame) -> str:
    """The path of a file that belongs to a class (§13.5)."""
    scheme, _, rest = uri.partition("://")
    if scheme.lower() != "modelica":
        return os.path.abspath(rest if scheme.lower() == "file" else uri)
    name, _, inside = rest.partition("/")
    first, *below = name.split(".")
    if (library := frame.function.scopes[-1].root.lookup(first)) is None:
        raise evaluator.progress.error(f"the library of {uri} was not found.")
    return os.path.abspath(Path(library.place.file.name).parent.joinpath(*below, inside))


def run(evaluator: "Evaluator", external: External, context: Context) -> None:
    """Give the outputs of the context's frame their values."""
    frame, name = context.frame, external.name
    assert frame is not None
    values = [frame[key] for key in with_prefix(frame.function, "input")]
    outputs: list[Value] | None = None
    if name in MATHEMATICAL:
        if external.arguments is not None:
            values = [evaluator.evaluate(item, context) for item in external.arguments]
        outputs = [mathematical(evaluator, name, context, *map(number, values))]
    elif name.startswith("ModelicaStandardTables_"):
        outputs = [tables.external(evaluator, name, frame)]
    elif name.startswith("ModelicaStrings_") and values:
        outputs = _on_string(evaluator, name.partition("_")[2], text(values[0]), values[1:])
    elif name in GENERATORS and values and len(state := numbers(values[0])) == GENERATORS[name][1]:
        drawn = [evaluator.closures.native(Draw(name, k), state) for k in range(len(state) + 1)]
        outputs = [drawn[0], Array([evaluator.switches.floor(word) for word in drawn[1:]])]
    elif name == "ModelicaInternal_fullPathName" and values:
        outputs = [os.path.abspath(text(values[0]))]
    elif name in files.READERS and values:
        outputs = files.read(evaluator, name, values)
    elif lapack.run(evaluator, name, frame):
        return
    if outputs is None:
        raise evaluator.progress.unsupported(f"the external function {frame.function.name}")
    frame.store.update(zip(with_prefix(frame.function, "output"), outputs, strict=False))


def _on_string(
    evaluator: "Evaluator", name: str, string: str, rest: list[Value]
) -> list[Value] | None:
    """Places in a string count from 1."""
    node, integer = evaluator.graph.number, evaluator.integer
    match name, rest:
        case "length", []:
            return [node(len(string))]
        case "hashString", []:
            return [node(string_hash(string))]
        case "skipWhiteSpace", [start]:
            return [node(len(string) - len(string[integer(start) - 1 :].lstrip()) + 1)]
        case "substring", [first, last]:
            return [string[integer(first) - 1 : integer(last)]]
        case "compare", [other, minds_case]:
            a, b = (own if integer(minds_case) else own.lower() for own in (string, text(other)))
            return [node(1 if a < b else 2 if a == b else 3)]
        case _, [start, *unsigned] if (kind := name.removeprefix("scan")) in _SCANNED:
            match = re.compile(_SPACE + _SCANNED[kind], re.DOTALL).match(string, integer(start) - 1)
            is_number = kind in ("Integer", "Real")
            if match is None or (unsigned and integer(unsigned[0]) and match[1][0] in "+-"):
                return [start, node(0) if is_number else ""]
            return [node(match.end() + 1), node(Fraction(match[1])) if is_number else match[1]]
    return None
