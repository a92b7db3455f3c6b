"""CVODE, through the C interface in SUNDIALS' manual. scikit-sundae's wheel brings the library."""

import ctypes
import weakref
from ctypes import POINTER, byref, c_double, c_int, c_int64, c_void_p
from ctypes.util import find_library
from functools import cache
from importlib import metadata
from typing import Any, NamedTuple

import numpy as np

from prolong.errors import UnableError

_BDF = 2
# A step may be shortened this often because the equations have no solution at its end.
_FAILURES = 60
_P = c_void_p
# A function's result, and then its arguments.
_SIGNATURES: dict[str, tuple[Any, ...]] = {
    "SUNDIALSGetVersionNumber": (c_int, _P, _P, _P, _P, c_int),
    "SUNContext_Create": (c_int, c_int, _P),
    "SUNContext_ClearErrHandlers": (c_int, _P),
    "SUNContext_Free": (c_int, _P),
    "N_VMake_Serial": (_P, c_int64, _P, _P),
    "N_VGetArrayPointer": (POINTER(c_double), _P),
    "N_VDestroy": (None, _P),
    "SUNDenseMatrix": (_P, c_int64, c_int64, _P),
    "SUNMatDestroy": (None, _P),
    "SUNLinSolNewEmpty": (_P, _P),
    "SUNLinSolFreeEmpty": (None, _P),
    "CVodeCreate": (_P, c_int, _P),
    "CVodeInit": (c_int, _P, _P, c_double, _P),
    "CVodeReInit": (c_int, _P, c_double, _P),
    "CVodeFree": (None, _P),
    "CVodeSetUserData": (c_int, _P, _P),
    "CVodeWFtolerances": (c_int, _P, _P),
    "CVodeSetLinearSolver": (c_int, _P, _P, _P),
    "CVodeSetLinSysFn": (c_int, _P, _P),
    "CVodeSetMaxHnilWarns": (c_int, _P, c_int),
    "CVodeSetMaxConvFails": (c_int, _P, c_int),
    "CVodeSetMaxErrTestFails": (c_int, _P, c_int),
    "CVodeSetInitStep": (c_int, _P, c_double),
    "CVodeSetMaxStep": (c_int, _P, c_double),
    "CVodeSetStopTime": (c_int, _P, c_double),
    "CVode": (c_int, _P, c_double, _P, _P, c_int),
    "CVodeGetLastOrder": (c_int, _P, _P),
    "CVodeGetEstLocalErrors": (c_int, _P, _P),
    "CVodeGetDky": (c_int, _P, c_double, c_int, _P),
}


class _Operations(ctypes.Structure):
    """The first of those that a custom SUNLinearSolver may give, as of version 7.6."""

    _fields_ = tuple(
        (name, c_void_p)
        for name in (
            *("gettype", "getid", "setatimes", "setpreconditioner", "setscalingvectors"),
            *("setoptions", "setzeroguess", "initialize", "setup", "solve"),
        )
    )


class _LinearSolver(ctypes.Structure):
    _fields_ = (("content", _P), ("python", _P), ("ops", POINTER(_Operations)), ("sunctx", _P))


class Callbacks(NamedTuple):
    """The addresses of C functions, and of what they are handed."""

    rates: int
    weights: int
    matrix: int
    solver_type: int
    solve: int
    data: int


def _library_files() -> list[str]:
    try:
        files = metadata.files("scikit-sundae") or []
    except metadata.PackageNotFoundError:
        files = []
    paths = [
        str(file.locate()) for file in files if file.name.lstrip("lib").startswith("sundials_")
    ]
    own = [path for path in paths if "sundials_cvode" in path or "sundials_core" in path]
    return own or list(filter(None, map(find_library, ("sundials_core", "sundials_cvode"))))


@cache
def functions() -> dict[str, Any]:
    """By name. They keep the interpreter's lock, since they call back."""
    libraries, named = list(map(ctypes.PyDLL, _library_files())), {}
    for name, (result, *arguments) in _SIGNATURES.items():
        function = next((getattr(own, name) for own in libraries if hasattr(own, name)), None)
        if function is None:
            raise UnableError('simulate needs the extra [simulate]: pip install ".[simulate]".')
        function.restype, function.argtypes, named[name] = result, arguments, function
    major, minor, patch, label = c_int(), c_int(), c_int(), ctypes.create_string_buffer(64)
    named["SUNDIALSGetVersionNumber"](byref(major), byref(minor), byref(patch), label, len(label))
    if not (7, 6) <= (major.value, minor.value) < (8, 0):
        raise UnableError(
            f"simulate needs SUNDIALS 7.6 or a later 7, and finds {major.value}.{minor.value}:"
            ' pip install ".[simulate]".'
        )
    return named


def address(name: str) -> int:
    return ctypes.cast(functions()[name], c_void_p).value or 0


class Session:
    """CVODE's `memory` for so many states. `vectors` are those of the rows of `arrays`: the states,
    and one for any other use."""

    def __init__(self, size: int, callbacks: Callbacks) -> None:
        call, context = functions(), c_void_p()
        call["SUNContext_Create"](0, byref(context))
        # A failure has a code too, and a library must not print.
        call["SUNContext_ClearErrHandlers"](context)
        self.arrays = np.zeros((2, size))
        self.vectors = [
            call["N_VMake_Serial"](size, row.ctypes.data, context) for row in self.arrays
        ]
        self.memory = memory = call["CVodeCreate"](_BDF, context)
        # The callbacks hold the matrix, but a direct solver must be given one.
        matrix, solver = call["SUNDenseMatrix"](1, 1, context), call["SUNLinSolNewEmpty"](context)
        if not all([*self.vectors, memory, matrix, solver]):
            raise MemoryError
        weakref.finalize(self, _free, context, memory, self.vectors, matrix, solver)
        fields = _LinearSolver.from_address(solver)
        if fields.sunctx != context.value:
            raise UnableError("simulate cannot use this build of SUNDIALS: its solvers differ.")
        fields.content, operations = callbacks.data, fields.ops.contents
        operations.gettype, operations.solve = callbacks.solver_type, callbacks.solve
        flags = [
            call["CVodeInit"](memory, callbacks.rates, 0, self.vectors[0]),
            call["CVodeSetUserData"](memory, callbacks.data),
            call["CVodeWFtolerances"](memory, callbacks.weights),
            call["CVodeSetLinearSolver"](memory, solver, matrix),
            call["CVodeSetLinSysFn"](memory, callbacks.matrix),
            call["CVodeSetMaxHnilWarns"](memory, -1),
            call["CVodeSetMaxConvFails"](memory, _FAILURES),
            call["CVodeSetMaxErrTestFails"](memory, _FAILURES),
        ]
        if any(flags):
            raise MemoryError


def _free(context: c_void_p, memory: int, vectors: list[int], matrix: int, solver: int) -> None:
    call = functions()
    call["CVodeFree"](byref(c_void_p(memory)))
    call["SUNLinSolFreeEmpty"](solver)
    call["SUNMatDestroy"](matrix)
    for vector in vectors:
        call["N_VDestroy"](vector)
    call["SUNContext_Free"](byref(context))
