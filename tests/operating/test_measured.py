"""Inputs from files, frames and arrays, and results for other programs."""

import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat

import prolong
from support import model, run, run_json

SUM = model("x", "inputs: u; x' = u; initial: x = 0")
# Each holds u = 0.5, 1.5 and 0.5 at t = 0, 1 and 2, whose integral is 2.
SHEETS = {
    "plain": "t,u\n0,0.5\n1,1.5\n2,0.5\n",
    "no header": "0,0.5\n1,1.5\n2,0.5",
    "decimal commas": "Zeit;u\r\n0;0,5\r\n1,0;1,5\r\n2;0,5\r\n",
    "quoted commas": 't,u\n0,"0,5"\n1,"1,5"\n2,"0,5"\n',
    "tabs": "time\tu\n0\t5e-1\n1\t1.5\n2\t.5\n",
    "blanks": "# t u\n  0   0.5\n  1   1.5\n  2   0.5\n",
    "a title": "Test rig 4, run 2\n\nt;u\n0;0.5\n1;1.5\n2;0.5\n",
    "a title that begins with a number": "2024;Test rig\nt;u\n0;0.5\n1;1.5\n2;0.5\n",
    "units": "t [s],u [V]\n0,0.5\n1,1.5\n2,0.5\n",
    "a row of units": "t,u\ns,V\n0,0.5\n1,1.5\n2,0.5\n",
    "dashes as units": "t,u\n-,-\n0,0.5\n1,1.5\n2,0.5\n",
    "empty rows": "t,u,\n\n0,0.5,\n,,\n1,1.5,\n2,0.5,\n,,\n",
    "the time last": "u,note,time\n0.5,a,0\n1.5,b,1\n0.5,c,2\n",
    "a date first": "date;t;u\n1 May;0;0,5\n1 May;1;1,5\n2 May;2;0,5\n",
    "an index from pandas": ",t,u\n0,0,0.5\n1,1,1.5\n2,2,0.5\n",
    "a mark of byte order": "\ufefft,u\n0,0.5\n1,1.5\n2,0.5\n",
    "settings above": "Logger;XL\nSerial;1234\nRate;1\n\nt;u\n0;0.5\n1;1.5\n2;0.5\n",
    "comments": "# made at 12:30, by rig 2\nt,u\n0,0.5\n# 1,7\n1,1.5\n2,0.5\n",
    "a comment as the header": "% u,t\n0.5,0\n1.5,1\n0.5,2\n",
    "Excel's hint": "sep=;\nt;u\n0;0,5\n1;1,5\n2;0,5\n",
}


def total(inputs, system=SUM, to=2):
    return prolong.simulate(system, to, inputs=inputs).final["x"]


@pytest.mark.parametrize("name", SHEETS)
def test_a_file_as_people_save_it(name, tmp_path):
    (path := tmp_path / "data.csv").write_text(SHEETS[name], newline="")
    assert total({"u": path}) == pytest.approx(2, rel=1e-7)


@pytest.mark.parametrize("encoding", ["utf-16", "cp1252"])
def test_other_encodings(encoding, tmp_path):
    (path := tmp_path / "data.csv").write_text("t\tT [°C]\n0\t1\n2\t3\n", encoding=encoding)
    assert total(f"u={path}:T") == pytest.approx(4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t,u\n0,1\n2,1\n1,1\n3,1", ":4: the times are out of order: 1 comes after 2"),
        ("t,u\n0,1\n1,1\n1,2\n3,1", ":4: .* 1 comes twice"),
        ("t,u\n0,1\n1,\n2,1", ":3: .* the cell is empty"),
        ("t,u\n0,1\n1,n/a\n2,1", ":3: .* 'n/a' is no number"),
        ("t,u\nO,1\n1,1\n2,1\n3,1", ":2: .* 'O' is no number"),
        ("t,u\n0,1\n#N/A,5\n2,1", ":3: .* '#N/A' is no number"),
        ("t;u\n0;1\n#WERT!;5\n2;1", ":3: .* '#WERT!' is no number"),
        ("t;u\n0;1,000\n2;2,500", ":2: .* may part thousands"),
        ("t,u\n0,1,5\n2,2,5", ":2: this row has more cells"),
        ("t,u\n0,1\n1.5,1", ":3: the data of u end at t = 1.5"),
        ("t,u\n0.5,1\n2,1", ":2: the data of u begin at t = 0.5"),
        ("t,a,b\n0,1,2\n2,1,2", "say which column"),
        ("t,u\n0,1", "at least two rows"),
        ("", "no row"),
    ],
)
def test_what_is_wrong_with_a_file(text, message, tmp_path):
    (path := tmp_path / "data.csv").write_text(text)
    with pytest.raises(prolong.InputError, match=message):
        total({"u": path})


