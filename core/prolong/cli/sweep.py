"""`simulate --sweep`: one run for each set of values, as the tasks of a batch."""

import json
import os
from argparse import Namespace
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

import prolong
from prolong.cli.batch import run_tasks
from prolong.cli.tasks import WRITERS, Outcome, Task
from prolong.errors import InputError
from prolong.formats.sheets import read_sheet
from prolong.host import sources
from prolong.host.files import check_writable
from prolong.model import Model, read_model
from prolong.running.limits import Limits

_MOST_RUNS = 1_000_000
# A worker keeps the model of its last sweep, with its simulator and the files it was read from.
_KEPT: dict[object, tuple[Model, Any, dict[str, str]]] = {}


@dataclass(frozen=True)
class SweepTask(Task):
    swept: Mapping[str, str] = field(default_factory=dict)
    # It tells this sweep from an earlier one on the same worker, since which a file may have
    # changed.
    token: bytes = b""

    @property
    def label(self) -> dict[str, Any]:
        return {"file": self.file, "values": {k: _shown(v) for k, v in self.swept.items()}}

    def read(self) -> Model:
        if self.token not in _KEPT:
            with sources.tracking() as used:
                model = super().read()
            engine = {key: self.options[key] for key in ("backend", "seed")}
            _KEPT.clear()
            _KEPT[self.token] = model, prolong.simulator(model, **engine), dict(used)
        sources.add(_KEPT[self.token][2])
        return _KEPT[self.token][0]

    def compute(self, model: Model) -> Any:
        options = {k: v for k, v in self.options.items() if k not in ("backend", "seed", "explain")}
        return _KEPT[self.token][1].run(values=self.swept, **options)

    def write(self, result: Any) -> str:
        for option, path in self.outputs.items():
            getattr(result, WRITERS[option] or "to_csv")(path)
        return " and ".join(self.outputs.values())


def _shown(value: str) -> object:
    try:
        number = json.loads(value, parse_constant=str)
    except ValueError:
        return value
    return number if isinstance(number, int | float) and abs(number) < float("inf") else value


def _settings(option: str) -> list[dict[str, str]]:
    name, sign, listed = option.partition("=")
    if not sign or os.path.isfile(option):
        sheet = read_sheet(option)
        if not sheet.header:
            raise InputError(f"{option}:1: the table needs a header with the parameters' names.")
        _refuse_twice(sheet.names)
        columns = [sheet.numbers(place) for place in range(len(sheet.header))]
        return [dict(zip(sheet.names, row, strict=True)) for row in zip(*columns, strict=True)]
    values = [value.strip() for value in listed.split(",")]
    if not name.strip() or not all(values):
        raise InputError(f"--sweep: expected NAME=1,2,5 or a CSV file, not '{option}'.")
    return [{name.strip(): value} for value in values]


def _refuse_twice(names: list[str]) -> None:
    for name in (name for name, count in Counter(names).items() if count > 1):
        raise InputError(f"--sweep: {name} is given its values twice.")


def _numbered(path: str, number: int, count: int) -> str:
    file = Path(path)
    return str(file.with_stem(f"{file.stem}-{number:0{len(str(count))}}"))


def run_sweep(arguments: Namespace, options: dict[str, Any], limits: Limits) -> Iterator[Outcome]:
    """Every combination of the options' values, with those of the last changing first."""
    factors = list(map(_settings, arguments.sweep))
    _refuse_twice([*(name for own in factors for name in own[0]), *dict(arguments.set)])
    if (count := prod(map(len, factors))) > _MOST_RUNS:
        raise InputError(f"--sweep: these are {count} runs, and the limit is {_MOST_RUNS}.")
    outputs = {key: path for key in ("csv", "plot", "mat") if (path := getattr(arguments, key))}
    for path in outputs.values():
        check_writable(path, arguments.file)
    first = SweepTask(
        "simulate",
        arguments.file,
        read_model(arguments.file),
        dict(arguments.set),
        options,
        model=arguments.model,
        libraries=tuple(arguments.library),
        verbose=arguments.verbose,
        token=os.urandom(16),
    )
    tasks = [
        replace(
            first,
            swept={name: value for own in parts for name, value in own.items()},
            outputs={key: _numbered(path, number, count) for key, path in outputs.items()},
        )
        for number, parts in enumerate(product(*factors), 1)
    ]
    arguments.jobs = min(arguments.jobs or os.cpu_count() or 1, count)
    for outcome in run_tasks(arguments, tasks, [task.label for task in tasks], limits, "run"):
        yield replace(outcome, text=json.dumps(outcome.data))
