"""The libraries' functions that read a file while a model is read. None writes one."""

from typing import TYPE_CHECKING

from prolong.errors import InputError
from prolong.formats.dae.decoding import decode, read_bytes
from prolong.formats.modelica.arrays import Array
from prolong.formats.modelica.flatten.table_files import read_table
from prolong.formats.modelica.flatten.values import Truth, Value, text
from prolong.host import sources

if TYPE_CHECKING:
    from prolong.formats.modelica.flatten.evaluator import Evaluator

_OF_LINES = ("ModelicaInternal_readLine", "ModelicaInternal_countLines")
# The last is that of IBPSA's weather files, which Buildings, AixLib and IDEAS share.
READERS = (*_OF_LINES, "ModelicaIO_readMatrixSizes", "ModelicaIO_readRealMatrix", "getTimeSpan")


def read(evaluator: "Evaluator", name: str, values: list[Value]) -> list[Value] | None:
    node, path = evaluator.graph.number, text(values[0])
    try:
        if name in _OF_LINES:
            sources.uses(path)
            lines = decode(read_bytes(path), path).splitlines()
        else:
            rows = read_table(path, text(values[min(1, len(values) - 1)]))
    except InputError as error:
        raise evaluator.progress.error(f"the file {error}") from None
    match name.rpartition("_")[2], values[1:]:
        case "getTimeSpan", [_] if len(rows) > 1:
            # The last row lasts for the mean interval.
            first, last = rows[0][0], rows[-1][0]
            return [Array([node(first), node(last + (last - first) / (len(rows) - 1))])]
        case "countLines", []:
            return [node(len(lines))]
        case "readLine", [number]:
            is_inside = 0 < (place := evaluator.integer(number)) <= len(lines)
            return [lines[place - 1] if is_inside else "", Truth(node(int(not is_inside)))]
        case "readMatrixSizes", [_]:
            return [Array([node(len(rows)), node(len(rows[0]) if rows else 0)])]
        case "readRealMatrix", [_, height, width, *_]:
            shape = evaluator.integer(height), evaluator.integer(width)
            if (len(rows), *{len(row) for row in rows}) != shape:
                raise evaluator.progress.error(f"the matrix in {path} has another size.")
            return [Array([node(value) for row in rows for value in row], shape)]
    return None
