import pytest

import prolong
from families import chain
from guided import construct_guided
from prolong_conformance.corpus import SHIPPED, load_cases
from support import PENDULUM, run

REGULAR = [
    c
    for c in load_cases(SHIPPED)
    if "order" in c.record
    and not c.record.get("differential_dimension")
    and not c.record.get("slow")
]


@pytest.mark.parametrize("item", REGULAR, ids=lambda item: item.name)
def test_reduce_gives_index_one_and_the_same_order(item):
    result = prolong.analyze(prolong.parse(str(prolong.reduce(prolong.load(item.path)))))
    assert (result.index <= 1, result.order) == (True, item.record["order"])


def test_reduce_keeps_names_and_equations(tmp_path):
    assert run("reduce", PENDULUM, "-o", tmp_path / "out.dae").returncode == 0
    assert {"parameters: g = 9.81", "x^2 + y^2 = 1", "x'' = lam*x"} <= set(
        (tmp_path / "out.dae").read_text().splitlines()
    )


def test_reduce_stays_sparse():
    small, large = (len(prolong.reduce(prolong.parse(chain(n))).text) for n in (10, 100))
    assert large < 15 * small


def test_a_guess_that_leads_to_no_start_is_not_replaced():
    """The guess of this constructed model is its start, where a root has no derivative."""
    known = construct_guided(8035)
    reduced = prolong.reduce(prolong.parse(known.text)).model
    guess = {reduced.leaf_name(*reduced.graph.nodes[k]): v for k, v in reduced.initial.items()}
    for name, (value, unit) in known.start.items():
        assert float(reduced.graph.rational[guess[name]]) == pytest.approx(value, abs=1e-9 * unit)
