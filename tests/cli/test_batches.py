import json
import os
import signal
import subprocess
import time

import psutil
import pytest
from distributed import Client, LocalCluster

from support import COMMAND, run, run_json

COUNT = 1000


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    """Model k is a chain of integrators with index 1 + k % 4, beside k % 3 free states."""
    folder = tmp_path_factory.mktemp("library")
    for k in range(COUNT):
        lines = ["unknowns: x0", f"x0 = t^2 + {k}"]
        lines += [f"unknowns: x{i + 1}\nx{i}' = x{i + 1}" for i in range(k % 4)]
        lines += [f"unknowns: y{i}\ny{i}' = x0" for i in range(k % 3)]
        (folder / f"{k:04}.dae").write_text("\n".join(lines))
    return folder


def stored(path):
    return sorted(map(json.loads, path.read_text().splitlines()), key=lambda record: record["file"])


def check(records):
    assert [(r["index"], r["order"]) for r in records] == [(1 + k % 4, k % 3) for k in range(COUNT)]


def started(library, results, *more):
    """A batch that has stored some results, and is not done."""
    process = subprocess.Popen(
        [*COMMAND, "analyze", library, "-o", results, *more], stdout=subprocess.DEVNULL
    )
    while not results.exists() or results.read_text().count("\n") < 50:
        assert process.poll() is None
        time.sleep(0.01)
    return process


def test_one_process_and_two_give_the_same(library):
    one, two = run_json("analyze", library), run_json("analyze", library, "--jobs", 2)
    assert one == two
    check(one[1])


def test_a_killed_batch_resumes_without_redoing_or_losing(library, tmp_path):
    results = tmp_path / "results.jsonl"
    process = started(library, results, "--jobs", "2")
    process.kill()
    process.wait()
    kept = [json.loads(line) | {"mark": 1} for line in results.read_text().splitlines()]
    assert len(kept) < COUNT
    results.write_text("".join(json.dumps(record) + "\n" for record in kept) + '{"file": "cut of')
    assert run("analyze", library, "-o", results).returncode == 2
    assert run("analyze", library, "-o", results, "--resume").returncode == 0
    check(stored(results))
    assert sum("mark" in record for record in stored(results)) == len(kept)


def test_a_lost_local_worker_loses_no_model(library, tmp_path):
    results = tmp_path / "results.jsonl"
    process = started(library, results, "--jobs", "2")
    psutil.Process(process.pid).children()[0].kill()
    assert process.wait() == 0
    check(stored(results))


def test_a_lost_dask_worker_loses_no_model(library, tmp_path):
    results = tmp_path / "results.jsonl"
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        workers = list(client.run(os.getpid).values())
        process = started(library, results, "--scheduler", cluster.scheduler_address)
        os.kill(workers[0], signal.SIGKILL)
        assert process.wait() == 0
        limited = run_json(
            "analyze",
            library / "0001.dae",
            "--scheduler",
            cluster.scheduler_address,
            "--timeout",
            60,
        )
    check(stored(results))
    assert (limited[0], limited[1][0]["index"]) == (0, 2)


def test_one_bad_model_stops_no_other(tmp_path):
    for name, text in (("a", "unknowns: x\nx = = 1"), ("b", "unknowns: x\nx' = 1")):
        (tmp_path / f"{name}.dae").write_text(text)
    results = tmp_path / "results.jsonl"
    code, (bad, good) = run_json("analyze", tmp_path, "-o", results)
    assert (code, bad["error"]["kind"], good["order"]) == (2, "input", 1)
    assert run("analyze", tmp_path, "-o", results, "--resume").returncode == 2
    (tmp_path / "a.dae").write_text("unknowns: x\nx = 1")
    assert run("analyze", tmp_path, "-o", results, "--resume").returncode == 0
    assert [record["order"] for record in stored(results)] == [0, 1]


def test_resume_leaves_another_kind_of_file_alone(library, tmp_path):
    (tmp_path / "notes.txt").write_text("my notes")
    assert run("analyze", library, "-o", tmp_path / "notes.txt", "--resume").returncode == 2
    assert (tmp_path / "notes.txt").read_text() == "my notes"
