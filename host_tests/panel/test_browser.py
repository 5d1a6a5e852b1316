"""The page, in headless Chromium, as someone would use it."""

import os
import pty
from contextlib import ExitStack
from functools import partial
from urllib.request import urlopen

import pytest
from selenium.common import WebDriverException
from selenium.webdriver import ActionChains, Keys

from host_tests.support.cli import sparecard
from sparecard.capture.port import listening
from sparecard.commands.monitor import watch_for
from sparecard.commands.panel import simulated_site
from sparecard.dam.live_view import DamLineView
from sparecard.files import paths
from sparecard.panel.live import LiveLine
from sparecard.panel.server import serving
from sparecard.sim.clock import SECOND
from testbed.browser import Page, chromium, resize, stop_the_clock

pytestmark = pytest.mark.browser

BOOK = paths.SITES / "example-book.csv"
MARKUP = "<img src=x onerror=document.title=1>"


@pytest.fixture(scope="module")
def driver():
    started = chromium()
    stop_the_clock(started)
    yield started
    started.quit()


@pytest.fixture
def show(driver):
    with ExitStack() as stack:

        def show(source, speed=10, paused=False, book=None):
            if isinstance(source, str):
                source = simulated_site(source, book, seed=1)
                source.site.advance(2 * SECOND)  # it has started up, however soon the page loads
            source.speed, source.paused = speed, paused
            driver.get_log("browser")
            page = Page(driver, stack.enter_context(serving(source, 0)))
            page.source = source
            return page

        yield show
        logged = driver.get_log("browser")
        driver.get("about:blank")
        assert [entry for entry in logged if "status of 400" not in entry["message"]] == []


def catch_up(page):
    """Wait until the page shows a paused site as it now is."""
    page.until(lambda: page.find("#time").text == f"{page.source.timeline.now():.3f} s paused")


def test_an_input_picks_its_far_relay_and_a_cut_pair_raises_the_alarm(show):
    page = show("cathcart")
    page.lamp("office.mux.2.B3").click()
    page.shows("field.demux.2.B3", 1)
    page.says("#events", "controls 2.B3 on")
    page.press("Cut controls")
    page.says("#banners", "ALARM")
    page.shows("field.demux.control.RX_FAULT", 1)
    page.shows("field.demux.2.B3", 1)
    page.press("Cut controls")
    page.says("#banners", "SYSTEM OK")


def test_noise_a_pulled_card_and_local_control(show):
    page = show("craigendoran")
    page.shows("field.lr.RX1", 1)
    page.choose('[aria-label="Noise on link1.controls"]', "0.1")
    page.shows("yoker.LINK2_IN_USE", 1)
    page.lamp("field.LOCAL").click()
    page.shows("field.lr.RX3", 1)
    page.press("Inspect field.mux.3")
    page.press("Pull field.mux.3")
    page.shows("office.demux.3.SCAN_OK", 0)
    assert "PULLED" in page.find('svg[aria-label="field.mux.3"]').text


@pytest.mark.parametrize("rightly", [True, False])
def test_a_drill(show, rightly):
    page = show("cathcart")
    page.press("Start a drill")
    page.says("#drill", "The signaller reports")
    unit = page.source.drill.suspect.unit
    page.press("Save scenario")
    page.says("#refusal", "would give away the fault")
    page.press("Meter")
    page.says("#reading", " V")
    chosen = unit if rightly else page.source.drill.units[-1]
    page.choose("#unit", f"{chosen.name}: {chosen.kind}")
    page.press("Pause")  # or later events could push the change off the list
    page.says("#time", "paused")
    page.press("Change it")
    page.says("#events", f"change {chosen.name}")
    page.press("Hand back")
    page.says("#outcome", "YOU PUT IT RIGHT" if rightly else "IT IS NOT RIGHT YET")
    page.says("#outcome", f"It was {unit.name}")
    page.says(".verdict", "Suspect these, in order")


