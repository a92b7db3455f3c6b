"""The results file of a batch: one JSON line a model or a run, safe against being cut off at any
moment."""

import hashlib
import json
import os
import warnings
from collections import defaultdict
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from prolong.cli.tasks import Outcome, Task
from prolong.errors import InputError, ProlongError
from prolong.formats.paths import is_modelica
from prolong.host import sources
from prolong.host.files import write_atomically, writing

# With more time or memory, or on a sound machine, these may well succeed.
_WORTH_RETRYING = ("limit", "crash")
_OWN_KEYS = ("exit_code", "fingerprint", "sources")


def fingerprint(task: Task | None, digests: Mapping[str, str]) -> str:
    """A stored line counts as finished only for the same files, command and options."""
    if task is None:
        return ""
    options = {
        key: value for key, value in task.options.items() if key not in ("timeout", "memory")
    }
    if task.model or task.libraries:
        options |= {"model": task.model, "library": task.libraries}
    options |= {"outputs": task.outputs} if task.outputs else {}
    parts = [task.command, task.values, options, *([digests] if digests else [])]
    settings = json.dumps(parts, sort_keys=True)
    return hashlib.sha256(settings.encode() + task.content).hexdigest()[:16]


def _key(line: dict[str, Any]) -> str:
    return json.dumps([line["file"], line.get("values")], sort_keys=True)


class Journal:
    """Lines are appended as models finish. A cut can only leave a last line without its end.

    A task is None if its file cannot be read.
    """

    def __init__(
        self, path: str, labels: list[dict[str, Any]], tasks: list[Task | None], resume: bool
    ) -> None:
        self.path, self.tasks = path, tasks
        self.finished: dict[int, Outcome] = {}
        self._digest = cache(sources.digest)
        exists = Path(path).is_file() and Path(path).stat().st_size > 0
        if exists and not resume:
            raise InputError(
                f"{path}: already exists. Add --resume to go on with it, or name another file."
            )
        positions: defaultdict[str, list[int]] = defaultdict(list)
        for index, label in enumerate(labels):
            positions[_key(label)].append(index)
        kept = []
        for record in _records(path) if exists else []:
            if own := positions.get(_key(record)):
                index = next((k for k in own if k not in self.finished), own[0])
                if index in self.finished or not self._is_current(record, tasks[index]):
                    continue
                data = {key: value for key, value in record.items() if key not in _OWN_KEYS}
                complaint = record.get("error", {}).get("message", "")
                self.finished[index] = Outcome("", data, record["exit_code"], complaint)
            kept.append(json.dumps(record) + "\n")
        write_atomically(path, "".join(kept))
        with writing(path):
            self._descriptor = os.open(path, os.O_WRONLY | os.O_APPEND)

    def _is_current(self, record: dict[str, Any], task: Task | None) -> bool:
        if task is None or record.get("error", {}).get("kind") in _WORTH_RETRYING:
            return False
        digests = {source: self._digest(source) for source in record.get("sources", ())}
        if record.get("fingerprint") != fingerprint(task, digests):
            return False
        return "sources" in record or self._migrate(record, task)

    def _migrate(self, record: dict[str, Any], task: Task) -> bool:
        """A line without `sources` gains them, unless a library is newer than the journal."""
        with (
            sources.tracking() as digests,
            suppress(ProlongError),
            warnings.catch_warnings(action="ignore"),
        ):
            if is_modelica(task.file, task.content):
                task.read()
        written = os.path.getmtime(self.path)
        if any(os.path.isfile(name) and os.path.getmtime(name) > written for name in digests):
            return False
        if digests:
            record |= {"fingerprint": fingerprint(task, digests), "sources": list(digests)}
        return True

    def add(self, index: int, outcome: Outcome) -> None:
        key = fingerprint(self.tasks[index], outcome.sources)
        own = {"exit_code": outcome.exit_code, "fingerprint": key, "sources": list(outcome.sources)}
        line = (json.dumps(outcome.data | own) + "\n").encode()
        with writing(self.path, " The lines so far are kept, and --resume goes on from there."):
            while line:
                line = line[os.write(self._descriptor, line) :]

    def close(self) -> None:
        os.close(self._descriptor)


def _records(path: str) -> list[dict[str, Any]]:
    *lines, last = Path(path).read_bytes().split(b"\n")
    records = []
    for number, line in enumerate([*lines, last], 1):
        try:
            record = json.loads(line)
        except ValueError:
            record = None
        if isinstance(record, dict) and {"file", "exit_code"} <= record.keys():
            records.append(record)
        elif line.strip() and not (number > len(lines) and b'{"file": '.startswith(line[:9])):
            raise InputError(
                f"{path}:{number}:1: this is not a line of results. Name another file with -o."
            )
    return records
