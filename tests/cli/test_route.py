"""What a run says about itself: its stages, its findings, and output that cannot be written."""

import json
import logging
import os
import subprocess

import pytest

import prolong
from support import COMMAND, PENDULUM, ROOT, run, run_json

OPEN_STATE = ROOT / "tests/cases/starts/open-state.dae"


def test_the_route_has_times_only_with_v():
    (plain,), verbose = run_json("analyze", PENDULUM)[1], run("analyze", PENDULUM, "--json", "-v")
    timed = json.loads(verbose.stdout)["route"]
    assert {tuple(step) for step in plain["route"]} == {("stage", "outcome")}
    assert {tuple(step) for step in timed} == {("stage", "outcome", "seconds")}
    assert "index 3, order 2" in [step["outcome"] for step in plain["route"]]
    assert [step["stage"] for step in timed if step["stage"] not in verbose.stderr] == []


def test_a_program_hears_the_stages_through_logging(caplog):
    with caplog.at_level(logging.INFO, logger="prolong"):
        result = prolong.analyze(prolong.load(PENDULUM))
    heard = [record.getMessage().partition(":")[0] for record in caplog.records]
    assert heard[-len(result.route) :] == [step.stage for step in result.route] != []


def test_a_failure_shows_what_was_tried():
    path = ROOT / "conformance/prolong_conformance/cases/starts/no-such-start.dae"
    code, (failure,) = run_json("init", path)
    assert (code, failure["findings"]) == (3, [])
    assert [step["outcome"].partition(":")[0] for step in failure["route"]] == ["declined"] * 3


def test_a_finding_changes_the_exit_code_only_with_strict():
    lenient, strict = run("init", OPEN_STATE), run("init", OPEN_STATE, "--strict")
    assert (lenient.returncode, strict.returncode) == (0, 1)
    assert "left open" in lenient.stderr and "left open" not in lenient.stdout
    assert run("analyze", PENDULUM, "--strict").returncode == 0


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="it needs a device that is full")
def test_a_full_disk_is_an_error_with_its_cause():
    with open("/dev/full", "w") as full:
        done = subprocess.run(
            [*COMMAND, "analyze", PENDULUM], stdout=full, stderr=subprocess.PIPE, text=True
        )
    assert (done.returncode, "Traceback" in done.stderr) == (2, False)
    assert "No space left" in done.stderr


def test_a_closed_pipe_ends_the_run_without_a_traceback():
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run(
        [*COMMAND, "analyze", PENDULUM], stdout=writing, stderr=subprocess.PIPE, text=True
    )
    os.close(writing)
    assert (done.returncode, "Traceback" in done.stderr) == (2, False)


def test_a_journal_redoes_a_model_whose_library_has_changed(tmp_path):
    part = "package Parts model Lag Real x; equation {} end Lag; end Parts;"
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib/Parts.mo").write_text(part.format("der(x) = -x;"))
    (tmp_path / "Top.mo").write_text("model Top Parts.Lag lag; end Top;")
    journal = tmp_path / "results.jsonl"
    words = "analyze", tmp_path / "Top.mo", "--library", tmp_path / "lib", "-o", journal, "--resume"
    assert run_json(*words)[1][0]["order"] == 1
    journal.write_text(journal.read_text().replace('"exit_code"', '"kept": true, "exit_code"'))
    assert run_json(*words)[1][0]["kept"]
    (tmp_path / "lib/Parts.mo").write_text(part.format("x = time;"))
    assert run_json(*words)[1][0]["order"] == 0


def test_a_report_on_an_overdetermined_model_ends():
    assert prolong.report(prolong.load(ROOT / "examples/hyperbola.dae")).analysis.order == 1
