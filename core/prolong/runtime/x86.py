"""Steps as machine code for x86-64, by one template for each operation.

A general compiler would take longer than the run: this takes about a tenth of a microsecond a step.
On any other machine the kernel interprets the same steps, with the same results.
"""

import ctypes
import mmap
import platform
import sys
from collections.abc import Sequence

import numpy as np

from prolong.expressions.graph import ADD, CHOICE, DIV, MUL, NAMED, POWER, SUB
from prolong.numerics.program import Places

# A segment is a function of the values (rbx), the code's object (r12), and the function that
# interprets one step (r13). In a template, d, a, b and c stand for the offsets of slots, and i for
# the place of the step.
_ENTER = "53 4154 4155 4889fb 4989f4 4989d5"  # push rbx, r12, r13; keep the arguments in them
_LEAVE = "415d 415c 5b c3"  # pop them; ret
_LOAD = "f20f1083 a"  # movsd xmm0, [rbx + a]
_STORE = "f20f1183 d"  # movsd [rbx + d], xmm0
_SQUARE, _INTERPRETED = -1, -2
_TEMPLATES = {
    ADD: f"f20f5883 b {_STORE}",  # addsd xmm0, [rbx + b]
    SUB: f"f20f5c83 b {_STORE}",
    MUL: f"f20f5983 b {_STORE}",
    DIV: f"f20f5e83 b {_STORE}",
    NAMED: _STORE,
    _SQUARE: f"f20f59c0 {_STORE}",
    # xmm1 = (0 != c) as a mask; xmm0 = (xmm0 & xmm1) | (b & ~xmm1)
    CHOICE: f"660f57c9 f20fc28b c 04 f20f1093 b 660f54c1 660f55ca 660f56c1 {_STORE}",
    _INTERPRETED: "4c89e7 be i 41ffd5",  # mov rdi, r12; mov esi, i; call r13
}
_FIELDS = {"d": 1, "a": 2, "b": 3, "c": 4, "i": 5}
_MOST_SLOTS = 2**28


def _length(template: str) -> int:
    return sum(4 if word in _FIELDS else len(word) // 2 for word in template.split())


def _write(code: np.ndarray, template: str, starts: Places, fields: np.ndarray) -> None:
    offset = 0
    for word in template.split():
        if word in _FIELDS:
            part = np.ascontiguousarray(fields[:, _FIELDS[word]]).view(np.uint8).reshape(-1, 4)
        else:
            part = np.frombuffer(bytes.fromhex(word), np.uint8)[None]
        code[starts[:, None] + offset + np.arange(part.shape[1])] = part
        offset += part.shape[1]


def _assembled(steps: Places, bounds: Places) -> tuple[np.ndarray, Places]:
    """The code, and where each segment begins in it."""
    ops, slots, left, right, _ = steps.T.copy()
    ops[(ops == POWER) & (right == 2)] = _SQUARE
    ops[~np.isin(ops, list(_TEMPLATES))] = _INTERPRETED
    # The last result is still in xmm0.
    at_hand = np.roll(np.where(ops == _INTERPRETED, -1, slots), 1)
    at_hand[bounds[bounds < len(ops)]] = -1
    turned = np.isin(ops, (ADD, MUL)) & (right == at_hand)
    left[turned], right[turned] = right[turned], left[turned]
    loads = (left != at_hand) & (ops != _INTERPRETED)
    fields = np.column_stack(
        [ops, 8 * slots, 8 * left, 8 * right, 8 * steps[:, 4], range(len(ops))]
    )
    fields, lengths = fields.astype("<i4"), loads * _length(_LOAD)
    for op, template in _TEMPLATES.items():
        lengths[ops == op] += _length(template)
    frame, ends = _length(_ENTER) + _length(_LEAVE), np.append(0, lengths.cumsum())
    entries = ends[bounds] + frame * np.arange(len(bounds))
    segments = np.repeat(np.arange(len(bounds) - 1), np.diff(bounds))
    starts, code = ends[:-1] + frame * segments + _length(_ENTER), np.zeros(entries[-1], np.uint8)
    _write(code, _ENTER, entries[:-1], fields)
    _write(code, _LEAVE, entries[1:] - _length(_LEAVE), fields)
    _write(code, _LOAD, starts[loads], fields[loads])
    for op, template in _TEMPLATES.items():
        _write(code, template, (starts + loads * _length(_LOAD))[ops == op], fields[ops == op])
    return code, entries[:-1]


def machine_code(steps: Places, bounds: Sequence[int]) -> tuple[object, Places] | None:
    """What owns the code, and the address of each segment. None where it cannot run."""
    is_known = platform.machine() == "x86_64" and sys.platform != "win32" and sys.maxsize > 2**32
    if not is_known or not len(steps) or steps[:, 1].max() >= _MOST_SLOTS:
        return None
    code, entries = _assembled(steps, np.array(bounds))
    memory = mmap.mmap(-1, len(code), flags=mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS)
    memory.write(code.tobytes())
    start = ctypes.addressof(ctypes.c_char.from_buffer(memory))
    # It is never writable and executable at once. A system may still refuse.
    arguments = ctypes.c_void_p(start), ctypes.c_size_t(len(code)), mmap.PROT_READ | mmap.PROT_EXEC
    return None if ctypes.CDLL(None).mprotect(*arguments) else (memory, start + entries)