TIMES, VALUES = [0.0, 1, 2], [0.5, 1.5, 0.5]


@pytest.mark.parametrize(
    "inputs",
    [
        {"u": (TIMES, VALUES)},
        {"u": (np.array(TIMES), np.array(VALUES))},
        {"u": pd.Series(VALUES, TIMES)},
        {"u": pd.Series(VALUES, pd.to_timedelta(TIMES, unit="s"))},
        pd.DataFrame({"time": TIMES, "u": VALUES}),
        pd.DataFrame({"u": VALUES}, index=TIMES),
    ],
)
def test_arrays_and_frames(inputs):
    assert total(inputs) == pytest.approx(2, rel=1e-7)


def test_a_narrow_pulse_is_not_stepped_over():
    pulse = [0, 700, 700.0001, 700.0002, 1000], [0, 0, 1e4, 0, 0]
    assert total({"u": pulse}, to=1000) == pytest.approx(1, rel=1e-6)


@pytest.mark.parametrize(
    ("lines", "kind", "right"),
    [
        ("x = u; F = x", "linearly", np.sin),
        ("x = u; F = x'", "cubic", np.cos),
        ("x = u; F = x'' + 3*x", "cubic", lambda t: 2 * np.sin(t)),
        ("x = u; F = x'''", "quintic", lambda t: -np.cos(t)),
    ],
)
def test_the_interpolation_is_as_smooth_as_the_index_needs(lines, kind, right):
    times = np.linspace(0, 3, 301)
    result = prolong.simulate(
        model("x, F", f"inputs: u; {lines}"), 3, inputs={"u": (times, np.sin(times))}
    )
    assert result["F"] == pytest.approx(right(result.t), abs=1e-4)
    assert kind in " ".join(result.guarantee.assumptions)


def test_a_measured_input_may_switch_a_mode():
    """Only the part of the ramp above 0 counts, which is a triangle."""
    gate = model("x", "inputs: u; x' = if u > 0 then u else 0; initial: x = 0")
    result = prolong.simulate(gate, 4, inputs={"u": ([0, 2, 4], [-1, 1, -1])})
    assert result.final["x"] == pytest.approx(1, rel=1e-7)
    events = [(event.time, event.cause) for event in result.events]
    assert events == [(pytest.approx(1), "u > 0"), (pytest.approx(3), "u <= 0")]


def test_a_steady_start_takes_the_first_sample():
    lag = model("x", "inputs: u; x' = u - x; initial: x = 0")
    result = prolong.simulate(lag, 1, inputs={"u": ([0, 1], [3, 4])}, start="steady")
    assert result["x"] == pytest.approx(2 + result.t + np.exp(-result.t), rel=1e-6)


DRIVE = """
model Drive
  model Load Real w(start = 0, fixed = true, unit = "rad/s"), tau; equation der(w) = tau; end Load;
  Load load; input Real u; Real y;
equation
  load.tau = u; y = 2*load.w;
end Drive;"""


def test_from_the_command_line(tmp_path):
    """Milliseconds become seconds, as Modelica's time is in those."""
    (tmp_path / "Drive.mo").write_text(DRIVE)
    (tmp_path / "log.csv").write_text("t (ms);torque;other\n0;1;7\n2000;3;7\n")
    options = "--to 2 --points 2 --input u=log.csv:torque --only load.* --csv o.csv --mat o.mat"
    assert run("simulate", "Drive.mo", *options.split(), cwd=tmp_path).returncode == 0
    table = pd.read_csv(tmp_path / "o.csv")
    assert list(table) == ["t", "load_w", "load_tau", "load_w'"]
    assert table["load_w"].tolist() == pytest.approx([0, 1.5, 4], rel=1e-6)
    stored = loadmat(tmp_path / "o.mat", chars_as_strings=False)
    names = ["".join(name).strip() for name in stored["name"].T]
    assert names == ["time", "load.w", "load.tau", "der(load.w)"]
    assert stored["data_2"] == pytest.approx(table.to_numpy().T)


def test_a_pattern_that_fits_nothing(tmp_path):
    (path := tmp_path / "Drive.mo").write_text(DRIVE)
    code, (answer,) = run_json("simulate", path, "--to", 1, "--set", "u=1", "--only", "motor.*")
    assert (code, "no variable matches 'motor.*'" in answer["error"]["message"]) == (2, True)


def test_to_pandas():
    frame = prolong.simulate(
        model("x, y", "x' = 2; y = -x; initial: x = 1"), 1, points=2
    ).to_pandas()
    assert frame.index.tolist() == [0, 0.5, 1]
    assert frame[["x", "y"]].to_dict("list") == {
        "x": pytest.approx([1, 2, 3]),
        "y": pytest.approx([-1, -2, -3]),
    }
