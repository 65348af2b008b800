"""The dashboard in headless Chromium, which is found on PATH or at ASKT_TEST_CHROMIUM."""

import os
import shutil
import threading
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import quote

import pytest

import askt
from askt_server.access.tokens import Tokens
from askt_server.dashboard.app import Dashboard
from tests import decay
from tests.dashboard.viewing import AWKWARD, run, sphere, tradeoff
from tests.server.calling import serving

pytestmark = pytest.mark.system

OFFLINE = "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update"
PATIENCE = 120_000
CURVE = "document.querySelector('#convergence .plot')?.data?.[0]"


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    chromium = os.environ.get("ASKT_TEST_CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    assert chromium, "install Chromium, or set ASKT_TEST_CHROMIUM"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=[*OFFLINE.split(), "--disable-sync"])


@pytest.fixture
def page(browser):
    """It fails the test on a script's error, a breach of the content policy, or a request beyond loopback."""
    page, faults = browser.new_page(), []
    page.set_default_timeout(PATIENCE)
    page.on("pageerror", faults.append)
    page.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
    page.route(lambda url: not url.startswith("http://127.0.0.1:"), lambda to: faults.append(to.request) or to.abort())
    yield page
    page.close()
    assert not faults


@contextmanager
def showing(location, **settings):
    dashboard = Dashboard(location, "127.0.0.1:0", **settings)
    try:
        yield dashboard.url
    finally:
        dashboard.stop()


@contextmanager
def working(study):
    """A worker that goes on until the block ends."""
    stop = threading.Event()

    def work():
        while not stop.wait(0.05):
            if batch := study.ask(1):
                study.tell(batch, sphere(batch.x))

    thread = threading.Thread(target=work)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def until(page, condition):
    for _ in range(PATIENCE // 100):
        if page.evaluate(condition):
            return
        page.wait_for_timeout(100)
    pytest.fail(f"never true: {condition}")


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_a_running_study_is_followed_paused_and_downloaded(page, database):
    with showing(database) as url:
        page.goto(url)
        page.get_by_text("No studies yet").wait_for()
        space = {AWKWARD: askt.Float(-5, 5), "alloy": askt.Choice(["<b>al</b>", "ti"])}
        study = run(database, AWKWARD, space=space, algorithm="async-shade", budget=10**6, generations=1)
        holder = askt.load_study(AWKWARD, database, worker="<i>node</i>")
        holder.fail(holder.ask(2).ids[0], AWKWARD)

        with working(study):
            page.get_by_role("link", name=AWKWARD).click()
            until(page, CURVE)
            until(page, f"{CURVE}.x.at(-1) > {study.evaluations}")
            assert page.inner_text("h1") == page.inner_text("#variables h3") == page.inner_text(".reason") == AWKWARD
            assert "<i>node</i>" in page.inner_text("#leases")
            assert "<b>al</b>" in page.locator("#variables .xtick").all_text_contents()
            assert page.locator("#inner-life .js-line").count() >= 4
            page.get_by_role("button", name="Pause").click()
            page.locator(".pill.paused").wait_for()
        assert study.status == "paused"
        until(page, f"{CURVE}.x.at(-1) == {study.evaluations}")
        assert page.inner_text("#best-value") == f"{study.best.value:.7g}"
        assert page.evaluate("window.ran") is None
        page.locator("#convergence .nsewdrag").hover(force=True)
        page.locator("#convergence .hovertext", has_text="after").wait_for()

        with page.expect_download() as download:
            page.get_by_role("link", name="Download CSV").click()
        assert len(Path(download.value.path()).read_text().splitlines()) == 1 + study.evaluations
        page.get_by_role("button", name="Resume").click()
        page.locator(".pill.running").wait_for()
        page.set_viewport_size({"width": 360, "height": 700})
        until(page, "document.querySelector('#convergence .main-svg').clientWidth < 360")
        assert fits(page)
    page.get_by_text("cannot be reached").wait_for()


def test_a_reader_signs_in_and_compares_a_servers_studies_in_a_narrow_window(page, database):
    names, asked = ["<b>$a$</b> &lt; %{y}", "w" * 200], []
    first, _ = (run(database, name, seed=len(name)) for name in names)
    page.set_viewport_size({"width": 360, "height": 700})
    page.on("request", lambda request: asked.append(request.url))
    with serving(database, tokens=Tokens(["full-secret"], ["read-secret"])) as server, showing(server.url) as url:
        page.goto(url)
        page.get_by_label("Token").fill("read-secret")
        page.get_by_role("button", name="Sign in").click()
        for name in names:
            page.get_by_label(f"Compare {name}").check()
        first.pause()
        page.get_by_text("1 paused").wait_for()  # the ticks outlive this refresh
        assert fits(page)
        page.get_by_role("button", name="Compare 2").click()
        page.locator("#connection.live").wait_for()
        until(page, CURVE)
        assert names[0] in page.locator(".legendtext").all_text_contents()
        assert (page.locator(".scatterlayer .js-line").count(), fits(page)) == (2, True)

        page.get_by_role("link", name=names[0]).click()
        page.get_by_role("button", name="Resume").click()
        page.get_by_text("The token is read-only").wait_for()
    assert first.status == "paused"
    assert "secret" not in str([asked, page.context.cookies()])


def test_a_click_on_the_front_shows_the_design_and_the_other_pages_draw(page, database):
    names = [f"{AWKWARD}{place}" for place in range(3)]
    study = tradeoff(database, names=names, worker="<i>node</i>", budget=40)
    with showing(database) as url:
        page.goto(f"{url}/study?name=study")
        page.locator("#out").wait_for()
        study.tell(batch := study.ask(), {names[1]: batch.x[:, 0] + 5, names[2]: batch.x[:, 1] + 5})
        page.locator("#out").wait_for(state="detached")  # the study has finished
        page.locator("#connection.live").wait_for()
        assert page.locator("#inner-life h3", has_text="Population size").count() == 0
        assert page.locator("#convergence .js-line").count() == 1
        member = page.locator("#front .scatterlayer .trace").nth(-2).locator(".point").first
        member.hover(force=True)
        page.locator("#front .hovertext").wait_for()
        member.click(force=True)
        page.get_by_role("heading", name=f"Result {study.front()[0].id}").wait_for()
        assert f"{study.front()[0].x[0]:.12g}" in page.inner_text("#parameters")

        page.get_by_role("link", name="Results").click()
        page.get_by_title(f"Sort by {names[1]}").click()
        page.locator("#connection.live").wait_for()
        page.get_by_label("Show").select_option("on the front")
        page.get_by_text(f"{len(study.front())} results").wait_for()
        assert page.locator("#results tbody a").all_inner_texts() == [str(each.id) for each in study.front()]

        page.set_viewport_size({"width": 360, "height": 700})
        assert fits(page)
        page.get_by_role("link", name="Effects").click()
        page.locator("#connection.live").wait_for()
        assert "waste" in page.locator("#importance .ytick").all_text_contents()
        assert page.locator("#slices h3").all_text_contents() == [names[0], "waste"]
        assert (page.locator("#parallel .js-line").count() > 30, fits(page)) == (True, True)
        page.get_by_role("link", name="Workers").click()
        page.locator("#timeline .bars .point").first.wait_for(state="attached")
        assert page.locator("#timeline .ytick").all_text_contents() == ["<i>node</i>"]
        assert page.evaluate("window.ran") is None


def test_a_page_from_another_port_cannot_pause_a_study(page, database):
    study = run(database)
    with showing(database) as url, showing(database) as other:
        form = f'<form method="post" action="{url}/study/pause?name={quote(study.name)}"><button>Go</button></form>'
        page.route(f"{other}/", lambda route: route.fulfill(content_type="text/html", body=form))
        page.goto(other)
        page.get_by_role("button").click()
        page.get_by_text("another site may not post").wait_for()
    assert study.status == "running"


def test_a_fit_is_drawn_once_there_is_a_result(page, database):
    study = decay.create(storage=database, budget=20, fit={AWKWARD: askt.Data(decay.MEASURED, decay.SIGMA)})
    with showing(database) as url:
        page.goto(f"{url}/study?name=study")
        page.get_by_role("link", name="Fit", exact=True).click()
        page.get_by_text("No evaluation has succeeded yet").first.wait_for()
        decay.finish(study, lambda **params: {AWKWARD: decay.decay(**params)})
        until(page, f"document.querySelectorAll('#residuals-1 .point').length == {len(decay.TIMES)}")
        page.locator("#estimates", has_text=f"{study.best.params['rate']:.6g}").wait_for()
        assert page.inner_text("#curve-1 h2") == AWKWARD
        assert page.evaluate("window.ran") is None
        page.set_viewport_size({"width": 380, "height": 800})
        until(page, "document.documentElement.scrollWidth <= innerWidth")
