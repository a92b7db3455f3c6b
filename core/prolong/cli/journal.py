"""The results file of a batch: one JSON line a model, safe against being cut off at any moment."""

import hashlib
import json
import os
from pathlib import Path
from typing import Any

from prolong.cli.tasks import Outcome, Task
from prolong.errors import InputError
from prolong.host.files import write_atomically

# With more time or memory, or on a sound machine, these may well succeed.
_WORTH_RETRYING = ("limit", "crash")


def fingerprint(task: Task) -> str:
    """A stored line counts as finished only for the same content, command and options."""
    options = {
        key: value for key, value in task.options.items() if key not in ("timeout", "memory")
    }
    if task.model or task.libraries:
        options |= {"model": task.model, "library": task.libraries}
    settings = json.dumps([task.command, task.values, options], sort_keys=True)
    return hashlib.sha256(settings.encode() + task.content).hexdigest()[:16]


class Journal:
    """Lines are appended as models finish. A cut can only leave a last line without its end."""

    def __init__(self, path: str, files: list[str], keys: list[str], resume: bool) -> None:
        self.keys = keys
        self.finished: dict[int, Outcome] = {}
        exists = Path(path).is_file() and Path(path).stat().st_size > 0
        if exists and not resume:
            raise InputError(
                f"{path}: already exists. Add --resume to go on with it, or name another file."
            )
        position = {file: index for index, file in enumerate(files)}
        kept = []
        for record in _records(path) if exists else []:
            index = position.get(record["file"])
            retry = record.get("error", {}).get("kind") in _WORTH_RETRYING
            if index is not None and (
                retry
                or index in self.finished
                or not keys[index]
                or record.get("fingerprint") != keys[index]
            ):
                continue
            kept.append(json.dumps(record) + "\n")
            if index is not None:
                data = {
                    key: value
                    for key, value in record.items()
                    if key not in ("fingerprint", "exit_code")
                }
                complaint = record.get("error", {}).get("message", "")
                self.finished[index] = Outcome("", data, record["exit_code"], complaint)
        write_atomically(path, "".join(kept))
        self._descriptor = os.open(path, os.O_WRONLY | os.O_APPEND)

    def add(self, index: int, outcome: Outcome) -> None:
        record = outcome.data | {"exit_code": outcome.exit_code, "fingerprint": self.keys[index]}
        line = (json.dumps(record) + "\n").encode()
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
