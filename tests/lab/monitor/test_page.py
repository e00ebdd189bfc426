"""The page in headless Chromium."""

import contextlib
import itertools
import json
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest

from solitonflow import lab
from solitonflow.blocks import previews
from solitonflow.lab import readings

pytest.importorskip("bokeh", reason="the live page needs the `monitor` extra")
webdriver = pytest.importorskip("selenium.webdriver", reason="the browser tests need the `dev` extra")


class Page:
    def __init__(self, browser):
        self.script = browser.execute_script
        self._browser = browser

    def find(self, selector):
        return self._browser.find_element("css selector", selector)

    def texts(self, selector):
        return self.script(
            "return [...document.querySelectorAll(arguments[0])].map(e => e.textContent)", selector
        )

    def text(self, selector):
        return " ".join(self.texts(selector))

    def panels(self):
        """In the order shown, which the style sets. The document has them in the order of their arrival."""
        return self.script(
            "const place = e => 1e4 * e.getBoundingClientRect().top + e.getBoundingClientRect().left;"
            "return [...document.querySelectorAll('section:not([hidden])')]"
            ".sort((a, b) => place(a) - place(b)).map(e => e.id)"
        )

    def plotted(self, name, column):
        """A column of the data that Bokeh draws."""
        source = "Bokeh.documents.map(d => d.get_model_by_name(arguments[0])).find(Boolean)"
        return self.script(f"return {source}?.data[arguments[1]] ?? []", name, column)

    def enter(self, name, text):
        field = self.find(f"[id='{name}']")
        self.script("arguments[0].focus(); arguments[0].select()", field)
        field.send_keys(text, webdriver.Keys.ENTER)


@pytest.fixture
def watch(browser, until):
    """Opens the page of a run. Afterwards it must have had no error, and have asked no other origin."""

    @contextlib.contextmanager
    def watch(run, **texts):
        with lab.monitor.serve(run, **texts) as url:
            browser.get("about:blank")
            for log in ("browser", "performance"):
                browser.get_log(log)
            browser.get(url)
            page = Page(browser)
            until(lambda: page.text("#status") != "connecting")
            yield page
            browser.get("about:blank")
        messages = [entry["message"] for entry in browser.get_log("browser") if entry["level"] == "SEVERE"]
        assert [message for message in messages if "400 (Bad Request)" not in message] == []
        events = [json.loads(entry["message"])["message"] for entry in browser.get_log("performance")]
        asked = {e["params"]["request"]["url"] for e in events if e["method"] == "Network.requestWillBeSent"}
        assert f"{url}bokeh.min.js" in asked
        assert [address for address in asked if not address.startswith((url, "data:", "about:"))] == []

    return watch


def test_lowering_the_snr_raises_the_ber_and_no_errors_show_as_a_bound(watch, until):
    with (
        lab.load("pes-model", set={"snr_db": 39}).start(frames=0, in_process=True) as run,
        watch(run) as page,
    ):
        until(lambda: len(page.plotted("post_fec_ber arrows", "y")) > 1)
        page.find("#pause").click()
        until(lambda: page.text("#status") == "paused")
        until(lambda: f"in {run.snapshot()['frames']:,} frames" in page.text("#figure-post_fec_ber"))
        assert "no errors yet" in page.text("#figure-post_fec_ber")
        assert page.plotted("post_fec_ber", "ys") == page.plotted("post_fec_ber ends", "y") == []
        (bounds,), (frames,) = page.plotted("post_fec_ber bound", "ys"), page.plotted("frames", "ys")
        assert bounds == pytest.approx([1 - 0.025 ** (1 / n) for n in frames[: len(bounds)]], rel=1e-3)
        until(lambda: len(page.panels()) >= 5)
        assert page.panels() == ["rates", "tuning", "eigenvalues", "iterations", "flowgraph"]

        page.enter("channel.snr_db", "30")
        until(lambda: "channel.snr_db: 39 → 30" in page.text("#log"))
        assert run.snapshot()["frames"] == 0
        until(lambda: page.plotted("marks", "x") == [run.snapshot()["tunings"][0]["seconds"]])
        page.find("#pause").click()
        until(lambda: page.plotted("post_fec_ber ends", "y"))
        before, after = page.plotted("pre_fec_ber ends", "y")
        assert after > 5 * before > 0
        assert "no errors" not in page.text("#figure-post_fec_ber")
        # Tuning empties this panel until the decoder next reports.
        limit = run.blocks["decoding.decoder"].max_iterations
        until(lambda: page.plotted("iterations", "y")[-1:] == [limit])


