"""A program written against the release b3cf8df, and the files that it stored."""

import shutil
from pathlib import Path

import pytest

import prolong
from compatibility.surface import HERE
from support import run_json


@pytest.fixture(autouse=True)
def stored(tmp_path, monkeypatch):
    shutil.copytree(HERE / "b3cf8df", tmp_path / "stored")
    monkeypatch.chdir(tmp_path / "stored")


def test_a_program():
    clutch, plant = prolong.load("clutch.dae"), prolong.load("Plant.mo", library="lib")
    found = prolong.analyze(clutch, from_=0, certificate="made.json")
    assert (found.index, found.check, found.modes_exhaustive) == (2, "confirmed", True)
    assert [(mode.condition, mode.order, mode.singular) for mode in found.modes] == [
        ("t >= 1", 2, False)
    ]
    assert prolong.check(clutch, "made.json")
    course = prolong.simulate(clutch, 2)
    assert [(event.time, event.cause) for event in course.events] == [(1, "t >= 1")]
    assert course.final["w1"] == pytest.approx(1.5)
    start = prolong.init(plant)
    assert (start.values["y"], dict(start.moved), start.assumed) == (-0.5, {}, ())
    assert prolong.report(clutch, "clutch.html", to=2).analysis.order == 1
    exported = prolong.reduce(prolong.load("swing.dae")).to_casadi()
    assert prolong.analyze(prolong.from_casadi(exported.dae)).order == 2


@pytest.mark.parametrize("name", ["valve.dae", "swing.dae", "clutch.dae", "Plant.mo"])
def test_a_stored_certificate(name):
    assert prolong.check(prolong.load(name, library="lib"), f"{Path(name).stem}.certificate.json")


@pytest.mark.parametrize(("name", "figures"), [("written", (1, 2)), ("reduced-clutch", (1, 1))])
def test_a_stored_model(name, figures):
    opened = prolong.load(f"{name}.dae")
    found = prolong.analyze(opened)
    assert (found.index, found.order) == figures
    assert name != "written" or str(opened) == Path("written.dae").read_text()


def test_a_stored_journal_is_resumed_with_nothing_redone():
    journal = Path("journal.jsonl")
    journal.write_text(journal.read_text().replace('"exit_code"', '"kept": true, "exit_code"'))
    words = "analyze Plant.mo valve.dae --library lib -o journal.jsonl --resume"
    assert [line["kept"] for line in run_json(*words.split())[1]] == [True, True]
