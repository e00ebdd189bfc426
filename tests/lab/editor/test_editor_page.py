"""The editor as its command serves it, in headless Chromium on a laptop's screen."""

import contextlib
import csv
import json
import subprocess
import sys
from pathlib import Path
from urllib.parse import urlsplit

import psutil
import pytest

from solitonflow import lab
from solitonflow.lab.catalog import CATALOG
from solitonflow.lab.editor import serve

webdriver = pytest.importorskip("selenium.webdriver", reason="the browser tests need the `dev` extra")
Keys = webdriver.Keys

pytestmark = pytest.mark.filterwarnings("ignore")

MARKUP = '<img src="x" id="injected">'
FAILING = """
from solitonflow.blocks import Bypass
import os, time
class Failing(Bypass):
    def work(self, items):
        raise ValueError("my block is broken")
class Hanging(Bypass):
    def work(self, items):
        time.sleep(600)
"""


class Editor:
    def __init__(self, browser, until):
        self.browser, self.until, self.script = browser, until, browser.execute_script

    def open(self, url):
        self.browser.get("about:blank")
        self.browser.get(url)
        self.until(lambda: self.text("#checks") and self.text("#entries"))

    def find(self, selector):
        return self.until(lambda: self.browser.find_elements("css selector", selector))[0]

    def text(self, selector):
        return self.script(
            "return [...document.querySelectorAll(arguments[0])].map(e => e.textContent).join('|')", selector
        )

    def source(self):
        return self.script("return document.querySelector('#source textarea').value")

    def cell(self, name, part="rect + rect"):
        return self.find(f"[data-cell-id='{name}'] {part}")

    def acts(self):
        return webdriver.ActionChains(self.browser, duration=0)

    def press(self, *keys, control=False):
        acts = self.acts()
        (
            acts.key_down(Keys.CONTROL).send_keys(*keys).key_up(Keys.CONTROL)
            if control
            else acts.send_keys(*keys)
        ).perform()

    def click(self, name):
        self.acts().click(self.cell(name)).perform()
        self.until(lambda: self.text("#inspector h2") == name)

    def enter(self, field, text):
        self.script("const e = document.getElementById(arguments[0]); e.focus(); e.select()", field)
        self.press(text, Keys.ENTER, Keys.ESCAPE)

    def drag(self, element, x, y):
        acts = self.acts().click_and_hold(element).move_by_offset(8, 8)
        acts.w3c_actions.pointer_action.move_to_location(x + 1, y).move_to_location(x, y).release()
        acts.perform()

    def middle(self, element):
        """Of a shape, or half way along a wire."""
        return self.script(
            "const e = arguments[0], b = e.getBoundingClientRect();"
            "const p = e.tagName == 'path' ? e.getPointAtLength(e.getTotalLength() / 2)"
            ".matrixTransform(e.getScreenCTM())"
            " : {x: b.x + b.width / 2, y: b.y + b.height / 2}; return [Math.round(p.x), Math.round(p.y)]",
            element,
        )

    def save_as(self, name):
        self.press("s", control=True)
        self.find("dialog[open] input")
        self.press(name, Keys.ENTER)
        self.until(lambda: self.text("#name") == f"{name}.toml")

    def run(self, frames):
        self.enter("frames", str(frames))  # Enter in that field runs
        self.until(lambda: self.text("#run") == "Stop")

    def ending(self):
        return self.until(lambda: self.text("#run") == "Run" and self.text("#status"))

    @contextlib.contextmanager
    def live_page(self):
        self.browser.switch_to.frame(self.find("iframe[src]"))
        yield
        self.browser.switch_to.default_content()