def test_the_fiber_link_fills_every_panel_and_they_update(watch, until):
    with lab.load("pes-m16").start(frames=0) as run, watch(run) as page:
        until(lambda: {"rates", "train", "eigenvalues", "iterations", "spectrum"} <= set(page.panels()))
        for series in (("sent", "y2"), ("received", "y"), ("histogram", "top"), ("pre_fec_ber", "xs")):
            first = until(lambda series=series: page.plotted(*series))
            until(lambda series=series, first=first: page.plotted(*series) != first)
        run.pause()
        assert max(page.plotted("constellation", "x")) == 2
        assert sum(page.plotted("density", "y")) * 0.005 == pytest.approx(1, abs=0.01)
        assert page.texts(".block b") == [name.rpartition(".")[2] for name in run.blocks]
        assert len(page.texts(".control")) == len(run.tunables())

        boxes, lines = page.script(
            """return [
                [...document.querySelectorAll(".block")].map(b => [
                    b.offsetLeft, b.offsetTop, b.offsetLeft + b.offsetWidth, b.offsetTop + b.offsetHeight]),
                [...document.querySelectorAll(".link")].map(l => [...l.points].map(p => [p.x, p.y]))]"""
        )
        assert len(lines) == len({(c.source.block, c.target.block) for c in run.connections})
        strokes = [stroke for line in lines for stroke in itertools.pairwise(line)]
        for (left, top, right, bottom), stroke in itertools.product(boxes, strokes):
            xs, ys = zip(*stroke, strict=True)
            assert max(xs) < left + 2 or min(xs) > right - 2 or max(ys) < top + 2 or min(ys) > bottom - 2


def test_controls_of_every_kind_work_and_so_do_pause_resume_and_stop(own_graph, watch, until):
    with own_graph.start(frames=0) as run, watch(run) as page:
        page.enter("knobs.gain", "7")
        until(lambda: "less than or equal to 2" in page.text("#refusal"))
        assert page.find("[id='knobs.gain']").get_property("value") == "1"
        page.find("[type=range]").send_keys(webdriver.Keys.ARROW_RIGHT)
        until(lambda: run.blocks["knobs"].gain == 1.01)
        page.find("option[value=hard]").click()
        until(lambda: run.blocks["knobs"].mode == "hard")
        run.tune("knobs", "gain", 0.5)
        until(lambda: page.find("[id='knobs.gain']").get_property("value") == "0.5")
        assert len(page.texts("#log li")) == 3
        assert page.panels() == ["tuning", "flowgraph"]

        page.find("#pause").click()
        until(lambda: page.text("#pause") == "Resume")
        until(lambda: all(block["state"] == "paused" for block in run.snapshot()["blocks"]))
        items = run.snapshot()["items"]
        page.find("#pause").click()
        until(lambda: page.text("#status") == "running" and run.snapshot()["items"] > items)
        page.find("#stop").click()
        assert run.wait(60).summary["status"] == "stopped"
        until(lambda: page.text("#status") == "stopped")
        assert not page.find("#pause").is_enabled()


