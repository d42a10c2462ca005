"""The console's pages in a real browser."""

import re
import subprocess
import sys
from contextlib import ExitStack, contextmanager

import msgspec
import pytest
from playwright.sync_api import expect
from pyproj import Transformer

from fumarole_collector.catalogue.database import open_catalogue
from fumarole_collector.catalogue.families import store_families
from fumarole_collector.catalogue.reports import load_reports
from fumarole_collector.collector import Collector
from fumarole_collector.console.accounts import set_password
from fumarole_collector.console.report import STATIC, write_report
from fumarole_edge.matching.capacity import random_templates
from fumarole_shared.bundle import Bundle
from fumarole_shared.messages import Health, Pick, Status
from tests.support.browser import PHONE, chromium, needs_chromium, visit
from tests.support.console import AWKWARD, CODES, END_S, SIMULATION, client_of, collector_of, get, serving
from tests.support.mosquitto import wait_until
from tests.support.network import fumarole

EQUATOR_M = 40_075_016.686
VIEWS = ("", "events", "events/1", "review", "detections", "stations", "families", "api")


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def collector(tmp_path):
    collector = collector_of(open_catalogue(tmp_path / "catalogue.sqlite"))
    yield collector
    collector.engine.dispose()


@contextmanager
def console_process(*arguments):
    """Yields a client of the console whose address the command prints."""
    command = [sys.executable, "-m", "fumarole", *map(str, arguments), "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            url = next(found[0] for line in process.stdout if (found := re.search(r"http://\S+", line)))
            with client_of(url) as client:
                yield client
        finally:
            process.terminate()
    assert process.returncode == 0


def show(page, url, view):
    page.goto(f"{url}/#/{view}")
    name = "event" if "/" in view else view or "overview"
    expect(page.locator(f"main > .{name} .card").first).to_be_visible()


def newest_appears(page, make_one):
    newest = page.locator("tbody a").first
    before = newest.inner_text()
    page.evaluate("window.sameVisit = true")
    make_one()
    expect(newest).not_to_have_text(before)
    assert page.evaluate("window.sameVisit")


def filter_open_relabel_and_relocate(page, client):
    page.get_by_role("link", name="Events", exact=True).click()
    page.locator("[name=label]").select_option("VT")
    page.wait_for_url(re.compile("label=VT"))
    page.locator("[name=order]").select_option("oldest")
    expect(page.locator("tbody a").first).to_have_attribute(
        "href", f"#/events/{get(client, '/api/v1/events', label='VT', order='oldest')['events'][0]['id']}"
    )
    assert set(page.locator("tbody .chip").all_inner_texts()) == {"VT"}

    page.locator("tbody tr").first.click()
    for part in (".record .line", ".record .predicted", ".spectrogram canvas", ".map ellipse"):
        expect(page.locator(part).first).to_be_attached()
    path = f"/api/v1/events/{page.url.rpartition('/')[2]}"
    page.keyboard.press("2")
    expect(page.locator("h1 .chip")).to_have_text("LP")
    before = get(client, path)
    assert (before["label"], before["status"]) == ("LP", "confirmed")

    for key in ("p", "z", "Shift+ArrowRight", "Shift+ArrowRight", "ArrowLeft", "Enter"):
        page.keyboard.press(key)
    expect(page.locator(".history")).to_contain_text("by 0.19 s")
    # The move is recorded first, and the event relocated a moment later.
    wait_until(lambda: get(client, path)["latitude"] != before["latitude"], "the relocation")
    assert get(client, path)["label"] == "LP"


@needs_chromium
def test_on_a_replay_of_st_helens(browser, data, tmp_path):
    source = data / "st_helens_2004"
    fumarole(
        *("replay", source / "waveforms", "--stations", source / "stations.csv"),
        *(
            "--velocity",
            source / "velocity.csv",
            "--end",
            "2004-09-24T00:10",
            "--workers",
            1,
            "--out",
            tmp_path,
        ),
    )

    def repeat_later():
        collector = Collector.reopen(open_catalogue(tmp_path / "catalogue.sqlite"))
        with collector.engine.connect() as connection:
            picks = load_reports(connection, Pick, 0, 2e9)[:40]
        collector.ingest(
            (
                code,
                msgspec.structs.replace(pick, time_s=pick.time_s + 600, detection_s=pick.detection_s + 600),
            )
            for code, pick in picks
        )
        collector.revise()
        collector.engine.dispose()

    with console_process("serve", tmp_path) as client, visit(browser, client.url) as page:
        expect(page.locator(".headline").last).to_contain_text("8 of 8 stations")
        newest_appears(page, repeat_later)
        filter_open_relabel_and_relocate(page, client)


@needs_chromium
def test_on_the_live_demo(browser):
    with console_process("demo") as client, visit(browser, client.url) as page:
        expect(page.locator(".headline").last).to_contain_text("6 of 6 stations are recording")
        newest_appears(page, lambda: None)
        filter_open_relabel_and_relocate(page, client)
        expect(page.locator(".shares").first).to_be_visible()


@needs_chromium
def test_the_queue_by_keyboard_keeps_text_as_text(browser, collector, tmp_path):
    odd = "XX.<b>&amp;"
    collector.ingest(
        [(odd, Health(END_S - 60, 60, 20.0, notes=AWKWARD)), (odd, Status(END_S, 1.0, bundle=AWKWARD[0]))]
    )
    with serving(collector, title=AWKWARD[1]) as client, visit(browser, client.url) as page:
        queue = [each["id"] for each in get(client, "/api/v1/events", order="uncertain")["events"]]
        show(page, client.url, "review")
        for event_id, text in zip(queue, AWKWARD, strict=False):
            expect(page.locator("h1")).to_contain_text(f"Event {event_id}")
            for key in "ml":
                page.keyboard.press(key)
                page.keyboard.insert_text(text)
                page.keyboard.press("Escape" if key == "m" else "Enter")
        expect(page.locator("h1")).to_contain_text(f"Event {queue[-1]}")
        page.keyboard.press("x")
        expect(page.locator("main")).to_have_text("No event waits for review.")

        for event_id, text in zip(queue, AWKWARD, strict=False):
            page.goto(f"{client.url}/#/events/{event_id}")
            expect(page.locator("h1 .chip")).to_have_text(text)
            expect(page.locator("blockquote")).to_have_text(text)
        show(page, client.url, "stations")
        expect(page.locator(".station-card").first).to_contain_text(odd)
        show(page, client.url, "")
        assert sorted(page.locator(".legend .chip").all_inner_texts()) == sorted(AWKWARD)
        assert page.locator("body script, main img").count() == 0

    write_report(collector.engine, tmp_path / "report.html")
    with visit(browser, (tmp_path / "report.html").as_uri()) as page:
        expect(page.locator(".map circle")).to_have_count(len(AWKWARD))
        assert sorted(page.locator("tbody .chip").all_inner_texts()) == sorted(AWKWARD)
        assert page.locator("main script, main img").count() == 0


@needs_chromium
def test_a_network_that_cannot_locate_does_not_look_quiet(browser, tmp_path):
    engine = open_catalogue(tmp_path / "catalogue.sqlite")
    Collector(engine, SIMULATION.sites[:2]).ingest((code, Health(END_S - 60, 60, 20.0)) for code in CODES)
    write_report(engine, tmp_path / "report.html")
    engine.dispose()
    with visit(browser, (tmp_path / "report.html").as_uri()) as page:
        expect(page.locator(".answer").first).to_have_text("Locating needs three stations with coordinates")


@needs_chromium
def test_a_poor_link_does_not_swap_the_event_under_review(browser, collector):
    with (
        serving(collector) as client,
        visit(browser, client.url, expected=("ERR_FAILED", "to fetch")) as page,
    ):
        first, second = (
            each["id"] for each in get(client, "/api/v1/events", order="uncertain")["events"][:2]
        )
        show(page, client.url, "review")
        page.keyboard.press("J")
        expect(page.locator("h1")).to_contain_text(f"Event {second}")
        page.route(f"**/events/{second}/record*", lambda request: request.abort())
        client.post(f"/api/v1/events/{first}/reviews", json={"status": "rejected"})
        expect(page.locator("#banners")).to_contain_text("The collector does not answer")
        expect(page.locator("h1")).to_contain_text(f"Event {second}")


@needs_chromium
def test_on_a_phone_in_spanish_with_a_login_until_the_collector_stops(browser, collector, tmp_path):
    set_password(tmp_path / "accounts", "turno", "una clave larga")
    with collector.transaction() as connection:
        store_families(connection, Bundle({"templates": random_templates(CODES[0], 2)}))
    with ExitStack() as server:
        client = server.enter_context(serving(collector, live=True, accounts=tmp_path / "accounts"))
        with visit(
            browser,
            client.url,
            PHONE,
            locale="es-CL",
            expected=("ERR_CONNECTION", "ERR_EMPTY", "Failed to fetch"),
        ) as page:
            # The stations were last heard years ago, which must not look like a quiet volcano.
            expect(page.locator(".answer")).to_have_text(
                ["Se desconoce: llegan muy pocos datos", "0 de 6 estaciones registran"]
            )
            for view in VIEWS:
                show(page, client.url, view)
                assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"], view

            show(page, client.url, "events/1")
            page.get_by_role("button", name="Rechazar").click()
            page.get_by_label("Nombre").fill("turno")
            page.get_by_label("Contraseña").fill("una clave larga")
            page.keyboard.press("Enter")
            expect(page.locator(".history")).to_contain_text("turno lo rechazó")
            page.locator("#language").click()
            expect(page.locator(".history")).to_contain_text("turno rejected it")

            server.close()
            expect(page.locator("#banners")).to_contain_text("The collector does not answer")


@needs_chromium
def test_a_station_is_drawn_at_its_place_on_the_map_tiles(browser, collector):
    site = SIMULATION.sites[0]
    with ExitStack() as stack:
        # A second console stands in for the tile server: its icon is every tile.
        server = stack.enter_context(serving(collector)).url
        client = stack.enter_context(serving(collector, tiles=server + "/icon.svg?/{z}/{x}/{y}"))
        page = stack.enter_context(visit(browser, client.url, also=server))
        tiles = page.locator(".map image")
        zoom = int(tiles.first.get_attribute("href").split("/")[-3])
        east_m, north_m = Transformer.from_crs(4326, 3857).transform(site.latitude, site.longitude)
        (column, right), (row, down) = (
            divmod((0.5 + each / EQUATOR_M) * 2**zoom, 1) for each in (east_m, -north_m)
        )
        tile = page.locator(f'.map image[href$="/{zoom}/{column:.0f}/{row:.0f}"]')
        x, y, width, height = (float(tile.get_attribute(name)) for name in ("x", "y", "width", "height"))
        drawn = page.locator(".map .station", has_text=site.code).get_attribute("transform")
    assert [float(each) for each in re.findall(r"[\d.]+", drawn)] == pytest.approx(
        [x + right * width, y + down * height], abs=1
    )


def test_every_text_has_its_spanish():
    scripts = "".join(path.read_text(encoding="utf-8") for path in STATIC.rglob("*.js"))
    spanish = dict(
        re.findall(r'^  "(.+)":\s+"(.+)",$', (STATIC / "common/spanish.js").read_text(encoding="utf-8"), re.M)
    )
    assert set(re.findall(r'\bt\(\s*"([^"]+)"', scripts)) == set(spanish)
    for english, text in spanish.items():
        assert set(re.findall(r"\{\w+\}", english)) == set(re.findall(r"\{\w+\}", text))
    assert not re.search(r"innerHTML|insertAdjacentHTML|document\.write", scripts)
