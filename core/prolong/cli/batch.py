"""Runs one command on many models: here, on several processes, or on a Dask cluster."""

import sys
from argparse import Namespace
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from prolong.cli.tasks import Outcome, Task
from prolong.errors import InputError, ProlongError
from prolong.formats.paths import is_package
from prolong.formats.readers import installed
from prolong.model import read_model
from prolong.running.limits import Limits
from prolong.running.workers import run_all


def model_files(paths: Iterable[str]) -> list[str]:
    """The paths, with each folder replaced by the models under it. A package is one model."""
    files = []
    for path in paths:
        if path == "-" or not Path(path).is_dir() or is_package(path):
            files.append(path)
            continue
        suffixes = {suffix for reader in installed() for suffix in reader.suffixes}
        found = [
            p
            for p in Path(path).rglob("*")
            if p.suffix.lower() in suffixes and not p.name.startswith(".") and p.is_file()
        ]
        if not found:
            raise InputError(f"{path}: this folder holds no .dae or .mo file, and no other model.")
        files += sorted(map(str, found))
    return list(dict.fromkeys(files))


def _fail(error: ProlongError) -> Outcome:
    raise error


def run_batch(arguments: Namespace, options: dict[str, Any], limits: Limits) -> Iterator[Outcome]:
    """Each model's outcome, in the order of the files."""
    files = model_files(arguments.files)
    alone = len(files) == 1
    if "certificate" in options and (not alone or arguments.scheduler or arguments.output):
        raise InputError("--certificate takes one model, without -o and --scheduler.")
    tasks: list[Any] = []
    for file in files:
        try:
            content = read_model(file)
            tasks.append(
                Task(
                    arguments.command,
                    file,
                    content,
                    dict(arguments.set),
                    options,
                    alone and sys.stderr.isatty(),
                    model=arguments.model,
                    libraries=tuple(arguments.library),
                    verbose=arguments.verbose,
                )
            )
        except ProlongError as error:
            tasks.append(partial(_fail, error))
    return run_tasks(arguments, tasks, [{"file": file} for file in files], limits, "model")


def run_tasks(
    arguments: Namespace, tasks: list[Any], labels: list[dict[str, Any]], limits: Limits, unit: str
) -> Iterator[Outcome]:
    """Each task's outcome, in their order. With -o, each is stored as it finishes."""
    if arguments.resume and not arguments.output:
        raise InputError("--resume needs -o RESULTS.jsonl, the file to go on with.")
    finished: dict[int, Outcome] = {}
    with ExitStack() as stack:
        journal = None
        if arguments.output:
            from prolong.cli.journal import Journal

            readable = [task if isinstance(task, Task) else None for task in tasks]
            journal = stack.enter_context(
                closing(Journal(arguments.output, labels, readable, arguments.resume))
            )
            finished = dict(journal.finished)
        todo = [index for index in range(len(tasks)) if index not in finished]
        if arguments.scheduler:
            from prolong.running.cluster import run_on_cluster

            outcomes = run_on_cluster([tasks[index] for index in todo], limits, arguments.scheduler)
        else:
            outcomes = run_all([tasks[index] for index in todo], limits, arguments.jobs)
        stack.enter_context(closing(outcomes))
        bar = None
        if len(tasks) > 1 and sys.stderr.isatty():
            from tqdm import tqdm

            bar = stack.enter_context(
                tqdm(total=len(tasks), initial=len(finished), unit=unit, leave=False)
            )
        for position in range(len(tasks)):
            while position not in finished:
                number, outcome = next(outcomes)
                index = todo[number]
                if isinstance(outcome, ProlongError):
                    outcome = Outcome.failure(outcome, labels[index]["file"])
                if "values" in labels[index]:
                    outcome = replace(outcome, data=labels[index] | outcome.data)
                finished[index] = outcome
                if journal is not None:
                    journal.add(index, outcome)
                if bar is not None:
                    bar.update()
            if bar is not None:
                bar.clear()
            yield finished.pop(position)
            if bar is not None:
                bar.refresh()