def test_users_text_stays_text(own_graph, watch, until, markup):
    with (
        own_graph.start(frames=0, in_process=True) as run,
        watch(run, title=markup, description=markup) as page,
    ):
        run.tune("knobs", "note", markup)
        page.find("option[value=true]").click()
        until(lambda: page.text("#status") == "failed")
        for selector in ("#title", "#description", "#controls", "#log", "#error"):
            assert markup in page.text(selector), selector
        assert markup in page.find(".block.failed").get_attribute("title")
        assert page.texts("#injected, body script") == []


@pytest.mark.filterwarnings("ignore:block")
def test_any_block_gets_a_panel_of_each_kind_and_each_meter_and_warning_shows(
    own_graph, watch, until, markup
):
    class Shower(type(own_graph.blocks["knobs"])):
        def work(self, numbers):
            warnings.warn(markup, stacklevel=1)
            super().work(numbers)

        def report(self):
            figures = {"ngmi": 0.9, "evm_db": -17.0, "osnr_db": 12.5}
            return {"frames": self._items, "frame_errors": int(self.gain * self._items / 2), **figures}

        def preview(self):
            return (
                previews.waveform("Light", np.full(8, 1e-6j), 1e9)
                | previews.scatter(markup, [1 + 2j, -3j], markup, "\\(y\\)")
                | previews.spectrum("a/b", [193.1e12, 193.1e12 + 1e6], [-3, np.nan], "Hz", "dB")
                | previews.histogram("Values", np.linspace(-1, 1, 1000), "Value")
            )

    own_graph.blocks["knobs"] = Shower()
    own_graph.add("meter", Shower(gain=0))
    own_graph.connect("ticker -> meter")
    with own_graph.start(frames=0, in_process=True) as run, watch(run) as page:
        until(lambda: len(page.texts("#panels section")) == 8 and page.plotted("knobs/fer ends", "y"))
        until(lambda: all(page.plotted(name, "x") for name in ("Light", markup, "a/b")))
        until(lambda: page.plotted("Values", "top"))
        assert page.plotted("Light", "y") == [1e-9] * 8
        assert (page.plotted(markup, "x"), page.plotted(markup, "y")) == ([1, 0], [2, -3])
        assert page.plotted("a/b", "x") == [193.1e12, 193.1e12 + 1e6]
        assert np.median(page.plotted("Values", "top")) == pytest.approx(0.5, abs=0.02)
        assert f"{markup} knobs: the latest 2" in page.texts("#panels h2")
        assert page.texts("#figures h3") == ["meter", "knobs", "For all meters"]
        assert "errors0 of" in page.text("#figure-fer") and "errors0" not in page.text(
            "[id='figure-knobs/fer']"
        )
        assert page.plotted("knobs/fer ends", "y") == [pytest.approx(0.5, abs=0.1)]
        assert page.plotted("fer ends", "y") == []
        for key, text in (("ngmi", "0.9000"), ("evm_db", "-17.00 dB"), ("osnr_db", "12.50 dB")):
            assert text in page.text(f"#figure-{key}")
        assert sorted(page.texts("#warnings li")) == [
            f"block {name!r}: {markup}" for name in ("knobs", "meter")
        ]
        assert page.texts("#injected, body script") == []
        axes = "Bokeh.documents.flatMap(d => d.roots()[0].xaxes.concat(d.roots()[0].yaxes))"
        labels = page.script(f"return {axes}.map(axis => axis.axis_label).filter(Boolean)")
        assert markup in [label.replace("\u200b", "") for label in labels]
        assert [label for label in labels if "$$" in label or "\\(" in label] == []


