"""What the page concludes from a series of samples."""

from solitonflow.lab.monitor.findings import Findings


def sample(seconds, tunings=0, **cpu_seconds):
    blocks = [{"name": name, "cpu_seconds": used, "load": 0.5} for name, used in cpu_seconds.items()]
    return {"seconds": seconds, "frames_lost": 10 * seconds, "tunings": [{}] * tunings, "blocks": blocks}


def test_the_bottleneck_changes_only_for_a_clear_lead_or_after_a_tuning():
    findings = Findings()
    samples = [sample(1, a=1, b=0.9), sample(2, a=1.8, b=2), sample(3, a=2, b=3)]
    samples += [sample(4, 1, a=2, b=30), sample(5, 1, a=3, b=30.1)]
    assert [findings.bottleneck(each) for each in samples] == ["a", "a", "b", "b", "a"]


def test_a_panel_that_stays_the_same_while_frames_are_lost_is_marked():
    findings, panel = Findings(), {"block": "a", "title": "Points", "kind": "scatter", "x": [1]}
    assert findings.aged([panel], sample(1)) == findings.aged([panel], sample(2)) == [panel]
    assert findings.aged([panel], sample(6))[0]["frozen_seconds"] == 5
    assert "frozen_seconds" not in findings.aged([panel | {"x": [2]}], sample(7))[0]
