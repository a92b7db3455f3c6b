"""From the journals of a comparison to the engine and the call that are at fault.

Each step runs in a worker under a time limit, and leaves what it has in files as it goes. A limit
only decides how many calls are looked at, and never a verdict.
"""

import pickle
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from random import Random
from typing import Any, NamedTuple

from prolong.engines import registry
from prolong.engines.calls import BASES, Call
from prolong.engines.port import Port
from prolong.errors import EngineError, UnableError
from prolong.judging.case import CallCase
from prolong.judging.journal import Entry, Journal, dumps, entries
from prolong.judging.laws import Outcome, canonical, fault, replay
from prolong.judging.numbers import UndecidedError
from prolong.judging.shrinking import Shrinker
from prolong.running.limits import Limits
from prolong.running.workers import run_all

# Enough to meet a fault of one call in a hundred, 99 times in 100.
_REPEATS = 460
_SHRINKING_SECONDS = 8
_DIED = Outcome(error="a crash of its process")


class Verdict(NamedTuple):
    """`case` is None if the call was too large to be kept."""

    engine: str
    operation: str
    why: str
    is_failure: bool
    case: CallCase | None
    rival: str | None = None
    # A file's suffix and text.
    script: tuple[str, str] | None = None


class Inquiry:
    """`folder` holds the files. Each run of an engine has a journal of its own there."""

    def __init__(self, folder: Path, engines: Sequence[str], seed: int) -> None:
        self.folder, self.engines, self.seed = folder, engines, seed
        self._runs: list[tuple[str, Path]] = []
        self._replays = [(name, folder / f"replay-{k}") for k, name in enumerate(engines)]
        self._dead: set[Path] = set()

    def new_journal(self, engine: str) -> Path:
        self._runs.append((engine, self.folder / f"run-{len(self._runs)}"))
        return self._runs[-1][1]

    def ended(self, journal: Path, outcome: object) -> None:
        """A call that never ended is a crash only if its worker died by itself."""
        if isinstance(outcome, EngineError) and not outcome.engine:
            self._dead.add(journal)

    def verdict(self, limits: Limits) -> Verdict | None:
        tasks = [partial(self._replay, *pair) for pair in self._replays]
        for number, outcome in run_all(tasks, limits, jobs=2, is_fresh=True):
            self.ended(self._replays[number][1], outcome)
        list(run_all([self._judge], limits))
        if (verdict := self._noted("verdict")) and verdict.case:
            list(run_all([self._shrink], Limits(2 * _SHRINKING_SECONDS, limits.memory)))
        latest: Verdict | None = self._noted("verdict")
        return latest

    @property
    def counts(self) -> dict[str, int]:
        """The distinct calls that were recorded, and those that an independent engine answered."""
        return dict(self._noted("counts") or {})

    def _note(self, name: str, value: object) -> None:
        (draft := self.folder / "draft").write_bytes(dumps(value))
        draft.replace(self.folder / name)

    def _noted(self, name: str) -> Any:
        path = self.folder / name
        return pickle.loads(path.read_bytes()) if path.exists() else None

    def _entries(self, journals: Sequence[tuple[str, Path]]) -> Iterator[tuple[str, Entry]]:
        for name, path in journals:
            for entry in entries(path):
                is_dead = entry.outcome is None and path in self._dead
                yield name, entry._replace(outcome=_DIED) if is_dead else entry

    def _replay(self, name: str, path: Path) -> None:
        """The others' calls, the quickest first. A basis may never end, so those come last."""
        made = list(self._entries(self._runs))
        own = {entry.key for engine, entry in made if engine == name}
        waiting = {e.key: e for _, e in made if e.call and e.key not in own}.values()
        port = Port.named(name, self.seed, checks=False)
        with closing(Journal(path, name)) as journal:
            for entry in sorted(waiting, key=lambda e: (e.name in BASES, len(e.call))):
                journal.begin(entry.key, entry.name)
                journal.end(replay(port, pickle.loads(entry.call)), 0)

    def _judge(self) -> None:
        calls: dict[bytes, Entry] = {}
        outcomes: defaultdict[bytes, list[tuple[str, Outcome]]] = defaultdict(list)
        for name, entry in self._entries([*self._runs, *self._replays]):
            calls |= {entry.key: entry} if entry.call else {}
            if entry.outcome and entry.outcome.error:
                call = pickle.loads(calls[entry.key].call) if entry.key in calls else None
                why = f"it failed with {entry.outcome.error}"
                case = call and CallCase(call, why, _REPEATS)
                if not self._noted("verdict"):
                    self._note("verdict", Verdict(name, entry.name, why, True, case))
            elif entry.outcome and entry.outcome.answer is not None:
                outcomes[entry.key].append((name, entry.outcome))
        is_seconded = {key: _are_independent(outcomes[key]) for key in calls}
        self._note("counts", {"recorded": len(calls), "replayed": sum(is_seconded.values())})
        doubtful = []
        for key, entry in calls.items():
            call = pickle.loads(entry.call)
            differs = len(_distinct(call, outcomes[key])) > 1
            if differs or not is_seconded[key]:
                # Rounded answers always differ, so an exact difference is likelier a fault.
                rank = (not differs or "complex" in call.kinds, len(entry.call))
                doubtful.append((rank, call, outcomes[key]))
        random = Random(self.seed)
        for _, call, own in sorted(doubtful, key=lambda item: item[0]):
            if verdict := _judged(call, own, random):
                # A wrong answer comes before the failure that it may have caused.
                return self._note("verdict", verdict)
        return None

    def _shrink(self) -> None:
        verdict, random = self._noted("verdict"), Random(self.seed)
        port = Port.named(verdict.engine, self.seed, checks=False)

        def keep(case: CallCase) -> None:
            self._note(
                "verdict", verdict._replace(why=case.note, case=case, script=case.script(port))
            )

        keep(verdict.case)
        if _DIED.error in verdict.why:
            return
        rival = verdict.rival and Port.named(verdict.rival, self.seed, checks=False)
        deadline = time.monotonic() + _SHRINKING_SECONDS
        once = verdict.case._replace(repeats=1)
        repeats = 1 if all(once.fault(port, random) for _ in range(8)) else _REPEATS

        def fails(call: Call) -> bool:
            if time.monotonic() > deadline:
                raise TimeoutError
            case = CallCase(call, "", repeats, replay(rival, call).answer if rival else None)
            with suppress(UnableError):
                why = case.fault(port, random)
                if why and why.startswith("it failed") == verdict.is_failure:
                    keep(case._replace(note=why))
                    return True
            return False

        with suppress(TimeoutError):
            if fails(verdict.case.call):
                Shrinker(verdict.case.call, fails).run()


