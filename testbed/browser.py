"""Starts headless Chromium, and works a panel's page in it."""

import os
import shutil

from selenium import webdriver
from selenium.common import StaleElementReferenceException
from selenium.webdriver.common.by import By
from selenium.webdriver.support.ui import Select, WebDriverWait

from testbed import HANG_LIMIT

_QUIET = "gpu quic background-networking component-update sync dev-shm-usage"
# The rule covers addresses in figures as well as names, and a proxy would get round it.
_LOOPBACK_ONLY = [
    "host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
    "no-proxy-server",
    "no-pings",
]


def chromium(width=1366, height=768):
    browser = (
        shutil.which("chromium")
        or shutil.which("chromium-browser")
        or shutil.which("google-chrome")
    )
    driver = shutil.which("chromedriver")
    if not (browser and driver):
        raise RuntimeError(
            "install Chromium and its driver: on Debian, chromium and chromium-driver"
        )
    options = webdriver.ChromeOptions()
    options.binary_location = browser
    flags = ["headless", "no-first-run", *(f"disable-{name}" for name in _QUIET.split())]
    flags += _LOOPBACK_ONLY
    for flag in flags + ["no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0):
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    started = webdriver.Chrome(options, webdriver.ChromeService(driver))
    resize(started, width, height)
    return started


def resize(driver, width, height):
    size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
    driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)


def stop_the_clock(driver):
    """Make time pass only by `Page.pass_time`, in each page that the browser opens next.

    A slow server then never looks lost.
    """
    source = "window.stoppedAt = 0; performance.now = () => window.stoppedAt;"
    driver.execute_cdp_cmd("Page.addScriptToEvaluateOnNewDocument", {"source": source})


class Page:
    """A panel's page that is open in the browser, with the means to work it and to wait on it."""

    def __init__(self, driver, address):
        self.driver = driver
        driver.get(address)
        self.until(lambda: self.find("#time").text and not self.find("#lost").is_displayed())

    def until(self, is_so):
        redrawn = [StaleElementReferenceException]
        return WebDriverWait(self.driver, HANG_LIMIT, 0.05, redrawn).until(lambda _: is_so())

    def pass_time(self, ms):
        self.driver.execute_script("window.stoppedAt += arguments[0]", ms)

    def find(self, selector):
        return self.driver.find_element(By.CSS_SELECTOR, selector)

    def lamp(self, name):
        return self.find(f'[data-name="{name}"], [data-name^="{name} "]')

    def shows(self, name, state):
        self.until(lambda: self.lamp(name).get_attribute("data-state") == str(state))

    def says(self, selector, text):
        self.until(lambda: text in self.find(selector).text)

    def press(self, label):
        path = f'//*[@aria-label="{label}"] | //button[.="{label}"]'
        self.until(lambda: self.driver.find_element(By.XPATH, path).click() or True)

    def choose(self, selector, text):
        Select(self.find(selector)).select_by_visible_text(text)

    def type(self, selector, text):
        self.find(selector).clear()
        self.find(selector).send_keys(text)

    def memory(self):
        """Return the bytes in the page's heap, and the number of its nodes.

        Each is the least of a few samples, for the page keeps making new garbage.
        """
        ask, samples = self.driver.execute_cdp_cmd, []
        for _ in range(5):
            ask("HeapProfiler.collectGarbage", {})
            nodes = ask("Memory.getDOMCounters", {})["nodes"]
            samples.append((ask("Runtime.getHeapUsage", {})["usedSize"], nodes))
        return tuple(map(min, zip(*samples, strict=True)))
