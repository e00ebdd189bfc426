import csv
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solitonflow.lab import sweep
from solitonflow.lab.sweep.bisection import Goal, Search
from solitonflow.lab.sweep.points import StopRule


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.lists(st.integers(0, 300), min_size=2, max_size=40).map(sorted))
def test_the_search_finds_the_first_value_that_stays_clean_for_all_its_frames(first_bad_frames):
    search = Search(0, {}, StopRule(200, 0, None), Goal("x", range(len(first_bad_frames)), "fer", 1e-3))
    for point in search.steps():
        done, frames = point.totals.asked_frames, point.rule.batch_frames(point.totals.batches)
        errors = int(done <= first_bad_frames[point.cell["x"]] < done + frames)
        point.add({"summary": {"frames": frames, "frame_errors": errors, "seconds": 0.0}, "blocks": []})
    found = search.threshold(0)
    edge = sum(frame < 200 for frame in first_bad_frames)
    assert found.value == (edge if edge < len(first_bad_frames) else None)
    assert (found.failing and found.failing["x"]) == (edge - 1 if edge else None)
    assert found.passing is None or found.passing["frames"] == 200


@pytest.mark.usefixtures("bench", "no_plot")
class TestOnFlowgraphs:
    def test_it_finds_a_known_threshold_and_confirms_it_only_with_enough_frames(self):
        # The coin's BER is p/10.
        options = {"find": "highest", "target": 0.025, "frame_errors": 0, "workers": 0}
        [found] = sweep.search("coin.toml", "p", "0:1:0.1", "many", frames=3000, **options)
        assert (found.value, found.failing["p"], found.confirmed) == (0.2, 0.3, True)
        [found] = sweep.search("coin.toml", "p", [0, 1], "few", frames=20, **options)
        assert (found.value, found.confirmed) == (0, False)

    def test_searches_on_the_model_spend_little_on_points_that_fail(self):
        options = {"over": {"order": [4, 16]}, "frames": 16, "workers": 0}
        found = sweep.search("pes-model", "snr_db", "12:44:2", "out", find="lowest", **options)
        assert [one.settings for one in found] == [{"order": 4}, {"order": 16}]
        assert found[0].value + 10 < found[1].value
        for one in found:
            assert (one.passing["frames"], one.passing["post_fec_ber"]) == (16, 0)
            assert one.failing["snr_db"] == one.value - 2 and one.failing["post_fec_ber"] > 1e-5
            assert {row["frames"] for row in one.rows if row["fer"] == 1} == {2}
        table = list(csv.DictReader(Path("out/thresholds.csv").read_text().splitlines()))
        assert [(float(row["snr_db"]), row["passing_frames"]) for row in table] == [
            (f.value, "16") for f in found
        ]
        assert sweep.read("out") == found[0].rows + found[1].rows

    @pytest.mark.parametrize(
        ("values", "options", "cause"),
        [
            ("1", {}, "two or more numbers"),
            ("a,b", {}, "two or more numbers"),
            ("0,1", {"target": 0}, "between 0 and 1"),
            ("0,1", {"rate": "post_fec"}, "did you mean"),
            ("0,1", {"over": {"p": [1]}}, "both searched and swept"),
            ("0,1", {"rate": "pre_fec_ber"}, "does not count pre_fec_ber"),
        ],
    )
    def test_a_search_that_cannot_work_is_refused(self, values, options, cause):
        with pytest.raises(ValueError, match=cause):
            sweep.search("coin.toml", "p", values, "out", find="highest", workers=0, **options)

    def test_an_edit_during_a_search_stops_it(self):
        def edit(progress):
            Path("coin.py").write_text(Path("coin.py").read_text().replace("1000", "2000"))

        with pytest.raises(ValueError, match="changed during the search"):
            sweep.search("coin.toml", "p", "0:1:0.1", "out", find="highest", workers=0, progress=edit)

    def test_the_required_osnr_of_a_users_format_is_one_command(self, command):
        ook = Path(__file__).parents[3] / "examples/ook/ook.toml"
        words = "--lowest osnr_db=-8:4:1 --rate pre_fec_ber --target 2e-3 --frames 8 --workers 0 --out out"
        short = "--set link.code_frame=short --set code_rate=8/9"
        status, output, _ = command("sweep", str(ook), *words.split(), *short.split())
        rows = sweep.read("out")
        required = min(row["set.osnr_db"] for row in rows if row["pre_fec_ber"] <= 2e-3)
        assert required - 1 in [row["set.osnr_db"] for row in rows if row["pre_fec_ber"] > 2e-3]
        assert status == 0 and f"at most 0.002: {required}\n  meets at {required} (measured: " in output
        assert [row["osnr_db"] for row in rows] == pytest.approx([r["set.osnr_db"] for r in rows], abs=0.2)
