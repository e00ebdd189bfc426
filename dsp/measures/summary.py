"""A link's figures from the reports of its blocks. The runtime finds this through an entry point."""

from collections.abc import Mapping
from typing import Any

SUMMARY_KEYS = (
    *("frames", "frame_errors", "bits", "bit_errors"),
    *("ber", "pre_fec_ber", "post_fec_ber", "net_bit_rate"),
)
SIGNAL_KEYS = (
    *("launch_power_dbm", "bandwidth_hz", "osnr_db", "spectral_efficiency", "ngmi", "evm_db"),
    *("gmi_bits", "mi_bits", "q_factor_db", "bandwidth_after_fiber_hz"),
)
"""Like `SUMMARY_KEYS` these are in every summary, and None where no block reports them."""
_OF_POINTS = ("snr_db", "snr_source")


def link_figures(reports: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    """Each meter's figures under `meters`, and at the top those of the one that `meter` names.

    A meter is a block that reports frames or errors. The block called `meter` leads, or else the last.
    """
    figures: dict[str, Any] = dict.fromkeys((*SUMMARY_KEYS, *SIGNAL_KEYS, "channel_spacing_hz", "meter")) | {
        "failed_frames": []
    }
    for report in reports.values():
        figures |= {key: value for key, value in report.items() if key in figures and value is not None}
    meters = {
        name: with_efficiency(report, figures)
        for name, report in reports.items()
        if not report.keys().isdisjoint(("frames", "frame_errors", "bit_errors"))
    }
    estimates = [r["estimated_snr_db"] for r in reports.values() if r.get("estimated_snr_db") is not None]
    if estimates and not any("snr_db" in report for report in reports.values()):
        figures |= {"snr_db": estimates[-1], "snr_source": "estimated"}
    if meters:
        figures["meter"] = leader = "meter" if "meter" in meters else list(meters)[-1]
        # A meter that has counted nothing yet must not borrow the figures of another.
        figures |= {key: None for meter in meters.values() for key in _OF_POINTS if key in meter}
        figures |= meters[leader]
    return figures | {"meters": meters}


def with_efficiency(report: Mapping[str, Any], summary: Mapping[str, Any]) -> dict[str, Any]:
    """One of several channels takes up their spacing, and a lone one its own band."""
    rate, bandwidth_hz = (
        report.get("net_bit_rate"),
        summary.get("channel_spacing_hz") or summary.get("bandwidth_hz"),
    )
    if isinstance(rate, int | float) and isinstance(bandwidth_hz, int | float) and bandwidth_hz:
        return {**report, "spectral_efficiency": rate / bandwidth_hz}
    return dict(report)
