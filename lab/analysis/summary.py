"""An analysis as JSON values, and as text."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...dsp.captures.survey import Findings
from ...runtime import Result

PS2_PER_PS_NM = -(1550**2) / (math.tau * 299_792.458)
"""β₂L for a D·L of 1 ps/nm, at 1550 nm."""

# A blind estimate that is further than this from the truth means that the errors are not Gaussian noise.
_MOST_BLIND_ERROR_DB = 1.5


def summary_of(result: Result, survey: Findings, symbol_rate_hz: float, constellation: str) -> dict[str, Any]:
    """The meter's figures, and under `found` the survey's with what the stages have added to them."""
    reports = {
        name: result.reports.get(name, {})
        for name in ("meter", "clock", "frequency", "phase", "rails", "equaliser")
    }
    figures = {key: value for key, value in reports["meter"].items() if key != "trace"}
    found = survey.model_dump(mode="json")
    found["dispersion_ps_nm"] = found["dispersion_ps2"] / PS2_PER_PS_NM
    found["clock_offset_ppm"] += reports["clock"].get("clock_offset_ppm") or 0
    found["frequency_offset_hz"] += reports["frequency"].get("frequency_offset_hz") or 0
    found["joint_linewidth_hz"] = reports["phase"].get("joint_linewidth_hz")
    rails = reports["rails"]
    outputs = [each["output"] for each in figures.get("by_polarisation", ())]
    rails = {
        key: [values[output] for output in outputs] for key, values in rails.items() if key.startswith("iq_")
    }
    learnt: dict[str, Any] = {
        f"transmitter_{key}": rails[key] for key in ("iq_gain_db", "iq_phase_deg") if key in rails
    }
    if "iq_skew_symbols" in rails:
        learnt["transmitter_iq_skew_ps"] = [each * 1e12 / symbol_rate_hz for each in rails["iq_skew_symbols"]]
    if len(taps := np.array(reports["equaliser"].get("taps", ()))) == 2:
        powers = np.sum(taps**2, axis=(1, 3))
        learnt["polarisation_mix_deg"] = math.degrees(
            math.atan(math.sqrt(min(ratio := np.trace(powers) / np.trace(powers[::-1]), 1 / ratio)))
        )
    notes = [*result.summary["warnings"], *_doubts(figures)]
    heading = {"locked": True, "constellation": constellation, "symbol_rate_hz": symbol_rate_hz}
    return heading | figures | {"found": found, "undone": learnt, "warnings": notes}


def _doubts(figures: Mapping[str, Any]) -> list[str]:
    doubts = []
    if (out := figures.get("symbols_left_out", 0)) > 0.01 * figures.get("symbols", 0):
        doubts.append(f"{out:,} symbols were not recovered or not the reference, and are not counted")
    if figures.get("estimated_snr_db", 0) - figures.get("snr_db", 0) > _MOST_BLIND_ERROR_DB:
        doubts.append(
            f"the scatter suggests {figures['estimated_snr_db']:.1f} dB, more than is measured: "
            "the errors come in bursts, or some of the reference is not what was sent"
        )
    return doubts


def figure_lines(summary: Mapping[str, Any]) -> list[str]:
    is_blind, own = summary["snr_source"] == "estimated", summary["by_polarisation"]
    lines = [
        f"{summary['constellation']} at {summary['symbol_rate_hz'] / 1e9:g} GBd, {summary['symbols']:,} "
        f"symbols in {len(own)} polarisation{'s' * (len(own) - 1)}: "
        + ("ESTIMATES, made without a reference" if is_blind else "against the reference, with 95% intervals")
    ]
    for label, key, form in (
        ("SNR (dB)", "snr_db", ".2f"),
        ("BER before FEC", "pre_fec_ber", ".2e"),
        ("Q factor (dB)", "q_factor_db", ".2f"),
        ("MI (bit)", "mi_bits", ".3f"),
        ("GMI (bit)", "gmi_bits", ".3f"),
        ("Bit errors", "pre_fec_bit_errors", ","),
        ("Bits", "pre_fec_bits", ","),
        ("Cycle slips, mended", "cycle_slips", ","),
    ):
        if summary.get(key) is not None:
            words = "about " * is_blind + format(summary[key], form)
            if interval := summary.get(f"{key}_interval"):
                words += f" ({interval[0]:{form}} to {interval[1]:{form}})"
            if len(own) > 1:
                words += "; each: " + _listed([each[key] for each in own], form)
            lines.append(f"  {label:22}{words}")
    return lines


def found_lines(summary: Mapping[str, Any]) -> list[str]:
    found, undone, own = summary["found"], summary["undone"], summary["by_polarisation"]
    rows = {
        "Signal": f"samples {found['start_sample']:,} to {found['stop_sample']:,}",
        "Pulses": f"roll-off {found['roll_off']:.2g}, {'already' if found['matched'] else 'not yet'} matched",
        "Entropy": f"{found['entropy_bits']:.2f} bit",
        "Dispersion": f"{found['dispersion_ps_nm']:,.0f} ps/nm",
        "Carrier's offset": f"{found['frequency_offset_hz'] / 1e6:,.1f} MHz",
        "Clock's offset": f"{found['clock_offset_ppm']:.1f} ppm",
        "Both linewidths": found["joint_linewidth_hz"] is not None
        and f"roughly {found['joint_linewidth_hz'] / 1e3:,.0f} kHz",
        "Polarisations": "one signal on both inputs"
        if found["state_deg"]
        else "polarisation_mix_deg" in undone and f"mixed by {undone['polarisation_mix_deg']:.0f}°",
        "Conjugated inputs": any(found["conjugate"]) and _listed(found["conjugate"], ""),
        "Conjugated symbols": "conjugated" in own[0] and _listed([each["conjugated"] for each in own], ""),
        "Receiver's I/Q": _rails(found, ""),
        "Transmitter's I/Q": "transmitter_iq_skew_ps" in undone and _rails(undone, "transmitter_"),
    }
    return ["Found in the signal", *(f"  {label:22}{words}" for label, words in rows.items() if words)]


def _rails(values: Mapping[str, Any], prefix: str) -> str:
    gain, phase, skew = (values[f"{prefix}iq_{name}"] for name in ("gain_db", "phase_deg", "skew_ps"))
    return f"{_listed(gain, '.2f')} dB; {_listed(phase, '.1f')}°; {_listed(skew, '.1f')} ps"


def _listed(values: Sequence[Any], form: str) -> str:
    return ", ".join(
        "none" if v is None else ("no", "yes")[v] if isinstance(v, bool) else format(v, form) for v in values
    )
