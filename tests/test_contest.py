"""The command benchmarks/contest."""

import json
import subprocess
import sys
from pathlib import Path

CONTEST = Path(__file__).parents[1] / "benchmarks" / "contest"


def contest(out, *flags):
    command = [sys.executable, CONTEST, "--out", out, "--formats", "qam", "--channels", "1", "--frames", "2"]
    return subprocess.run([*command, *flags], capture_output=True, encoding="utf-8", check=False)


def test_it_goes_on_from_a_journal_that_was_cut_short(tmp_path):
    flags = "--distances-km", "800", "--trials", "3"
    whole, journal = contest(tmp_path, *flags), tmp_path / "journal.jsonl"
    assert whole.returncode == 0, whole.stderr
    assert (tmp_path / "table.md").read_text("utf-8") == whole.stdout and (tmp_path / "formats.png").exists()
    *_, tuned, untuned, _, _, _, _, trials, frames = whole.stdout.splitlines()[-1].strip("| ").split(" | ")
    assert float(tuned) >= float(untuned) > 6 and (trials, frames) == ("3", "2")

    lines = journal.read_text().strip().splitlines()
    journal.write_text(kept := "\n".join([*lines[:2], lines[2][:50]]))
    assert contest(tmp_path, *flags).stdout == whole.stdout
    added = journal.read_text().removeprefix(kept).strip().splitlines()
    assert [json.loads(line)["run"] for line in added] == [json.loads(line)["run"] for line in lines[2:]]


def test_a_format_that_decodes_nowhere_is_shown_as_that(tmp_path):
    done = contest(tmp_path, "--distances-km", "90000", "--band-ghz", "90", "--spacing-ghz", "100")
    assert done.returncode == 0 and "| `qam` | does not decode | refused |" in done.stdout
    assert "qam has no design of its own" in done.stderr