def test_the_e2_console(show):
    page = show("e2", speed=1)
    page.lamp("remote.2.display.1.5").click()
    page.shows("central.2.ALARM2", 1)
    page.choose('select[name="station"]', "2 Hilltop relay")
    page.type('input[name="display"]', "1")
    page.press("Display")
    page.shows("central.status.5", 1)
    page.says("main", "Station 2, display 1: 5 Fuse blown")
    page.press("Pause")
    page.says("#time", "paused")
    page.press("Operate switch")
    page.says("#events", "switch")

    def step():
        """Press Step, and say whether the page then shows the remote's switch closed.

        The contact closes only briefly, so the page is left to catch up after every step.
        """
        before = page.source.timeline.now()
        page.press("Step")
        page.until(lambda: page.source.timeline.now() > before)
        catch_up(page)
        return page.lamp("remote.2.switch.0").get_attribute("data-state") == "1"

    assert any(step() for _ in range(200))
    page.press("Pause")
    page.press("Switch off remote.2")
    page.shows("central.2.FAIL", 1)
    page.press("Turnaround")
    page.shows("central.ERROR", 1)


def test_genisys_from_the_keyboard_and_its_scenario_replays(show, driver, tmp_path):
    page = show("loop")
    driver.execute_script("arguments[0].focus()", page.lamp("office.W.POINTS"))
    ActionChains(driver).send_keys(Keys.RIGHT, Keys.RIGHT, Keys.SPACE).perform()
    page.shows("east.CALL.REVERSE", 1)
    page.press("Cut code.west")
    page.shows("office.SLAVE.ON.1", 0)
    driver.execute_cdp_cmd(
        "Page.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(tmp_path)}
    )
    page.press("Save scenario")
    page.until((tmp_path / "scenario.txt").exists)
    assert "set office.E.POINTS on" in (tmp_path / "scenario.txt").read_text()
    assert sparecard("sim", "loop", tmp_path / "scenario.txt", "--seed", 1).exit_code == 0


def test_a_card_is_worked_from_the_keyboard_and_a_books_names_stay_text(show, driver, tmp_path):
    (tmp_path / "book.csv").write_text(f"Direction,Card,Bit,Name\nC,0,B1,{MARKUP}\n")
    (tmp_path / "a.toml").write_text(
        f'name = "{MARKUP}"\nbook = "book.csv"\ncontrols.cards = 1\nindications.cards = 1'
    )
    page = show(str(tmp_path / "a.toml"))
    driver.execute_script("arguments[0].focus()", page.find('[aria-label="Inspect office.mux.0"]'))
    ActionChains(driver).send_keys(Keys.DOWN, Keys.DOWN, Keys.RIGHT, Keys.ENTER).perform()
    page.says("#pointed", f"office.mux.0.B1 {MARKUP}: on")
    page.says("#events", f"controls {MARKUP} on")
    ActionChains(driver).send_keys(Keys.TAB, Keys.TAB).perform()
    assert driver.switch_to.active_element.get_attribute("aria-label") == "Inspect office.demux.0"
    page.press("Inspect field.demux.0")
    page.says("#inspector", f"B1 {MARKUP}")
    assert (page.find("h1").text, driver.find_elements("tag name", "img")) == (MARKUP, [])


def test_a_lost_server_leaves_no_lamp_looking_live_and_a_new_one_is_found(driver):
    with serving(simulated_site("cathcart"), 0) as address:
        page = Page(driver, address)
        page.shows("office.mux.0.SCAN_OK", 1)
        assert b"//" not in urlopen(address).read()
    page.until(lambda: page.pass_time(500) or "NOT LIVE" in page.find("#lost").text)
    assert (
        driver.find_elements("css selector", 'main [data-state="1"], header [data-state="1"]') == []
    )
    with serving(simulated_site("e2"), int(address.split(":")[2].strip("/"))):
        page.shows("central.ERROR", 0)
        assert not page.find("#lost").is_displayed()
        driver.get("about:blank")


