import contextlib
import fcntl
import io
import os
import pty
import re
import select
import signal
import struct
import subprocess
import sys
import termios

import pytest
from rich.console import Console

from solitonflow import lab
from solitonflow.lab import terminal

RUN = [
    sys.executable,
    "-c",
    "from solitonflow.lab.cli import main; main()",
    "run",
    "pes-model",
    "--frames",
    "0",
]


def summary_of(blocks):
    counts = {"bits": 10**6, "bit_errors": 5000, "bit_errors_squared": 5000**2}
    return {
        **{prefix + key: value for prefix in ("", "pre_fec_", "post_fec_") for key, value in counts.items()},
        **{
            "frames": 20,
            "frame_errors": 1,
            "net_bit_rate": 2.68e9,
            "seconds": 2.0,
            "status": "running",
            "tunings": [],
        },
        "blocks": [
            {"name": f"part.block{n}x", "load": 0.9 if n == blocks - 2 else 0.1, "state": "blocked"}
            for n in range(blocks)
        ],
    }


@pytest.mark.parametrize("blocks", [3, 23, 26, 200])
def test_the_display_fits_80_by_24_and_names_the_bottleneck(blocks):
    console = Console(file=io.StringIO(), width=80)
    console.print(terminal.live_view(summary_of(blocks), "[bold]mine", None, 80, 24))
    text = console.file.getvalue()
    assert len(text.splitlines()) < 24 and "[bold]mine" in text
    assert f"bottleneck: block{blocks - 2}x" in text and re.search(rf"block{blocks - 2}x +90% ████████", text)
    assert len(re.findall(r"block\d+x +\d+%", text)) == min(blocks, 26)


def test_a_lower_limit_that_says_nothing_is_left_out():
    one_frame = summary_of(3) | {"frames": 1}
    one_frame |= {"seed": 0, "blocks": [{"name": "idle", "cpu_seconds": 0}]}
    assert "5.00e-03        95%: below 9.76e-01" in terminal.final_summary(one_frame, "mine")


def test_a_users_meter_need_not_report_what_an_interval_takes():
    summary = summary_of(3) | {
        "ber": 0.25,
        "bit_errors_squared": None,
        "frame_errors": "some",
        "bits": "many",
    }
    assert "payload BER 2.50e-01" in terminal.progress_line(summary)


def two_meters():
    """Only the second has errors."""
    summary = summary_of(30) | {
        "seed": 0,
        "launch_power_dbm": -13.004,
        "bandwidth_hz": 3.41e9,
        "osnr_db": 9.5,
    }
    worse = {key: value for key, value in summary.items() if "bit" in key or "frame" in key}
    worse |= {"ngmi": 0.91234, "evm_db": -17.0, "spectral_efficiency": 0.786}
    better = {key: 0 if "error" in key else value for key, value in worse.items()} | {"ngmi": 0.99}
    summary["blocks"] = [block | {"cpu_seconds": 0.1} for block in summary["blocks"]]
    return summary | better | {"meter": "meter", "meters": {"other.meter": worse, "meter": better}}


def test_each_meter_is_shown_by_name_and_the_light_once():
    final = terminal.final_summary(two_meters(), "mine")
    first, second = final.split("  meter:\n")[1].split("  other.meter:\n")
    assert re.search(r"Frame errors +0 of 20.*NGMI +0.9900", first, re.S)
    assert re.search(r"Frame errors +1 of 20.*0.786 bit/s/Hz.*NGMI +0.9123.*EVM +-17.00 dB", second, re.S)
    assert (
        len(re.findall(r"Launch power +-13.00 dBm.*\n.*Bandwidth +3.41 GHz.*\n.*OSNR +9.50 dB", final)) == 1
    )
    line = terminal.progress_line(two_meters())
    assert re.search(r" meter \(.*errors 0 of 20.*\), other.meter \(.*errors 1 of 20.*\), launch power", line)
    console = Console(file=io.StringIO(), width=80)
    console.print(terminal.live_view(two_meters(), "mine", None, 80, 24))
    live = console.file.getvalue()
    assert re.search(
        r" meter +other.meter.*Frame errors +0 of 20 +1 of 20.*OSNR +9.50 dB.*bottleneck", live, re.S
    )
    assert len(live.splitlines()) < 24


def test_an_osnr_that_cannot_be_measured_says_why():
    summary = two_meters() | {"osnr_db": None, "osnr_unknown": "a filter hides it"}
    assert re.search(r"OSNR +unknown +a filter hides it", terminal.final_summary(summary, "mine"))


def read_until(descriptor, pattern):
    data = b""
    while not re.search(pattern, text := re.sub(r"\x1b\[[\d;?]*\w", "", data.decode(errors="ignore")), re.S):
        assert select.select([descriptor], [], [], 120)[0], text
        more = os.read(descriptor, 65536)
        assert more, text
        data += more
    return data


@contextlib.contextmanager
def running(**options):
    with subprocess.Popen(RUN, env=os.environ | {"TERM": "xterm"}, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def test_a_terminal_gets_the_live_display_and_then_its_cursor_back():
    ours, theirs = pty.openpty()
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("HHHH", 24, 80, 0, 0))
    with open(ours), open(theirs), running(stdin=theirs, stdout=theirs, stderr=theirs) as process:
        read_until(
            ours, r"BER before FEC +\d.*BER after FEC.*Frame errors +0 of.*95%.*Gbit/s.*frames/s.*bottleneck"
        )
        process.send_signal(signal.SIGINT)
        assert b"\x1b[?25h" in read_until(ours, r"pes-model: stopped.*CPU time")
        assert process.wait(10) == 130


def test_without_a_terminal_there_are_plain_lines_and_their_reader_may_leave():
    with running(stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert b"\x1b" not in read_until(process.stderr.fileno(), r"\d+ s, \d+ frames, BER before FEC .*\n")
        process.stderr.close()
        with pytest.raises(subprocess.TimeoutExpired):
            process.wait(2.2)
        process.terminate()
        assert process.wait(10) == 130 and b"pes-model: stopped" in process.stdout.read()


def test_the_summary_names_the_failed_frames_and_how_to_replay_one():
    graph = lab.load("pes-model", {"snr_db": 38, "channel.snr_db": 30})
    text = terminal.final_summary(graph.run(frames=5, seed=4, in_process=True).summary, "mine")
    assert re.search(r"Failed frames +0, 1, 2, \.\.\. +replay takes --seed 4 --frames 5 --frame 0", text)
