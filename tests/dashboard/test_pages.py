"""What the pages show, and what their buttons do."""

import csv
import io
import math
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from matplotlib.text import Text

import askt
from askt.rules.leases import Lease
from askt.study import pages as study_pages
from askt_server.dashboard import pages, panels, rendering
from askt_server.dashboard.app import create_app
from tests.dashboard.viewing import AWKWARD, Page, run, sphere, strict_json, visitor
from tests.server.calling import serving


@pytest.fixture
def client(database):
    return visitor(create_app(database))


def test_a_missing_database_is_awaited_and_not_created(client, database):
    assert "No studies yet There is no database at" in Page(client.get("/")).text
    assert not Path(database).exists()
    study = run(database, "wing")
    study.pause()
    assert f"paused 30 of 1,000 {study.best.value:.6g} minimize" in Page(client.get("/")).text


def test_a_study_of_auto_is_shown_as_auto(client, database):
    study = askt.minimize(lambda x: x[0], [(0, 1)], budget=4, storage=database).study
    text, figure = Page(client.get("/study?name=study")).text, askt.plot(study)
    assert ("Inside auto" in text, study.algorithm in text) == (True, False)
    assert "study (auto)" in [each.get_text() for each in figure.findobj(Text)]


def test_the_list_is_paged_and_searched(client, database, monkeypatch):
    monkeypatch.setattr(pages, "STUDIES_SHOWN", 2)
    for name in ("Wing 1", "tail", "wing 2"):
        run(database, name, generations=0)

    def names(query):
        return [tag["value"] for _, tag in Page(client.get(f"/?{query}")).tags if tag.get("type") == "checkbox"]

    assert names("") == names("page=x") == ["wing 2", "tail"]
    assert names("page=2") == names("page=99") == ["Wing 1"]
    assert names("find=WING") == ["wing 2", "Wing 1"]


def test_a_study_is_shown_paused_resumed_and_downloaded(durable):
    client, query = visitor(create_app(durable)), {"name": AWKWARD}
    study = run(durable, AWKWARD, space={"<i>": askt.Float(0, 1), "alloy": askt.Choice(["<u>", "<u>."])}, worker="<b>")
    batch = study.ask(4, lease=math.inf)
    study.fail(batch.ids[0], "=cmd() <script>ran</script>")

    page = Page(client.get("/study", params=query))
    for shown in (AWKWARD, "Evaluations 31 3% of 1,000", "<b> 32 to 34", "never", "31 =cmd() <script>", "alloy <u>"):
        assert shown in page.text
    assert f"<i> {study.best.x[0]:.6g}" in page.text
    assert not {"b", "u"} & {tag for tag, _ in page.tags}
    assert not page.values("onerror")
    charts = strict_json(client.get(page.values("data-charts")[0]))
    assert charts["convergence"]["charts"][0]["data"][0]["y"][-1] == study.best.value
    assert charts["variables"]["charts"][1]["layout"]["xaxis"]["ticktext"] == ["&lt;u&gt;", "&lt;u&gt;."]

    page = Page(client.post(page.values("action")[0], follow_redirects=True))
    assert study.status == "paused"
    client.post(page.values("action")[0])
    assert study.status == "running"

    download = client.get("/study/history.csv", params=query)
    rows = list(csv.DictReader(io.StringIO(download.content.decode("utf-8-sig"))))
    assert [float(row["value"]) for row in rows[:30]] == study.history().values[:30].tolist()
    assert rows[30]["reason"].startswith("'=cmd()")
    assert not set('/<>\\"') & set(download.headers["Content-Disposition"])


@pytest.mark.parametrize("value", [np.nan, -np.inf, 0, 1e308])
def test_odd_values_make_valid_pages(client, database, value):
    run(database, objective=lambda x: np.full(len(x), value), algorithm="dlo", budget=5000)
    assert "Best value" in Page(client.get("/study?name=study")).text
    assert strict_json(client.get("/study/charts?name=study"))["inner-life"]["charts"]
    assert strict_json(client.get("/study/effects/charts?name=study"))["importance"]["charts"][0]["note"]
    assert "Result 1" in Page(client.get("/study/result?name=study&id=1")).text


def test_a_comparison_has_a_curve_for_each_study(client, database):
    studies = [run(database, name, seed=len(name)) for name in ("a&b", "<a>")]
    page = Page(client.get("/compare", params={"name": ["a&b", "<a>", "<a>"]}))
    (chart,) = strict_json(client.get(page.values("data-charts")[0]))["convergence"]["charts"]
    assert [each["name"] for each in chart["data"]] == ["a&amp;b", "&lt;a&gt;"]
    assert [each["y"][-1] for each in chart["data"]] == [each.best.value for each in studies]


def test_a_large_space_is_shown_a_part_at_a_time(client, database):
    run(database, dimension=10_000, generations=1)
    response = client.get("/study?name=study&first=9001")
    assert "Variables 9,001 to 9,100 of 10,000" in Page(response).text
    assert len(response.content) < 100_000
    charts = strict_json(client.get("/study/charts?name=study&first=9995"))["variables"]["charts"]
    assert [each["title"] for each in charts] == [f"x{place}" for place in range(9994, 10_000)]


