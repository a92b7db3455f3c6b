"""An engine's calls in a file. Each is written before it is made, so a crash leaves it there."""

import io
import os
import pickle
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from hashlib import blake2b
from pathlib import Path
from typing import Any, NamedTuple

from prolong.engines import registry
from prolong.engines.calls import Balls, Call
from prolong.judging import balls
from prolong.judging.laws import Outcome
from prolong.judging.numbers import UndecidedError, context

# Past these, only the name of a call is kept. Balls are slow to read.
_MOST_BYTES = 100_000_000
_MOST_BALLS, _BALLS_A_CALL = 4_000, 400


def _restored(bits: int, parts: Any) -> Any:
    return context(bits).make_mpc(parts) if len(parts) == 2 else context(bits).make_mpf(parts)


class _Pickler(pickle.Pickler):
    """The numbers of an mpmath context that is not the global one have no class to be found."""

    def reducer_override(self, value: Any) -> Any:
        parts = getattr(value, "_mpc_", None) or getattr(value, "_mpf_", None)
        if type(parts) is not tuple:
            return NotImplemented
        return _restored, (value.context.prec, parts)


def dumps(value: object) -> bytes:
    _Pickler(stream := io.BytesIO()).dump(value)
    return stream.getvalue()


class Entry(NamedTuple):
    """`call` is pickled, or empty if it was not kept. `outcome` is None if the call never ended."""

    key: bytes
    name: str
    call: bytes
    outcome: Outcome | None = None
    seconds: float = 0


class Journal:
    """A listener. `seconds` is the time in calls that this engine answers by itself."""

    def __init__(self, path: Path, engine: str) -> None:
        self._stream, self._engine = path.open("ab", buffering=0), engine
        self._owner, self._borrowed = os.getpid(), registry.describe(engine).borrowed
        self._bytes, self._balls, self.seconds = _MOST_BYTES, _MOST_BALLS, 0.0

    def close(self) -> None:
        self._stream.close()

    def begin(self, key: bytes, name: str, call: bytes = b"") -> None:
        self._bytes -= self._stream.write(dumps(Entry(key, name, call)))

    def end(self, outcome: Outcome, seconds: float) -> None:
        self._bytes -= self._stream.write(dumps((outcome, seconds)))

    def __call__(self, call: Call, run: Callable[[], Any]) -> Any:
        if os.getpid() != self._owner:
            return run()
        kept = self._kept(call)
        self.begin(blake2b(kept, digest_size=12).digest(), call.name, kept)
        start = time.perf_counter()
        try:
            answer = run()
        except (Exception, SystemExit) as error:
            self.end(Outcome.of(error, call, self._engine), 0)
            raise
        seconds = time.perf_counter() - start
        self.seconds += 0 if call.name in self._borrowed else seconds
        self.end(Outcome(_as_data(call, answer) if kept else None), seconds)
        return answer

    def _kept(self, call: Call) -> bytes:
        if self._bytes < 0 or call.over is None:
            return b""
        if not isinstance(call.over, Balls):
            return dumps(call)
        with suppress(UndecidedError):
            if (size := balls.size(call)) <= min(self._balls, _BALLS_A_CALL):
                self._balls -= size
                return dumps(balls.flat_call(call))
        return b""


def _as_data(call: Call, answer: Any) -> Any:
    if isinstance(call.over, Balls):
        with suppress(UndecidedError):
            return balls.flat_answer(call.operation, call.over, answer)
        return None
    return answer is not None if call.operation == "solver" and len(call.arguments) == 2 else answer


def entries(path: Path) -> Iterator[Entry]:
    """Also from a file that was cut off."""
    last = None
    with suppress(FileNotFoundError, EOFError, pickle.UnpicklingError), path.open("rb") as stream:
        while True:
            if isinstance(record := pickle.load(stream), Entry):
                yield from [last] if last else []
                last = record
            elif last:
                yield last._replace(outcome=record[0], seconds=record[1])
                last = None
    yield from [last] if last else []