def _are_independent(outcomes: Sequence[tuple[str, Outcome]]) -> bool:
    sources = {registry.sources(name) for name, _ in outcomes}
    return any(a.isdisjoint(b) for a in sources for b in sources)


def _distinct(
    call: Call, outcomes: Sequence[tuple[str, Outcome]]
) -> list[list[tuple[str, Outcome]]]:
    """Grouped by their answers, the smallest group first."""
    forms: list[Any] = []
    groups: list[list[tuple[str, Outcome]]] = []
    for pair in outcomes:
        try:
            form = canonical(call, pair[1].answer)
        except (TypeError, ValueError, AttributeError):
            form = pair
        if form not in forms:
            forms.append(form)
            groups.append([])
        groups[forms.index(form)].append(pair)
    return sorted(groups, key=len)


def _judged(call: Call, outcomes: Sequence[tuple[str, Outcome]], random: Random) -> Verdict | None:
    groups, undecided = _distinct(call, outcomes), 0
    takes_rival = call.operation in ("factor", "radical", "groebner")
    for group in groups:
        name, outcome = group[0]
        rivals = [other[0] for other in groups if other is not group and takes_rival]
        rival, evidence = (rivals[-1][0], rivals[-1][1].answer) if rivals else (None, None)
        try:
            why = fault(call, outcome, random, evidence)
        except UndecidedError:
            undecided += 1
            continue
        except (TypeError, ValueError, AttributeError, LookupError):
            why = "its answer does not have the form that the interface asks for"
        if why:
            return Verdict(
                name, call.name, why, False, CallCase(call, why, _REPEATS, evidence), rival
            )
    if call.operation in BASES and undecided > 1:
        name, others = groups[0][0][0], ", ".join(dict(groups[-1]))
        why = f"its basis differs from that of {others}, and is too large for the law to decide"
        return Verdict(name, call.name, why, False, None)
    return None