@pytest.fixture
def page(browser, until, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    browser.set_window_size(1366, 900)
    browser.execute_cdp_cmd(
        "Browser.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(tmp_path)}
    )
    browser.get_log("browser")
    yield Editor(browser, until)
    browser.get("about:blank")
    faults = [entry["message"] for entry in browser.get_log("browser") if entry["level"] == "SEVERE"]
    assert [each for each in faults if "Failed to load resource" not in each or "404" in each] == []


def test_a_student_builds_runs_and_keeps_an_experiment_with_the_mouse(page, until):
    with serve("qam") as url:
        page.open(url)
        page.find("#search").send_keys("attenu")
        page.drag(page.find(".entry"), *page.middle(page.cell("wire noise.input", "path")))
        until(lambda: page.text("#inspector h2") == "attenuator")
        page.enter("attenuator.loss_db", "99999")
        until(lambda: "less than or equal" in page.text("#checks"))
        page.click("source")
        page.find("#checks button").click()
        until(lambda: page.text("#inspector h2") == "attenuator")
        page.enter("attenuator.loss_db", "3")
        until(lambda: "Ready" in page.text("#checks") and "loss" in page.text(".changed"))

        page.drag(
            page.cell("source", "[port^=outputs] circle"),
            *page.middle(page.cell("fiber", "[port^=inputs] circle")),
        )
        until(lambda: "source.output gives bits, but fiber.input takes field" in page.text("#toast"))
        text, before = page.source(), page.middle(page.cell("fiber"))
        page.drag(page.cell("fiber"), before[0] + 20, before[1] + 40)
        page.save_as("mine")
        assert Path("mine.toml").read_text() == text and len(text.splitlines()) < 7
        assert "fiber" in json.loads(Path("mine.layout.json").read_text())["positions"]

        x, y = page.middle(page.cell("wire noise.input", "path"))
        acts = page.acts()
        acts.w3c_actions.pointer_action.move_to_location(x, y).click()
        acts.perform()
        until(lambda: page.text("#inspector h2") == "Wire of field")
        page.press("p")
        page.run(0)
        with page.live_page():
            until(
                lambda: (
                    "attenuator.output: spectrum" in page.text("#panels h2") and page.text("#figure-snr_db")
                )
            )
            page.enter("noise.level", "0.1")
            until(lambda: "noise.level: 0 → 0.1" in page.text("#log"))
        page.find("#run").click()
        assert page.ending() == "stopped"
        page.run(2)
        assert page.ending() == "done"
        assert page.text("#results code") == "solitonflow run mine.toml --frames 2 --seed 0"
        summary = lab.load("mine.toml").run(frames=2, in_process=True).summary
        assert f"BER before FEC {summary['pre_fec_ber']:.2e}" in page.text("#readings")
        assert not page.find("#results .stale-mark").is_displayed()
        page.click("attenuator")
        page.press("b")
        until(page.find("#results .stale-mark").is_displayed)


def test_the_keyboard_does_the_common_steps_and_text_stays_text(page, until):
    with serve("pes-model") as url:
        page.open(url)
        page.press("]]]")
        until(lambda: page.text("#inspector h2") == "coding")
        page.press(Keys.ENTER)
        until(lambda: page.text("#levels button") == "Top|coding")
        page.click("coding.scrambler")
        page.press("/", "scrambler", Keys.ENTER)
        until(lambda: page.text("#inspector h2") == "coding.scrambler_2" and "Ready" in page.text("#checks"))
        page.press("z", control=True)
        until(lambda: "scrambler" not in page.source())
        page.press("y", control=True)
        page.click("coding.scrambler_2")
        page.press("cv", control=True)
        until(lambda: "scrambler_3.input (bits) is not connected" in page.text("#checks"))
        page.press(Keys.DELETE)
        until(lambda: "Ready" in page.text("#checks"))
        page.press(Keys.ESCAPE)
        page.click("channel")
        page.press("g")
        page.find("dialog[open] input")
        page.press("line", Keys.ENTER)
        until(lambda: "[subgraphs" in page.source() and "Ready" in page.text("#checks"))
        page.press("n")
        page.find("dialog[open] input")
        page.press(MARKUP, Keys.ENTER)
        until(lambda: "injected" in page.text("#canvas text"))
        for kind, start in (("SVG", b"<svg"), ("PNG", b"\x89PNG")):
            page.press("e")
            page.find(f"dialog[open] [value={kind}]").click()
            until(Path(f"my-pes-model.{kind.lower()}").exists)
            until(
                lambda kind=kind, start=start: (
                    Path(f"my-pes-model.{kind.lower()}").read_bytes().startswith(start)
                )
            )
        assert page.text("#injected") == "" and "<img" not in Path("my-pes-model.svg").read_text()


def test_unsaved_work_outlasts_a_reload_and_a_restart_and_reaches_a_second_tab(page, until, browser):
    Path("mine.toml").write_text('extends = "pes-model"\n[variables]\nsnr_db = 3 7\n')
    with serve("mine.toml") as url:
        page.open(url)
        assert page.text("#source mark") == "3\n"
        page.press("snr_db = 37")
        until(lambda: "Ready" in page.text("#checks"))
        first = browser.current_window_handle
        browser.switch_to.new_window("tab")
        page.open(url)
        page.enter("variable order", "8")
        until(lambda: "order = 8" in page.source())
        browser.close()
        browser.switch_to.window(first)
        until(lambda: "order = 8" in page.source())
    until(lambda: "has ended" in page.text("#banner"))
    Path("mine.toml").write_text('extends = "qam"\n')
    with serve("mine.toml") as url:
        page.open(url)
        assert "snr_db = 37\norder = 8" in page.source()
        until(lambda: "changed on the disk" in page.text("#banner"))
        page.press("s", control=True)
        overwrite = page.find("dialog[open] [value=Overwrite]")
        assert Path("mine.toml").read_text() == 'extends = "qam"\n'
        overwrite.click()
        until(lambda: "order = 8" in Path("mine.toml").read_text())


def test_a_sweep_draws_its_curve_and_gives_its_data(page, until):
    with serve("pes-model") as url:
        page.open(url)
        page.find("[data-tab=sweep]").click()
        for name, text in {"variable": "snr_db", "values": "36,38", "frames": "2"}.items():
            page.find(f"[name={name}]").clear()
            page.find(f"[name={name}]").send_keys(text)
        page.press(Keys.ENTER)
        until(lambda: page.text("#sweep .command span") == "done" and page.text("#sweep .exports"))
        assert page.text("#sweep code").startswith(
            "solitonflow sweep pes-model --over snr_db=36,38 --frames 2"
        )
        page.script("for (const button of document.querySelectorAll('.exports button')) button.click()")
        until(
            lambda: (
                Path("plot.png").exists()
                and Path("plot.csv").exists()
                and "points" in Path("plot.csv").read_text()
            )
        )
        rows = [
            row
            for row in csv.DictReader(Path("plot.csv").read_text().splitlines())
            if row["series"] == "points"
        ]
        expected = [(row["snr_db"], row["pre_fec_ber"]) for row in lab.sweep.read("curve")]
        assert [(float(row["x"]), float(row["y"])) for row in rows] == expected


def test_the_command_admits_only_its_own_page_outlasts_a_failure_and_ends_its_runs(page, until, ask):
    Path("mine.py").write_text(FAILING)
    Path("mine.toml").write_text(
        'extends = "pes-model"\n[inserts]\nmine = { type = "mine.py:Failing", after = "channel" }\n'
    )
    command = [sys.executable, "-c", "from solitonflow.lab.cli import main; main()", "edit", "mine.toml"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            url = process.stdout.readline().strip()
            assert url.startswith("http://127.0.0.1:")
            path, listing = urlsplit(url).path, {"action": "list"}
            assert ask(url, f"{path}api", listing)[0] == 200
            for wrong in (
                "/",
                "/editor/static/",
                "/monitor/static/state",
                path.replace(path[1:9], "0" * 8, 1),
            ):
                assert ask(url, wrong)[0] == ask(url, f"{wrong}api", listing)[0] == 403
            for headers in ({"Host": "elsewhere.invalid"}, {"Origin": "http://elsewhere.invalid"}):
                assert ask(url, path, None, headers)[0] == ask(url, f"{path}api", listing, headers)[0] == 403
            page.open(url)
            page.run(1)
            assert page.ending() == "failed" and "my block is broken" in page.text("#results .failure")
            page.click("mine")
            page.press("s")
            page.find("dialog[open] input")
            page.press("Hanging", Keys.ENTER)
            until(lambda: "Hanging" in page.source())
            page.run(0)
            until(lambda: page.text("#status") == "stalled")
            children = psutil.Process(process.pid).children(recursive=True)
        finally:
            process.terminate()
    assert len(children) > 5
    until(lambda: not any(each.is_running() and each.status() != "zombie" for each in children))


@pytest.mark.long
@pytest.mark.parametrize("name", CATALOG.flowgraphs())
def test_every_predefined_flowgraph_opens_changes_saves_and_runs(page, until, name):
    Path("payload").write_bytes(b"solitonflow")
    if name == "receive":
        lab.load("transmit", {"input": "payload", "output": "field.npz"}).run(in_process=True)
    files = {
        "send-file": ("payload", "copy"),
        "transmit": ("payload", "field.npz"),
        "receive": ("field.npz", "copy"),
    }
    changes = (
        dict(zip(("input", "output"), files[name], strict=True))
        if name in files
        else {"code_rate": "8/9" if name != "nfdm" else "4/5"}
    )
    with serve(name) as url:
        page.open(url)
        for variable, value in changes.items():
            page.enter(f"variable {variable}", value)
            until(lambda line=f'{variable} = "{value}"': line in page.source())
        page.save_as("mine")
        page.run(1)
        assert page.ending() == "done", page.text(".failure")
    saved, direct = (
        lab.load(*each).run(frames=1, in_process=True).summary for each in (["mine.toml"], [name, changes])
    )
    assert [saved[key] for key in ("pre_fec_ber", "frames")] == [
        direct[key] for key in ("pre_fec_ber", "frames")
    ]
    if saved["pre_fec_ber"]:
        assert f"{saved['pre_fec_ber']:.2e}" in page.text("#readings")
