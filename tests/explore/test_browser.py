import re
import shutil
from functools import cache
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from scipy import special

import mcsim
from mcsim.experiment.loading import find_document
from mcsim.explore.export import export
from mcsim.explore.settings import Explored
from tests.driving import PATIENCE, STUDY

playwright = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
pytest.importorskip("bokeh", reason="the extra explore is not installed")
pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not shutil.which("chromium"), reason="chromium is not installed"),
]


@pytest.fixture(scope="module")
def browser():
    playwright.expect.set_options(timeout=1000 * PATIENCE)  # the first setting may compile
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=shutil.which("chromium"))


@pytest.fixture
def page(browser):
    page, faults = browser.new_page(viewport={"width": 1280, "height": 720}), []
    page.set_default_timeout(1000 * PATIENCE)
    page.on("pageerror", lambda error: faults.append(error))
    page.on(
        "request", lambda sent: re.match(r"file:|data:|http://127.0.0.1:", sent.url) or faults.append(sent)
    )
    yield page
    page.close()
    assert not faults


def shows(page, selector, text):
    playwright.expect(page.locator(selector)).to_contain_text(text)


def settled(page):
    page.wait_for_selector("main:not(.stale)")


def marks(page, chart, layer):
    return page.evaluate(f"charts.{chart}.layers.{layer}.source.data")


def exported(study):
    export(Explored(find_document(study), live=False), Path("page.html"))
    return Path("page.html").absolute().as_uri()


def stop(server):
    server.shutdown()
    server.server_close()


@cache
def summary():
    return mcsim.run(STUDY).summary


def coverage(n, method="classical", title="Coverage of 95% intervals"):
    share = summary()["coverage"].sel(n=n, method=method, term="x1").item()
    return re.compile(rf"{title}: {100 * share:.1f}0?%")


def test_a_lecture(page, serve):
    page.goto(serve(STUDY | {"exclude": "$n == 21"}).address)
    shows(page, "#readings", coverage(50))
    assert page.evaluate("document.documentElement.scrollHeight") <= 720
    page.locator("[name=n]").fill("1")
    shows(page, "#message", "excludes this setting")
    assert page.inner_text("#readings") == page.inner_text("#fitted") == ""
    for part in ("#views", "#equations"):
        playwright.expect(page.locator(part)).to_have_css("opacity", "0")
    page.locator("[name=n]").fill("0")
    shows(page, "#readings", coverage(20))
    shows(page, "#equations", "n = 20")
    page.locator("[name=beta1]").fill("0")
    slope = page.locator("label:has([name=beta1]) output").inner_text()
    shows(page, "#readings > :last-child", re.compile(rf"^Mean: .* Truth: {slope}$"))
    shows(page, "#equations math >> nth=0", slope)
    assert page.locator("#message").is_hidden()
    for count in (1, 2):
        page.click("#draw")
        shows(page, "#sample h2", f"Sample {count}")
    assert page.evaluate("charts.intervals.layers.bars.source.get_length()") == 2
    page.click("#play")
    shows(page, "#count", re.compile(r"^([4-9]|\d\d+) of"))
    page.click("#all")
    shows(page, "#count", "1,000 of 1,000")
    page.click("#yaml")
    playwright.expect(page.locator("textarea")).to_have_value(re.compile(r"n: \[20\]"))


def test_a_slow_setting_fills_in_gives_way_to_the_next_and_says_when_the_server_stops(page, serve):
    server = serve(STUDY | {"replications": 10**6, "grid": {"n": [20, 20000]}})
    page.goto(server.address)
    shows(page, "#count", re.compile(r"^[\d,]{2,6} of 1,000,000"))
    page.locator("[name=n]").fill("0")
    shows(page, "#distribution .key", "t(18)")
    shows(page, "#count", "1,000,000 of 1,000,000")
    page.locator("[name=n]").press("End")
    shows(page, "#count", re.compile(r"^[\d,]{2,6} of 1,000,000"))
    stop(server)
    shows(page, "#message", "mcsim has stopped")
    assert page.inner_text("#readings") == ""


def test_a_page_follows_a_new_server_on_its_port(page, serve):
    old = serve(STUDY | {"title": "Old", "grid": {"n": [100, 130]}})
    page.goto(old.address)
    settled(page)
    stop(old)
    serve(STUDY | {"title": "Edited"}, old.server_port)
    page.locator("[name=n]").fill("0")
    shows(page, "#title", "Edited")
    shows(page, "#readings", coverage(50))
    assert page.inner_text("label:has([name=n]) output") == "50"


@pytest.mark.parametrize("is_live", [True, False], ids=["live", "exported"])
def test_back_and_a_reload_keep_the_labels_with_their_numbers(page, serve, is_live):
    page.goto(serve(STUDY).address if is_live else exported(STUDY))
    page.select_option("#method", label="robust")
    page.locator("[name=n]").fill("0")
    page.goto("data:text/html,elsewhere")
    for move in (page.go_back, page.reload):
        move()
        shows(page, "#readings", coverage(20, "robust"))
        assert page.inner_text("#method :checked") == page.inner_text(".menu:has(#method) span") == "robust"
        assert page.input_value("[name=n]") == "0"
        shows(page, "#equations", "hc3")


