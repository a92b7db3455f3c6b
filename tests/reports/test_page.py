"""The report, read as text and in headless Chromium."""

import re
import shutil
from contextlib import contextmanager

import numpy as np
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
def opened(browser, path, **options):
    page, complaints, requests = browser.new_page(**options), [], []
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda message: complaints.append(str(message)))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(path.as_uri())
    yield page
    page.close()
    fetched = [url for url in requests if not url.startswith("blob:")]
    assert (complaints, fetched) == ([], [path.as_uri()])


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
    assert (tmp_path / "m.html").stat().st_size < 7_000_000
    with opened(browser, tmp_path / "m.html") as page:
        assert "20,000 free initial values" in page.inner_text(".headline")
        assert "200 of 30,000 equations are shown" in page.inner_text("body")
        page.fill("#search", "y9876")
        assert "Variables: 1 of 30,000" in page.inner_text("#found")
        assert "y9876''" in page.inner_text("#found")
        assert point_at(page, 15_000, 15_000).startswith("The equation on line")


WAVES = """unknowns: x, wave, pulse, bump
x' = -x
wave = sin(100*pi*t)
pulse = if t > 3.0001 and t < 3.0002 then 1 else 0
bump = exp(-((t - 7.123)/0.001)^2)
initial: x = 1
"""


def plotted(page, name):
    area = page.locator("figure", has_text=name).locator(".js-plotly-plot")
    area.locator(".scatterlayer path").first.wait_for(state="attached")
    return area


def test_nothing_aliases_and_the_keyboard_does_it_all(browser, tmp_path):
    prolong.report(prolong.parse(WAVES), tmp_path / "m.html", to=10)
    with opened(browser, tmp_path / "m.html") as page:
        t, wave = np.array(plotted(page, "wave").evaluate("a => [a.data[0].x, a.data[0].y]"))
        assert np.count_nonzero(np.diff(wave > 0.5)) == 1000
        assert wave == pytest.approx(np.sin(100 * np.pi * t), abs=1e-3)
        for name in ("pulse", "bump"):
            assert plotted(page, name).evaluate("a => Math.max(...a.data[0].y)") > 0.98
        assert plotted(page, "pulse").evaluate("a => a.data[1].x") == pytest.approx([3.0001])
        page.focus("#variable")
        page.keyboard.type("x'\n")
        slope = plotted(page, "x'")
        for key in ("Tab", "Tab", "Enter", "Tab", "Tab", "Tab", "Enter"):
            page.keyboard.press(key)
        assert slope.evaluate("a => a.layout.xaxis.range") == [3.75, 8.75]
        page.fill("#instant", "1")
        assert "-0.3678" in page.locator("figure", has_text="x'").locator("output").inner_text()
        slope.hover()
        assert "t = 6." in slope.locator(".hoverlayer").text_content()


def test_findings_lead_to_their_lines_on_a_phone_and_on_paper(browser, tmp_path):
    prolong.report(
        prolong.load(ROOT / "tests/cases/findings/Surplus.mo"), tmp_path / "m.html", to=1
    )
    with opened(browser, tmp_path / "m.html", viewport={"width": 360, "height": 700}) as page:
        assert page.locator("h2").first.inner_text() == "Findings"
        plotted(page, "c.u")
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        page.locator(".findings a").first.click()
        assert "n.i = -p.i;" in page.inner_text("tr:target")
        page.emulate_media(media="print")
        assert not page.locator("button:visible").count() and page.is_visible("figure")


def test_a_loop_lists_its_unknowns_and_equations():
    own = model("x, a, b", "x' = a; a + b = x; a - 2*b = t; initial: x = 1")
    loop = re.search("<details>.*</details>", prolong.report(own).html)[0]
    assert re.search("Unknowns: (a, b|b, a)<", loop) and "a - 2*b = t" in loop and "x'" not in loop


def test_a_picture_is_drawn_from_the_steps(tmp_path):
    run = prolong.simulate(prolong.parse(WAVES), 10, points=10, plot=tmp_path / "m.svg")
    assert np.abs(run["wave"]).max() < 1e-9 < 0.99 < run._curve("wave")[1].max()
    assert run._curve("pulse")[1].max() == 1 and "<svg" in (tmp_path / "m.svg").read_text()


def test_the_verdict_comes_first():
    page = prolong.report(prolong.load(CAPACITORS))
    words = [
        "Index 1, with 1 free",
        "would say index 0, order 2",
        "Terms cancel in lines",
        "probable",
        "Incidence",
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
    assert re.findall(r'<tr class="marked"><td>(\d+)', page) == ["2", "4"]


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
