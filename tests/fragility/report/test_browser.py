"""Reports in headless Chromium, where there is one."""

import re
import shutil

import pytest

import fragility as fr
from calib.bundled import DATA
from fragility.report.page import render
from fragility.study.problem_file import read_problem

playwright = pytest.importorskip("playwright.sync_api")
CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
# In CSS pixels.
A4_TEXT_WIDTH = 688
SCREENS = {"phone": {"width": 390, "height": 844}, "desk": {"width": 1280, "height": 720}}
OTHERS = ("staged-embankment", "footing")
MEASURE_DRAWINGS = """[...document.querySelectorAll('figure svg')].map(svg => {
    const frame = svg.getBoundingClientRect(), texts = [...svg.querySelectorAll('text')];
    const scale = frame.width / svg.viewBox.baseVal.width;
    const outside = box => box.left < frame.left - 1 || box.right > frame.right + 1 || box.top < frame.top - 1;
    return {
        label: svg.ariaLabel,
        paths: svg.querySelectorAll('path').length,
        smallest: scale * Math.min(...texts.map(text => parseFloat(getComputedStyle(text).fontSize))),
        cut: texts.filter(text => outside(text.getBoundingClientRect())).map(text => text.textContent),
    };
})"""

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not on the PATH")


@pytest.fixture(scope="module")
def browser():
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=CHROMIUM, args=QUIET)


@pytest.fixture(scope="module", params=["embankment", *(pytest.param(x, marks=pytest.mark.long) for x in OTHERS)])
def shown(request, browser, fitted, tmp_path_factory):
    """An example's report in a tab, its address, and whatever the browser asked for or complained of."""
    posterior = fitted(ids=("<img src=x>", "B")) if request.param == "embankment" else None
    problem = read_problem(DATA / "examples" / f"{request.param}.toml", *filter(None, [posterior])).problem
    study = fr.run(problem, methods=["form", "mc"], samples=1000, seed=1, target_pf=0.05)
    (path := tmp_path_factory.mktemp("shown") / "report.html").write_text(render(study), encoding="utf-8")
    page, events = browser.new_page(), []
    page.on("console", lambda message: events.append(message.text))
    page.on("pageerror", lambda error: events.append(str(error)))
    page.on("request", lambda request: events.append(request.url))
    page.goto(path.as_uri())
    yield page, path.as_uri(), events
    page.close()


@pytest.mark.parametrize("screen", SCREENS)
def test_the_answer_is_on_the_first_screen_and_every_figure_can_be_read(shown, screen):
    page, address, events = shown
    page.emulate_media(media="screen")
    page.set_viewport_size(size := SCREENS[screen])
    assert events == [address]
    assert page.evaluate("document.documentElement.scrollWidth") <= size["width"]
    assert re.match("PASS|FAIL|UNDECIDED", page.locator("#answer p").first.inner_text())
    assert page.locator(".facts div").count() == 4
    for part in page.locator("#answer .facts, #answer div.caution").all():
        assert part.bounding_box()["y"] + part.bounding_box()["height"] <= size["height"]

    drawings = page.evaluate(MEASURE_DRAWINGS)
    assert len(drawings) >= 4
    for drawing in drawings:
        assert drawing["paths"] > 5
        assert drawing["smallest"] >= 8, drawing["label"]
        assert drawing["cut"] == [], drawing["label"]


def test_it_prints_on_a4_with_no_table_cut_off(shown):
    page, *_ = shown
    page.set_viewport_size({"width": A4_TEXT_WIDTH, "height": 1000})
    page.emulate_media(media="print")
    fits = "[...document.querySelectorAll('html, .table, .drawing')].every(e => e.scrollWidth <= e.clientWidth + 1)"
    assert page.evaluate(fits)
    size = re.search(rb"MediaBox \[0 0 (\S+) (\S+)\]", page.pdf(prefer_css_page_size=True)).groups()
    assert list(map(float, size)) == pytest.approx([595, 842], abs=2)


def test_a_study_and_a_posterior_show_in_a_notebook(browser, fitted):
    study, posterior = fr.run(fr.Problem("x", x=fr.Normal(0, 1), above=2), methods=["form"]), fitted(name="<i>site")
    page = browser.new_page()
    page.set_content(study._repr_html_() + posterior._repr_html_())
    assert "0.023" in page.frame_locator("iframe").locator("#answer").inner_text()
    assert "<i>site" in page.locator("caption").inner_text()
    assert page.locator("tr", has_text="rho_c").locator("td").first.inner_text().startswith(("0.2", "0.19"))
