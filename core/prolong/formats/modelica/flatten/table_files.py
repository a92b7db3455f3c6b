"""A table of the standard library in a text file, a CSV file or a MATLAB file."""

import io
import re
from fractions import Fraction
from functools import lru_cache

from prolong.errors import InputError
from prolong.formats.dae.decoding import decode, read_bytes
from prolong.host import sources

_NUMBER = re.compile(r"[-+]?(?:[0-9]{1,400}\.?[0-9]{0,400}|\.[0-9]{1,400})(?:[eE][-+]?[0-9]{1,3})?")


def read_table(path: str, name: str, delimiter: str = ",", header: int = 0) -> list[list[Fraction]]:
    """`delimiter` and the count of lines in the `header` are for CSV."""
    sources.uses(path)
    data = read_bytes(path)
    if path.lower().endswith(".mat"):
        return _from_matlab(data, path, name)
    lines = list(enumerate(decode(data, path).splitlines(), 1))
    if path.lower().endswith(".csv"):
        rows = [
            _numbers(line.split(delimiter), path, k) for k, line in lines[header:] if line.strip()
        ]
        if len(set(map(len, rows))) != 1:
            raise InputError(f"{path}: the rows of the table differ in length, or there are none.")
        return rows
    return _from_text(lines, path, name)


def _numbers(words: list[str], path: str, line: int) -> list[Fraction]:
    try:
        return list(map(_number, words))
    except ValueError as error:
        raise InputError(f"{path}:{line}: '{error}' in the table is no number.") from None


# Measured data have few digits, so the same words come again and again.
@lru_cache(maxsize=2**16)
def _number(word: str) -> Fraction:
    if not _NUMBER.fullmatch(word.strip()):
        raise ValueError(word[:30])
    return Fraction(word)


def _from_text(lines: list[tuple[int, str]], path: str, name: str) -> list[list[Fraction]]:
    """After a line such as `double name(3, 2)` come its numbers, row by row."""
    head = re.compile(
        rf"\s*(?:double|float)\s+{re.escape(name)}\s*\(\s*(\d{{1,9}})\s*,\s*(\d{{1,9}})\s*\)"
    )
    for first, match in ((k, head.match(line)) for k, line in lines):
        if match is None:
            continue
        (height, width), values = map(int, match.groups()), list[Fraction]()
        for number, line in lines[first:]:
            if len(values) >= height * width:
                break
            values += _numbers(re.sub("[,;]", " ", line.partition("#")[0]).split(), path, number)
        if len(values) != height * width or not values:
            raise InputError(
                f"{path}:{first}: the table {name} has {len(values)} numbers, not {height * width}."
            )
        return [values[k * width : (k + 1) * width] for k in range(height)]
    raise InputError(f"{path}: there is no table {name} in this file.")


def _from_matlab(data: bytes, path: str, name: str) -> list[list[Fraction]]:
    """A name with dots goes into a structure."""
    from scipy.io import loadmat
    from scipy.io.matlab import MatReadError

    first, *fields = name.split(".")
    try:
        table = loadmat(io.BytesIO(data), variable_names=[first])[first]
        for field in fields:
            table = table[0, 0][field]
        return [[Fraction(repr(float(value))) for value in row] for row in table]
    except (MatReadError, NotImplementedError, ValueError, LookupError, TypeError, OSError):
        raise InputError(
            f"{path}: there is no table {name} of numbers in this file. MATLAB's formats 4 to 7"
            " are read."
        ) from None
