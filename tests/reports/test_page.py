"""The report, read as text and in headless Chromium."""

import re
import shutil
from contextlib import contextmanager

import pytest

import prolong
from families import chain
from support import PENDULUM, ROOT, case, model, run

CAPACITORS = ROOT / "examples/capacitors.dae"


def text_of(page):
    return re.sub(r"<(style|script).*?</\1>|<[^>]*>", " ", page.html, flags=re.DOTALL)


@pytest.fixture(scope="module")
def browser():
    if (program := shutil.which("chromium") or shutil.which("chromium-browser")) is None:
        pytest.skip("Chromium is not installed. On Debian: apt-get install chromium")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@contextmanager
def opened(browser, path):
    page, complaints, requests = browser.new_page(), [], []
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda message: complaints.append(str(message)))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(path.as_uri())
    yield page
    page.close()
    assert (complaints, requests) == ([], [path.as_uri()])


def point_at(page, x, y):
    page.locator("#matrix").scroll_into_view_if_needed()
    to_screen = """([x, y]) => {
        const p = new DOMPoint(x, y).matrixTransform(matrix.getScreenCTM()); return [p.x, p.y] }"""
    page.mouse.move(*page.evaluate(to_screen, [x, y]))
    return page.inner_text("#entry")


def test_pointing_names_an_entry(browser, tmp_path):
    (tmp_path / "m.dae").write_text("unknowns: x, y, z\nz' = y\nx' + y' = 1\nx' + y' = x")
    assert run("report", tmp_path / "m.dae", "-o", tmp_path / "m.html", "--to", 1).returncode == 0
    with opened(browser, tmp_path / "m.html") as page:
        said = {point_at(page, x, y) for x in range(3) for y in range(3)}
        assert page.locator("math").first.bounding_box()["width"] > 20
        assert page.locator("polyline").count() == 4
    cancelling = {f"line {k} holds {term}', which cancels" for k in (3, 4) for term in "xy"}
    expected = {"line 2 holds z'", "line 2 holds y", *cancelling}
    assert said - {"Point at an entry to name it."} == {
        f"The equation on {text}." for text in expected
    }


def test_users_text_stays_text(browser, tmp_path):
    attack = "</script></title><img src=x onerror=alert(1)><script>alert(2)</script>"
    own = prolong.parse(f"unknowns: x\nx' = -x # {attack}", name=attack)
    found = prolong.report(own, tmp_path / "m.html")
    with opened(browser, tmp_path / "m.html") as page:
        assert (page.title(), page.inner_text("h1")) == (attack, attack)
        assert attack in page.inner_text("code") and not page.locator("img").count()
    assert "<img" not in found._repr_html_()


def test_thirty_thousand_equations(browser, tmp_path):
    (tmp_path / "m.dae").write_text(chain(10_000))
    assert run("report", tmp_path / "m.dae", "-o", tmp_path / "m.html").returncode == 0
    assert (tmp_path / "m.html").stat().st_size < 5_000_000
    with opened(browser, tmp_path / "m.html") as page:
        assert "20,000 free initial values" in page.inner_text(".headline")
        assert "200 of 30,000 equations are shown" in page.inner_text("body")
        assert point_at(page, 15_000, 15_000).startswith("The equation on line")


def test_the_verdict_comes_first():
    page = prolong.report(prolong.load(CAPACITORS))
    words = [
        "Index 1, with 1 free",
        "would say index 0, order 2",
        "Terms cancel in lines",
        "probable",
        "Equations",
    ]
    places = [text_of(page).index(word) for word in words]
    assert places == sorted(places) and "Index 1" in page._repr_html_()


def test_the_pendulum():
    own = prolong.parse(str(prolong.load(PENDULUM)).replace("y = -0.8", "y = -0.9"))
    text = text_of(prolong.report(own))
    assert all(word in text for word in ("twice", "Every solution satisfies", "moved from -0.9"))


def test_no_solution_gets_a_page(tmp_path):
    (tmp_path / "m.dae").write_text("unknowns: x, y\nx' = 1\ny' = y\nx = 2")
    done = run("report", tmp_path / "m.dae", "-o", tmp_path / "m.html")
    page = (tmp_path / "m.html").read_text()
    assert (done.returncode, "conflict is lines 2, 4" in page) == (1, True)
    assert re.findall(r'class="marked"><td>(\d+)', page) == ["2", "4"]


@pytest.mark.parametrize(
    ("own", "options", "words"),
    [
        (model("x", "x' = x^2; initial: x = 1"), {"to": 2}, "integration stopped"),
        (model("x, y", "x' = y; y = max(x, 1); initial: x = 0"), {"to": 2}, "Events: "),
        (model("x, y", "x' = y"), {}, "do not determine"),
        (case("pendulum-any-gravity"), {}, "no start to show"),
        (model("x, f", "x' = f; 0 = if t < 1 then f - 1 else x - 1"), {}, "index 2, order 0"),
    ],
)
def test_what_is_unusual_is_said(own, options, words):
    assert words in text_of(prolong.report(own, **options))