def test_a_users_format_shows_with_nothing_of_the_papers(watch, until):
    ook = lab.load(
        Path(__file__).parents[3] / "examples/ook/ook.toml", {"link.code_frame": "short", "code_rate": "8/9"}
    )
    with ook.start(frames=0, in_process=True) as run, watch(run) as page:
        until(
            lambda: (
                page.plotted("Envelope", "top") and page.plotted("sent", "y2") and page.text("#figure-ngmi")
            )
        )
        assert float(page.text("#figure-launch_power_dbm b").removesuffix(" dBm")) == pytest.approx(
            -20, abs=0.1
        )
        assert all(
            page.text(f"#figure-{key} b") for key in ("bandwidth_hz", "osnr_db", "spectral_efficiency")
        )
        assert not any(word in page.text("main").lower() for word in ("soliton", "eigenvalue"))


def test_the_page_says_so_when_the_server_has_gone(own_graph, browser, until):
    page = Page(browser)
    with own_graph.start(frames=0, in_process=True) as run:
        with lab.monitor.serve(run) as url:
            browser.get(url)
            until(lambda: page.text("#status") == "running")
        until(lambda: page.text("#status") == "disconnected")
        browser.get("about:blank")


def test_every_tab_sees_a_failure_and_then_the_next_run(own_graph, browser, until, markup):
    page, first = Page(browser), browser.current_window_handle

    def in_each_tab(condition):
        for tab in browser.window_handles:
            browser.switch_to.window(tab)
            until(condition)

    with own_graph.start(frames=0, in_process=True) as run, lab.monitor.serve(run) as url:
        browser.get(url)
        browser.switch_to.new_window("tab")
        browser.get(url)
        in_each_tab(lambda: page.text("#status") == "running")
        run.tune("knobs", "broken", True)
        until(lambda: run.done)
    in_each_tab(lambda: page.text("#status") == "failed" and markup in page.text("#error"))
    port = int(url.rpartition(":")[2].rstrip("/"))
    with lab.load("pes-model").start(frames=0, in_process=True) as run, lab.monitor.serve(run, port):
        run.pause()
        in_each_tab(lambda: page.text("#status") == "paused" and "knobs" not in page.text("main"))
        browser.close()
        browser.switch_to.window(first)
        browser.get("about:blank")


def test_a_failure_at_once_waits_for_the_page(tmp_path, browser, until):
    (tmp_path / "bad.py").write_text(
        "from solitonflow.blocks import BitSource\n"
        "class Bad(BitSource):\n    def start(self):\n        raise OSError('no such instrument')\n"
    )
    command = [sys.executable, "-c", "from solitonflow.lab.cli import main; main()", "run", "pes-model"]
    command += ["--swap", f"source={tmp_path}/bad.py:Bad", "--monitor", "--in-process"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
        url = next(line for line in process.stderr if line.startswith("monitor: ")).split()[1]
        assert "no such instrument" in next(line for line in process.stderr if line.startswith("monitor: "))
        browser.get(url)
        until(lambda: "no such instrument" in Page(browser).text("#error"))
        assert process.wait(60) == 1
    browser.get("about:blank")


@pytest.mark.filterwarnings("ignore:block")
def test_a_lost_lock_shows_in_the_decoder_and_the_constellation(watch, until):
    with lab.load("nfdm", {"osnr_db": 18.8}).start(frames=0, in_process=True) as run, watch(run) as page:
        until(lambda: "the density of the latest" in page.text(".density h2"))
        until(lambda: "iterations on average" in page.text("#iterations h2"))
        page.enter("noise_loading.osnr_db", "18.80")
        page.enter("noise_loading.osnr_db", "-30")
        until(lambda: "lost" in page.text("#iterations h2") and "average" not in page.text("#iterations h2"))
        until(lambda: "density of" not in page.text(".density h2") and page.texts("#warnings li"))
        assert len(run.snapshot()["tunings"]) == 1
        run.pause()
        until(lambda: next(readings.speed(run.snapshot())).value == page.text("#figure-speed b"))
        assert page.script("return [...document.querySelectorAll('#warnings li')].every(e => e.dataset.time)")
        cut = "return [...document.querySelectorAll('.block b')].filter(e => e.scrollWidth > e.clientWidth)"
        assert page.script(cut) == []