def test_a_late_answer_and_another_tab_put_no_numbers_under_the_labels(page, serve):
    server, held = serve(STUDY), []
    page.goto(server.address)
    settled(page)
    page.route("**/frames", lambda route: held.append(route), times=1)
    page.select_option("#method", label="robust")
    playwright.expect(page.locator("#views")).to_have_css("opacity", "0")
    assert page.inner_text("#readings") == ""
    other = page.context.browser.new_page()
    other.goto(server.address)
    other.locator("[name=n]").fill("0")
    shows(other, "#readings", coverage(20))
    other.close()
    # The slider moves just before the answer for its former position is drawn.
    page.evaluate("""() => {
        const draw = render, slider = document.querySelector("[name=n]");
        render = () => {
            render = draw;
            slider.value = 0;
            slider.oninput();
            draw();
            document.body.dataset.late = main.className;
        };
    }""")
    held[0].continue_()
    playwright.expect(page.locator("body")).to_have_attribute("data-late", "stale")
    shows(page, "#readings", coverage(20, "robust"))


MISFITS = """() => [...document.querySelectorAll(
        "h1, h2, #readings span, #status span, .menu, .key span, .axis, button")]
    .filter(one => one.scrollWidth > one.clientWidth + 1 || one.getBoundingClientRect().right > innerWidth)
    .map(one => one.textContent)"""
BOXES = "all => all.map(one => one.getBoundingClientRect().toJSON())"


def test_the_page_fits_from_a_phone_to_a_desk(page):
    name = "Least squares with the classical standard errors, which assume one variance"
    page.goto(exported(STUDY | {"title": name, "labels": {"classical": name}}))
    settled(page)
    assert page.inner_text(".menu:has(#method) span") == name
    for width in (360, 768, 1000, 1280):
        page.set_viewport_size({"width": width, "height": 720})
        page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.evaluate(MISFITS) == []
        plots = page.eval_on_selector_all(".plot", BOXES)
        assert all(box["width"] >= 300 and box["height"] >= 120 for box in plots)
        boxes = page.eval_on_selector_all("#model, #readings > span, #status span, section", BOXES)
        for a, b in combinations(boxes, 2):
            across = min(a["right"], b["right"]) - max(a["left"], b["left"])
            down = min(a["bottom"], b["bottom"]) - max(a["top"], b["top"])
            assert min(across, down) < 1


def test_binary_data_are_jittered_under_their_fitted_curve(page, serve):
    sm = pytest.importorskip("statsmodels.api")
    families = {
        "logit": sm.families.Binomial(),
        "probit": sm.families.Binomial(sm.families.links.Probit()),
        "poisson": sm.families.Poisson(),
    }
    study = {
        "replications": 64,
        "dgp": {"kind": "equations", "n": 100, "equations": ["x = normal()", "y = (x + normal()) > 0"]},
        "estimators": {kind: {"kind": kind, "formula": "y ~ x", "terms": "x"} for kind in families},
    }
    data = mcsim.run(study).replay(0)
    page.goto(serve(study).address)
    for kind, family in families.items():
        page.select_option("#method", label=kind)
        settled(page)
        curve = marks(page, "sample", "lines")
        fit = sm.GLM(np.asarray(data["y"]), sm.add_constant(np.asarray(data["x"])), family).fit()
        np.testing.assert_allclose(curve["ys"][0], fit.predict(sm.add_constant(curve["xs"][0])), atol=1e-3)
        if kind == "probit":
            true = marks(page, "sample", "dashes")
            np.testing.assert_allclose(true["ys"][0], special.ndtr(true["xs"][0]), atol=1e-3)
    heights = marks(page, "sample", "dots")["y"]
    assert len(set(heights)) == 100
    np.testing.assert_allclose(heights, data["y"], atol=0.1)
    shows(page, "#sample .key", "jittered")


def test_wild_intervals_run_off_the_chart_and_leave_the_rest_readable(page, serve):
    equations = ["z = normal()", "u = normal()", "x = 0.1 * z + u", "y = x + u + normal()"]
    dgp, iv = (
        {"kind": "equations", "n": 100, "equations": equations},
        {"kind": "iv", "formula": "y ~ x", "endogenous": "x", "instruments": "z"},
    )
    page.goto(serve({"replications": 200, "dgp": dgp, "estimators": {"iv": iv}}).address)
    shows(page, "#intervals .key", "runs off the chart")
    lower, upper = np.array(page.evaluate("state.frame.intervals"))
    height = page.evaluate("charts.intervals.plot.y_range.end - charts.intervals.plot.y_range.start")
    assert max(upper - lower) > 100 * np.median(upper - lower) > 10 * height


def test_an_export_needs_no_server_and_its_text_stays_text(page):
    text = "</script><img src=x onerror=document.title=1> $$a$$ <!--"
    labels = {"classical": text, "x1": text, "n": r"$\hat\beta$"}
    study = STUDY | {"title": text, "labels": labels, "language": "zh"}
    page.goto(exported(study))
    page.locator("[name=n]").fill("0")
    shows(page, "#readings", coverage(20, title="95% 区间的覆盖率"))
    assert page.title() == page.inner_text("#sample .axis") == page.inner_text("#method :checked") == text
    assert not page.locator("img").count()
    shows(page, "#controls", "β\u0302")
    assert set(re.findall("[A-Za-z]{3,}", page.inner_text("body").replace(text, ""))) <= {
        "YAML",
        "robust",
        "const",
    }


def test_a_bootstrap_at_warp_speed_shows_the_coverage_of_all_its_replications(page):
    warp = {"kind": "bootstrap", "of": {"kind": "ols", "terms": "x1"}, "draws": "warp"}
    study = {"dgp": {"kind": "linear", "n": 40}, "estimators": {"m": warp}, "replications": 1000}
    page.goto(exported(study))
    settled(page)
    share = mcsim.run(study).summary["coverage"].item()
    shows(page, "#readings", re.compile(rf"Coverage of 95% intervals: {100 * share:.1f}0?%"))
    assert len(marks(page, "running", "lines")["xs"]) == 1  # the mean alone has a course