def test_a_monitored_line_is_read_only_and_its_cable_can_be_pulled(show):
    far, near = pty.openpty()
    name = os.ttyname(near)
    page = show(
        LiveLine(name, partial(listening, name, True), DamLineView(watch_for("dam")[0], name, ""))
    )
    page.until(
        lambda: (
            os.write(far, b"\xc4\x02")
            and page.driver.find_elements("css selector", '[data-name="2.A1"][data-state="1"]')
        )
    )
    assert (
        page.find("#pace").is_displayed(),
        page.driver.find_elements("css selector", '[role="switch"]'),
    ) == (False, [])
    page.shows("2.A1", "?")
    page.says("#warnings", "SILENT LINE")
    os.close(far)
    os.close(near)
    page.says("#lost", "NOT LIVE")


@pytest.mark.parametrize("site", ["full", "loop", "e2"])
def test_it_fits_a_tablet(show, driver, site):
    page = show(site, speed=1)
    resize(driver, 768, 1024)
    widths = "return [document.body, arguments[0]].map(e => e.scrollWidth - e.clientWidth)"
    overflow = driver.execute_script(widths, page.find("main"))
    resize(driver, 1366, 768)
    assert overflow == [0, 0]


def test_craigendoran_fits_a_laptop_with_every_card_in_sight(show, driver):
    page = show("craigendoran", speed=1, book=BOOK)
    room = page.find("main").rect
    cards = driver.execute_script(
        "return [...document.querySelectorAll('.card[role]')].map(e => e.getBoundingClientRect())"
    )
    assert len(cards) == 3 * (6 + 18) + 4 + 2 + 1 + 6  # and control cards, Busbenders, LR, modems
    assert max(card["right"] for card in cards) <= room["x"] + room["width"] <= 1366
    assert max(card["bottom"] for card in cards) <= room["y"] + room["height"] <= 768


def test_the_faceplates_are_the_manuals(show):
    page = show("craigendoran", speed=1)

    def from_the_top(card, names):
        return sorted(names, key=lambda name: page.lamp(f"{card}.{name}").rect["y"])

    for card, names in {
        "field.lr": ["RX1", "RX2", "RX3", "L1", "L2", "LED2", "LED1"],
        "field.demux.control": ["SD_OK", "RX_FAULT", "FAULT"],
        "field.mux.0": ["A6", "SCAN_OK", "B0"],
    }.items():
        assert from_the_top(card, sorted(names)) == names
    said = page.find("main").text
    assert "_" not in said and "Break to the field" in said


def test_names_are_in_sight_and_what_can_be_clicked_is_outlined(show):
    page = show("cathcart", book=BOOK)
    page.says("#named", "Points 101 normal")
    page.says("#hint", "blue outline")
    page.find('#named [data-name="office.mux.1.A0 Points 101 normal"]').click()
    page.shows("field.demux.1.A0", 1)
    contact, relay = (
        page.find(f'.card [data-name="{bus}.3.B0"] .target').value_of_css_property("stroke")
        for bus in ("office.mux", "field.demux")
    )
    assert relay == "none" != contact


def test_the_earpiece_and_the_meter(show):
    page = show("cathcart")
    page.press("Cut controls")
    page.press("Switch off field.relays")
    page.find("#instruments summary").click()
    for instrument, place, reading in (
        ("Earpiece", "controls, at office.modem", "a warble"),
        ("Earpiece", "controls, at field.modem", "silence"),
        ("Meter", "the supply office.relays", "12 V"),
        ("Meter", "the supply field.relays", "0 V"),
    ):
        page.choose(f'[aria-label="Where to put the {instrument.lower()}"]', place)
        page.press(instrument)
        page.says("#reading", reading)


