"""A trajectory as the MATLAB 4 file that Dymola and OpenModelica write, and their viewers read."""

import io
from collections.abc import Mapping, Sequence

import numpy as np
from scipy.io import savemat

from prolong.numerics.tape import Vector


def _columns_of(texts: Sequence[str]) -> Vector:
    """One text in each column, in UTF-8. SciPy takes a matrix of characters as its rows."""
    encoded = [text.encode().decode("latin-1") for text in texts]
    width = max(1, *map(len, encoded))
    return np.array(list(map("".join, zip(*(text.ljust(width) for text in encoded), strict=True))))


def _in_modelica(name: str) -> str:
    return f"der({_in_modelica(name[:-1])})" if name.endswith("'") else name


def mat_file(times: Vector, columns: Mapping[str, Vector], units: Mapping[str, str]) -> bytes:
    names = ["time", *map(_in_modelica, columns)]
    places = [[0, 1, 0, -1], *([2, k, 0, -1] for k in range(2, len(names) + 1))]
    matrices = {
        "Aclass": np.array([text.ljust(11) for text in ("Atrajectory", "1.1", "", "binTrans")]),
        "name": _columns_of(names),
        "description": _columns_of(
            ["Time [s]", *(f"[{units[k]}]" if k in units else "" for k in columns)]
        ),
        "dataInfo": np.array(places, np.int32).T,
        "data_1": times[None, [0, -1]],
        "data_2": np.array([times, *columns.values()]),
    }
    savemat(stream := io.BytesIO(), matrices, format="4")
    return stream.getvalue()
