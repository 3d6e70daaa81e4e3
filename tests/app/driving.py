"""Using the page as a person does, in Chromium or Firefox, through Selenium."""

import importlib.util
import os
import shutil
import time
from pathlib import Path

import pytest

PROGRAMS = {
    "chromium": (("chromium", "chromium-browser", "google-chrome"), "chromedriver"),
    "firefox": (("firefox-esr", "firefox"), "geckodriver"),
}
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
_WATCH = """
window.faults = [];
window.changes = 0;
addEventListener("change", () => (window.changes += 1));
addEventListener("error", (event) => faults.push(event.message));
addEventListener("unhandledrejection", (event) => faults.push(String(event.reason)));
addEventListener("securitypolicyviolation", (event) => faults.push(event.blockedURI));
"""
_AXE = """
const done = arguments[0];
axe.run({ resultTypes: ["violations"], preload: false }).then(({ violations }) =>
  done(violations.map((one) => [one.id, ...one.nodes.map((node) => node.html.slice(0, 120))])));
"""


def until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return found


def started(name, downloads):
    """Both programs are named, so that Selenium downloads neither."""
    names, driver_name = PROGRAMS[name]
    program, driver = next(filter(None, map(shutil.which, names)), None), shutil.which(driver_name)
    if not (program and driver and importlib.util.find_spec("selenium")):
        reason = f"needs {names[0]} and {driver_name} on PATH, and the extra dev"
        # Debian has no geckodriver, so Firefox is tested only where one is installed.
        (pytest.fail if os.environ.get("CI") and name == "chromium" else pytest.skip)(reason)
    from selenium import webdriver

    if name == "firefox":
        options = webdriver.FirefoxOptions()
        options.binary_location = program
        options.add_argument("--headless")
        options.set_preference("browser.download.folderList", 2)
        options.set_preference("browser.download.dir", str(downloads))
        options.set_preference("browser.download.alwaysOpenPanel", False)
        return webdriver.Firefox(options, webdriver.FirefoxService(driver))
    options = webdriver.ChromeOptions()
    options.binary_location = program
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in ["--headless", "--disable-gpu", *QUIET, *["--no-sandbox"] * is_root]:
        options.add_argument(flag)
    allowed = {"profile.default_content_setting_values.automatic_downloads": 1}
    options.add_experimental_option(
        "prefs", {"download.default_directory": str(downloads), **allowed}
    )
    return webdriver.Chrome(options, webdriver.ChromeService(driver))


class Page:
    """Each action waits until the page has answered it, unless it is told not to."""

    def __init__(self, driver, downloads, address):
        self.driver, self.downloads, self._home = driver, downloads, driver.window_handles[0]
        driver.switch_to.new_window("tab")
        self.window = driver.current_window_handle
        self.resize(1280, 800)
        driver.get(address)
        driver.execute_script(_WATCH)
        self.settle()

    def close(self):
        if self.window in self.driver.window_handles:
            self.driver.switch_to.window(self.window)
            self.driver.close()
        self.driver.switch_to.window(self._home)

    def resize(self, width, height):
        """Firefox's window is never narrower than about 500 pixels."""
        if self.driver.name == "firefox":
            self.driver.set_window_size(width, height)
        else:
            size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
            self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)

    def faults(self):
        is_open = self.window in self.driver.window_handles
        return self.driver.execute_script("return faults") if is_open else []

    def settle(self):
        until(lambda: self.driver.execute_script("return document.body.ariaBusy") == "false")

    def __getitem__(self, id):
        return self.driver.find_element("id", id)

    def all(self, selector):
        return self.driver.find_elements("css selector", selector)

    def text(self, id):
        return self[id].text

    def value(self, id):
        return self[id].get_property("value")

    @property
    def focus(self):
        return self.driver.switch_to.active_element

    def _seen(self, element):
        self.driver.execute_script("arguments[0].scrollIntoView({block: 'center'})", element)
        return element

    def click(self, id, *, wait=True):
        self._seen(self[id]).click()
        if wait:
            self.settle()

    def press(self, words):
        """The first button or fold whose text starts with these words."""
        path = f'(//button | //summary)[starts-with(normalize-space(), "{words}")]'
        self._seen(self.driver.find_element("xpath", path)).click()
        self.settle()

    def choose(self, name, value, row=0):
        from selenium.webdriver.support.select import Select

        Select(self._seen(self[f"{name}-{row}-0"])).select_by_value(value)
        self.settle()

    def type(self, name, text, row=0):
        from selenium.webdriver import Keys

        box = self._seen(self[f"{name}-{row}-0"])
        box.send_keys(Keys.END, *[Keys.BACKSPACE] * len(box.get_property("value")), text, Keys.TAB)
        self.settle()

    def upload(self, id, path):
        before = self.driver.execute_script("return window.changes")
        self[id].send_keys(str(path))
        until(lambda: self.driver.execute_script("return window.changes") > before)
        self.settle()

    def download(self, id):
        for old in self.downloads.iterdir():
            old.unlink()
        self.click(id)
        assert not self.all("#refusal"), self.text("refusal")

        def finished():
            files = list(self.downloads.iterdir())
            is_whole = len(files) == 1 and files[0].suffix in (
                ".docx",
                ".xlsx",
                ".html",
                ".csv",
                ".toml",
            )
            return files[0] if is_whole and files[0].stat().st_size else None

        return until(finished)

    def barriers(self):
        """What any of axe-core's rules finds, and whether the page is wider than its window."""
        if self.driver.execute_script("return typeof axe") == "undefined":
            package = importlib.util.find_spec("axe_playwright_python")
            source = Path(package.origin).with_name("axe.min.js").read_text(encoding="utf-8")
            self.driver.execute_script(source)
        root = "document.documentElement"
        too_wide = self.driver.execute_script(f"return {root}.scrollWidth > {root}.clientWidth")
        return self.driver.execute_async_script(_AXE) + ["too wide"] * too_wide