def test_many_leases_are_counted_and_the_oldest_listed():
    leases = [Lease(f"worker {place % 400}", [place, 5000 + place], 1000 - place, 1) for place in range(1000)]
    assert panels.held(leases) == (2000, 400, leases[:50], 950)


def test_pages_read_a_bounded_history_and_no_write_lock(client, database, monkeypatch):
    study = run(database, budget=20_000, generations=40, options={"population": 500})
    read, history = [], study_pages.history
    monkeypatch.setattr(study_pages, "history", lambda run, query: read.append(query.page_size) or history(run, query))
    most = {"/study": 10, "/study/charts": 1610, "/compare/charts": 1010, "/study/results": 10_010}
    most |= {"/study/result": 10, "/study/effects/charts": 3310, "/study/workers/charts": 1010}
    with closing(sqlite3.connect(database)) as writer:
        writer.execute("BEGIN IMMEDIATE")
        assert client.get("/").status_code == 200
        for path, limit in most.items():
            read.clear()
            assert client.get(f"{path}?name=study&id=5").status_code == 200
            assert 0 < sum(read) <= limit < study.evaluations


def test_inner_life_follows_the_run(client, database):
    study = run(database, generations=1)
    for evaluations in (20, 30):
        batch = study.ask()
        study.tell(batch, sphere(batch.x))
        charts = strict_json(client.get("/study/charts?name=study"))["inner-life"]["charts"]
        assert charts[0]["data"][0]["x"][-1] == evaluations


def test_an_unfinished_download_does_not_hold_up_a_tell(client, database, monkeypatch):
    study, export = run(database), pages.export_csv

    def tell_midway(*arguments, **named):
        pieces = export(*arguments, **named)
        yield from (next(pieces), next(pieces))
        batch = study.ask()
        study.tell(batch, sphere(batch.x))
        yield from pieces

    monkeypatch.setattr(pages, "export_csv", tell_midway)
    assert "id," in client.get("/study/history.csv?name=study").text
    assert study.evaluations == 40


def test_a_study_made_anew_is_shown_anew(durable):
    client = visitor(create_app(durable))
    run(durable)
    assert "2 variables" in Page(client.get("/study?name=study")).text
    askt.delete_study("study", durable)
    run(durable, dimension=3)
    assert "3 variables" in Page(client.get("/study?name=study")).text


@pytest.mark.parametrize(
    ("path", "status", "message"),
    [
        ("/study?name=stuby", 404, "did you mean 'study'?"),
        ("/study/history.csv?name=<b>", 404, "Unknown study '<b>'"),
        ("/study", 400, "not blank"),
        ("/study?name=study&scale=cubic", 400, "Unknown scale"),
        ("/study/result?name=study&id=7", 404, "no result with the id 7"),
        ("/study/result?name=study&id=-1", 404, "no result with the id -1"),
        ("/study/result?name=study&id=0", 400, "a whole number other than 0"),
        ("/study/result?name=study&id=<b>", 400, "not '<b>'"),
        ("/study/results?name=study&sort=x", 400, "unknown column 'x'"),
        ("/study/results?name=study&only=faild", 400, "did you mean 'failed'"),
        ("/study/results?name=study&where=valeu<=1", 400, "did you mean 'value'"),
        ("/study/results?name=study&where=value<1", 400, "write <="),
        ("/study/effects?name=study&output=x0", 400, "Unknown output 'x0'"),
        ("/compare", 400, "from 1 to 10 studies"),
        ("/study/pause?name=study", 405, "Not Allowed"),
    ],
)
def test_a_bad_request_gets_a_page_that_says_why(client, database, path, status, message):
    run(database, generations=0)
    assert message in Page(client.get(path), status).text


def test_a_server_that_went_away_is_named(database):
    with serving(database) as server:
        client = visitor(create_app(server.url))
        assert client.get("/").status_code == 200
    assert server.url in Page(client.get("/"), 503).text


def test_time_left_is_given_only_while_results_come():
    summary = run().summary()._replace(rate=2.0, updated=0)
    assert panels.pace(summary, now=5).seconds_left == 485
    assert panels.pace(summary, now=500).why_not == "no recent results"
    assert panels.pace(summary._replace(rate=0.001), now=500).seconds_left == 970_000
    assert panels.pace(summary._replace(status=askt.Status.PAUSED), now=5).why_not == "paused"


def test_numbers_are_worded_for_people():
    durations = map(rendering.duration, (-1, 59.6, 3601, 90_000, math.inf))
    assert list(durations) == ["0 s", "1 min", "1 h", "1 d 1 h", "over a year"]
    assert list(map(rendering.rate, (1234.5, 0.5, 1e-5))) == ["1,234 / second", "30 / minute", "0.864 / day"]
    assert [rendering.percent(part, 1000) for part in (0, 1, 999)] == ["0%", "<1%", "99%"]
    assert rendering.ids([1, 3, 5, 7, 9]) == "1, 3, 5 and 2 more"
