"""`wearline fleet`, `wearline report`, and the page in a browser."""

import datetime
import json
import re
import shutil
import sys

import pytest

import wearline as wl
from wearline.cli import main

MARKUP = "<img src=x.png><b>wet</b> {{ 7 * 7 }} " + "long" * 30
MODEL = f"""format = 1
name = "{MARKUP}</title>"
time_unit = "months"
threshold = 10
[environment]
states = ["dry", "{MARKUP}"]
generator = [[-0.06, 0.06], [0.15, -0.15]]
[rates]
dry = 0.25
"{MARKUP}" = 1.5
"""
DECISIONS = """[costs]
planned = 1
failure = 3
inspection = 0.02
every = 4
[fleet]
units = "units.csv"
start = 2027-04-01
time = 2030-04-01
level = 0.9
"""


@pytest.fixture
def model(tmp_path):
    (tmp_path / "units.csv").write_text("unit,wear,count\n=1+1,2,30\nb,7.5,10\n")
    (path := tmp_path / "model.toml").write_text(MODEL + DECISIONS)
    return path


def printed(capsys, *words):
    assert main([str(word) for word in words]) == 0
    return capsys.readouterr().out


def test_the_fleet_command_gives_the_librarys_numbers(model, capsys):
    found = json.loads(printed(capsys, "fleet", model, "--json", "--kth", 11))
    fleet = wl.Fleet(wl.load(model), None, [2] * 30 + [7.5] * 10, start="2027-04-01")
    assert found["spares"] == fleet.spares("2030-04-01", 0.9) == found["table"]["spares"][-1]
    assert found["until_date"] == "2030-04-01" and len(found["table"]["date"]) == 3
    assert found["kth_median"] == pytest.approx(fleet.lifetime(11).median())
    assert "\n'=1+1,30," in printed(capsys, "fleet", model, "--by-unit", "--format", "csv")
    assert re.search(r"spares +5\n", printed(capsys, "fleet", model, "--units", 5, "--no-replace"))


def test_a_saved_model_keeps_its_fleet(model, tmp_path, capsys):
    (tmp_path / "other").mkdir()
    wl.load(model).save(copy := tmp_path / "other" / "copy.toml")
    assert printed(capsys, "fleet", copy) == printed(capsys, "fleet", model)


@pytest.mark.parametrize(
    ("table", "fault"),
    [
        ("", "no [fleet]"),
        ("[fleet]\nunits = 0", "empty"),
        ("[fleet]\nunits = [1, 11]", "past the threshold"),
        ('[fleet]\nunits = "none.csv"', "is not there"),
        ("[fleet]\nunits = 3\nlevel = 95", "fleet.level"),
        ("[fleet]\nunit = 3", "did you mean 'units'"),
    ],
)
def test_bad_fleets(model, capsys, table, fault):
    model.write_text(MODEL + table)
    assert main(["fleet", str(model)]) == 1
    assert fault in capsys.readouterr().err


def page_of(model):
    page = model.with_suffix(".html")
    assert main(["report", str(model), "-o", str(page)]) == 0
    return page.read_text(encoding="utf-8")


def sections(page):
    return re.findall(r'<section id="(\w+)"', page)


def test_the_report_opens_with_the_answer_and_needs_no_matplotlib(model, monkeypatch):
    for name in [name for name in sys.modules if name.startswith("matplotlib")] + ["matplotlib"]:
        monkeypatch.setitem(sys.modules, name, None)
    page, loaded = page_of(model), wl.load(model)
    assert sections(page) == ["answer", "life", "years", "spares", "assumptions"]
    answer = page.partition("</section>")[0].partition("<main>")[2]
    for months in loaded.lifetime().ppf([0.1, 0.5]):
        date = datetime.datetime(2027, 4, 1) + datetime.timedelta(months * 365.25 / 12)
        assert f"by {date.day} {date:%B %Y}" in answer
    spares = wl.Fleet(loaded, None, model.parent / "units.csv", start="2027-04-01").spares(
        "2030-04-01", 0.9
    )
    assert f"{spares} spares" in answer and "less than running to failure" in answer


def test_sections_without_input_are_left_out(model):
    model.write_text(MODEL.replace("months", "cycles"))
    page = page_of(model)
    assert sections(page) == ["answer", "life", "years", "assumptions"]
    assert "policy" not in page and re.search(r"wearing out within [\d.]+ cycles", page)


def test_a_log_brings_the_backtest_the_data_and_its_warnings(model, capsys):
    days = (datetime.date(2020, 1, 1) + datetime.timedelta(n) for n in range(400))
    rows = [f"{day},{1 + (n * n // 7) % 3}" for n, day in enumerate(days) if not 90 < n < 99]
    (model.parent / "load.csv").write_text("\n".join(["date,load", *rows]))
    log = '[environment.log]\nfile = "load.csv"\ntime = "date"\n[rate]\ncolumn = "load"'
    model.write_text(f"format = 1\nthreshold = 60\n{log}")
    page = page_of(model)
    assert sections(page)[3:] == ["backtest", "data", "assumptions", "warnings"]
    assert "1 January 2020" in page and "1 gap" in page
    assert page.partition('id="warnings"')[2].count("<li>") == capsys.readouterr().err.count(
        "warning:"
    )


def test_the_page_in_a_browser(model):
    reason = "the browser test needs Chromium on the PATH, and `pip install playwright`"
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-headless-shell")):
        pytest.skip(reason)
    api, requests, faults = pytest.importorskip("playwright.sync_api", reason=reason), [], []
    page_of(model)
    address = model.with_suffix(".html").as_uri()
    with api.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium)
        tab = browser.new_page(viewport={"width": 320, "height": 640}, offline=True)
        tab.on("request", lambda request: requests.append(request.url))
        tab.on("console", lambda message: faults.append(message.text))
        tab.goto(address)
        assert requests == [address] and faults == []
        assert tab.evaluate("document.documentElement.scrollWidth") <= 320
        assert tab.locator("img, b, script").count() == 0
        assert tab.title() == tab.inner_text("h1") == f"{MARKUP}</title>"
        assert MARKUP in tab.inner_text("#assumptions")
        browser.close()
