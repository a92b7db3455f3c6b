"""IDA without output. scikit-sundae prints and warns, and a guest may not silence its host."""

import ctypes
import io
import threading
from contextlib import redirect_stdout, suppress
from typing import Any

import sksundae
from sksundae import _cy_ida
from sksundae.ida import IDA

_TURN = threading.RLock()
# In these versions the solver's object begins with IDA's memory and then its context.
_KNOWN = ("1.1.", "1.2.")


class QuietSolver:
    def __init__(self, residual: Any, **options: Any) -> None:
        with _TURN:
            # It warns that a given Jacobian takes the place of the one from the pattern.
            warn, _cy_ida.warn = _cy_ida.warn, lambda *_: None
            try:
                self._solver = IDA(residual, **options)
            finally:
                _cy_ida.warn = warn
        self._is_silent = False

    def init_step(self, *start: Any) -> None:
        self._solver.init_step(*start)
        self._is_silent = _silenced(self._solver)

    def step(self, target: float, tstop: float) -> Any:
        if self._is_silent:
            return self._solver.step(target, tstop=tstop)
        with _TURN, redirect_stdout(io.StringIO()):
            return self._solver.step(target, tstop=tstop)


def _silenced(solver: Any) -> bool:
    """Take the printing handler off this solver's own SUNDIALS context, if that can be reached."""
    with suppress(AttributeError, OSError):
        if sksundae.__version__.startswith(_KNOWN):
            clear = ctypes.CDLL(_cy_ida.__file__).SUNContext_ClearErrHandlers
            # After the object's header stands its table of methods.
            fields = id(solver._IDA__IDA) + object.__basicsize__
            _, memory, context = (ctypes.c_void_p * 3).from_address(fields)
            if memory and ctypes.c_void_p.from_address(memory).value == context:
                return not clear(ctypes.c_void_p(context))
    return False