def test_the_fault_finder(show):
    page = show("cathcart", speed=1)
    page.press("Find a fault")
    page.says("#finder", "What was reported?")
    page.type('[aria-label="Your reply"]', MARKUP)
    page.press("Reply")
    page.says("#finder-error", "is no control or indication")
    page.press("alarm")
    page.press("field")
    page.says("#finder", "In health")
    page.press("Back")
    page.press("office")
    page.says("#finder", "Look at the cards of office.demux")
    page.choose('#finder [aria-label="FAULT"]', "on")
    page.type('#finder [aria-label="SCAN OK"]', "2")
    while "Start again" not in (said := page.find("#finder").text):
        page.press("Reply" if "cards of office.demux" in said else "Cannot tell")
        page.until(lambda: page.find("#finder").text != said)
    assert "Suspect these" in said and "office.demux.2 (a demux card)" in said


def test_the_loop_starts_healthy_and_its_diagram_follows_the_signaller(show):
    page = show("loop")
    page.until(lambda: page.source.timeline.now() > 15)
    page.says("#banners", "CODE LINE OK")
    for name, state in {"W.FAILED": 0, "E.FAILED": 0, "W.NORMAL": 1, "E.NORMAL": 1}.items():
        page.shows(f"office.{name}", state)
    assert "West home" in page.find(".diagram").text and "CALL." not in page.find("main").text
    page.lamp("office.W.POINTS").click()
    page.shows("office.W.REVERSE", 1)
    page.lamp("office.W.SIGNAL").click()
    page.shows("office.W.PROCEED", 1)
    page.lamp("west.OCCUPIED").click()
    page.shows("office.W.OCCUPIED", 1)
    page.shows("office.W.PROCEED", 0)


def test_a_dead_office_is_not_drawn_as_a_clear_track_and_a_signal_at_danger(show):
    page = show("loop")
    page.shows("office.W.PROCEED", 0)
    track = page.find('.track[data-name="office.W.OCCUPIED"] path')
    assert track.value_of_css_property("stroke-dasharray") == "none"
    assert "not known" not in page.find(".signal").text
    danger = page.find(".signal circle").value_of_css_property("fill")
    page.press("Switch off office")
    page.says("#banners", "CODE LINE NOT KNOWN")
    page.says(".signal", "not known")
    assert page.find(".signal circle").value_of_css_property("fill") != danger
    assert track.value_of_css_property("stroke-dasharray") != "none"


def test_the_e2_central_has_its_own_legends_and_a_callup(show):
    page = show("e2")
    said = page.find('[aria-label="Central"]').text
    assert "NETWORK 1" in said and "PORT" not in said
    page.shows("remote.4 SLAVE_PORT", 1)
    page.type('input[name="word"]', "4321")
    page.press("Call up")
    page.says('[aria-label^="Remote 4"]', "Last words by callup: 4321")


def test_the_page_does_not_grow(show):
    """The site stands still for each count, or events just dropped would be counted too."""
    page = show("cathcart", paused=True)
    page.find("#messages").click()

    def after(seconds):
        while page.source.timeline.now() < seconds:
            with page.source.lock:
                page.source.site.advance(SECOND)
            catch_up(page)
        page.press("Inspect office.mux.0")
        # The driver keeps alive any element that it finds, so the list counts its own.
        assert page.find("#events").get_property("childElementCount") == 200
        return page.memory()[1]

    assert after(10) == pytest.approx(after(40), abs=50)


@pytest.mark.parametrize("host", ["127.0.0.2", "panel.localhost"])
def test_the_browser_reaches_no_host_but_the_panels(driver, host):
    """Both are this computer, and would be reached but for the rule that shuts out all others."""
    with (
        serving(simulated_site("cathcart"), 0) as address,
        pytest.raises(WebDriverException, match="ERR_NAME_NOT_RESOLVED"),
    ):
        driver.get(address.replace("127.0.0.1", host))
