"""`simulator`, `--sweep`, and runs that are too long to keep."""

import json
import math
import signal
import subprocess
import sys
import time
from functools import partial

import pytest

import prolong
from support import ROOT, run

LAG = "unknowns: x, i\nparameters: a = 1, C = 2\nC*x' = i\ni = a - x\ninitial: x = 0\n"
SPRING = """model Spring
  parameter Real k = 1, x0 = 1; parameter Integer n = 1;
  Real x(start = x0, fixed = true), v(start = 0, fixed = true), y[n] = fill(x, n);
  discrete Real turned(start = 0, fixed = true);
equation
  der(x) = v; der(v) = -k*x;
  when x < 0 then turned = time; end when;
end Spring;"""


def is_afresh(result):
    return result.route[0].stage == "analysed afresh"


def test_later_runs_reuse_the_compiled_model():
    lag = prolong.simulator(prolong.parse(LAG))
    runs = [lag.run(1, values={"a": a, "C": c}) for a, c in ((1, 1), (3, 0.5), (-2, 4))]
    expected = [1 - math.exp(-1), 3 * (1 - math.exp(-2)), -2 * (1 - math.exp(-1 / 4))]
    assert [own.final["x"] for own in runs] == pytest.approx(expected, rel=1e-6)
    assert list(map(is_afresh, runs)) == [True, False, False]
    assert runs[1].names == runs[0].names and runs[1].final.keys() == runs[0].final.keys()


def test_a_value_that_changes_the_order_is_analysed_afresh():
    lag = prolong.simulator(prolong.parse(LAG))
    runs = [lag.run(1, values={"C": c}) for c in (1, 0, 2)]
    assert list(map(is_afresh, runs)) == [True, True, False]
    assert runs[1]["x"] == pytest.approx(1)


def test_a_difference_that_is_zero_only_in_exact_arithmetic():
    text = "unknowns: x\nparameters: a = 1, b = 1\n(3*a - b)*x' = 1 - x\ninitial: x = 0"
    lag = prolong.simulator(prolong.parse(text))
    lag.run(1, values={"a": 1, "b": 1})
    result = lag.run(1, values={"a": 0.1, "b": 0.3})
    assert is_afresh(result) and result["x"] == pytest.approx(1)


def test_start_values_events_and_sizes_follow_the_parameters(tmp_path):
    (tmp_path / "Spring.mo").write_text(SPRING)
    spring = prolong.simulator(prolong.load(tmp_path / "Spring.mo"))
    for k, x0 in ((1, 1), (4, 3), (2.25, 0.5)):
        result = spring.run(2, values={"k": k, "x0": x0})
        assert result.final["x"] == pytest.approx(x0 * math.cos(2 * k**0.5), rel=1e-5)
        assert result.final["turned"] == pytest.approx(math.pi / 2 / k**0.5)
    assert not is_afresh(result) and not result.moved
    assert ["y_3" in spring.run(1, values={"n": n}).names for n in (2, 3)] == [False, True]


def test_a_sweep_is_a_grid_and_resumes(tmp_path):
    (tmp_path / "lag.dae").write_text(LAG)
    (tmp_path / "C.csv").write_text("Capacitors\nC [F]\n\n0,5\n2\n")
    journal = tmp_path / "runs.jsonl"
    command = ["simulate", tmp_path / "lag.dae", "--to", 1, "--sweep", tmp_path / "C.csv"]
    command += ["-o", journal, "--csv", tmp_path / "x.csv"]
    assert run(*command, "--sweep", "a=1,2").returncode == 0
    first = journal.read_text().splitlines()
    assert run(*command, "--sweep", "a=1,2", "--resume").returncode == 0
    assert journal.read_text().splitlines() == first
    finals = {(*line["values"].values(),): line["final"]["x"] for line in map(json.loads, first)}
    expected = {(c, a): a * (1 - math.exp(-1 / c)) for c in (0.5, 2) for a in (1, 2)}
    assert finals == pytest.approx(expected, rel=1e-6)
    assert sorted(path.name for path in tmp_path.glob("x-*")) == [
        f"x-{k}.csv" for k in (1, 2, 3, 4)
    ]


def test_a_run_of_a_sweep_that_fails_is_a_line_too(tmp_path):
    (tmp_path / "m.dae").write_text("unknowns: x\nparameters: k\nx' = k*x^2\ninitial: x = 1")
    done = run("simulate", tmp_path / "m.dae", "--to", 2, "--sweep", "k=-1,1")
    good, bad = map(json.loads, done.stdout.splitlines())
    assert done.returncode == 3 and good["final"]["x"] == pytest.approx(1 / 3)
    assert (bad["values"], bad["error"]["kind"]) == ({"k": 1}, "integration")


def test_rows_that_are_not_kept_go_to_the_file(tmp_path):
    result = prolong.simulate(prolong.parse(LAG), 1, points=10**5, csv=tmp_path / "x", keep=False)
    assert len((tmp_path / "x").read_text().splitlines()) == 10**5 + 2
    with pytest.raises(prolong.InputError, match="has not kept its rows"):
        result["x"]


def test_an_interrupt_keeps_the_rows_so_far(tmp_path):
    command = [sys.executable, "-m", "prolong", "simulate", ROOT / "examples/pendulum.dae"]
    options = ["--to", "1e7", "--points", "10000000", "--csv", tmp_path / "x.csv"]
    # A test run in the background inherits a SIGINT that is ignored.
    hear = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(
        [*command, *options], stderr=subprocess.PIPE, text=True, preexec_fn=hear
    ) as process:
        while process.poll() is None and not any(p.stat().st_size for p in tmp_path.iterdir()):
            time.sleep(0.05)
        process.send_signal(signal.SIGINT)
        assert "so far is in" in process.communicate()[1] and process.returncode == 130
    (path,) = tmp_path.iterdir()
    times = [float(line.partition(",")[0]) for line in path.read_text().splitlines()[1:]]
    assert path.name == "x.csv" and times == list(range(len(times))) and len(times) > 1
