"""The figures that a link reports: what each is called, its unit, and which way is better."""

import math
from typing import NamedTuple, TypeGuard

from .statistics import Rate


class Quantity(NamedTuple):
    name: str
    unit: str = ""
    per_unit: float = 1.0
    """How many of the summary's units make one `unit`."""
    decimals: int = 2
    remark: str = ""
    more_is_better: bool = False

    @property
    def axis_label(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name

    def number(self, value: float) -> str:
        """In `unit`. A value that the decimals would round away keeps three digits."""
        value /= self.per_unit
        tiny = 0 < abs(value) < 10 ** (2 - self.decimals) and not self.unit.startswith("dB")
        return f"{value:.3g}" if tiny else f"{value:.{self.decimals}f}"

    def text(self, value: float) -> str:
        return f"{self.number(value)} {self.unit}".rstrip()


RATES: dict[Rate, str] = {
    "pre_fec_ber": "BER before FEC",
    "post_fec_ber": "BER after FEC",
    "ber": "Payload BER",
    "fer": "Frame error rate",
}
OF_THE_LIGHT = {
    "launch_power_dbm": Quantity("Launch power", "dBm", remark="mean, into the fiber"),
    "bandwidth_hz": Quantity("Bandwidth", "GHz", 1e9, remark="holds 99% of the launched power"),
    "bandwidth_after_fiber_hz": Quantity("Bandwidth after", "GHz", 1e9, remark="the same at the fiber's end"),
    "osnr_db": Quantity("OSNR", "dB", remark="noise of both polarisations in 12.5 GHz", more_is_better=True),
}
"""These are the same for all meters."""
OF_A_METER = {
    "net_bit_rate": Quantity("Net rate", "Gbit/s", 1e9, 3, "payload per simulated time", True),
    "spectral_efficiency": Quantity("Spectral efficiency", "bit/s/Hz", 1, 3, "net spectral efficiency", True),
    "ngmi": Quantity("NGMI", "", 1, 4, "information per code bit in the LLRs", True),
    "evm_db": Quantity("EVM", "dB", remark="error power per signal power"),
    "snr_db": Quantity("SNR", "dB", remark="at the demapper, against what was sent", more_is_better=True),
    "gmi_bits": Quantity("GMI", "bit", 1, 3, "per symbol, for a binary decoder", True),
    "mi_bits": Quantity("MI", "bit", 1, 3, "per symbol, for the best decoder", True),
    "q_factor_db": Quantity("Q factor", "dB", remark="from the BER before FEC", more_is_better=True),
}
MEASURES = OF_THE_LIGHT | OF_A_METER

# The endings of names in this project, longest first.
_UNITS = {
    **{"_ps_nm_km": "ps/(nm km)", "_ps2_per_km": "ps²/km", "_db_per_km": "dB/km", "_per_w_km": "1/(W km)"},
    **{"_w_per_hz": "W/Hz", "_seconds": "s", "_dbm": "dBm", "_db": "dB", "_ghz": "GHz", "_hz": "Hz"},
    **{"_km": "km", "_ns": "ns", "_ps": "ps", "_nm": "nm", "_deg": "°", "_rad": "rad", "_ppm": "ppm"},
    **{"_baud": "Bd", "_w": "W", "_s": "s"},
}
_CAPITALS = ("snr", "osnr", "ber", "adc", "dac", "iq")


def of_setting(name: str) -> Quantity:
    """A setting's name in words, with the unit that it ends in.

    >>> of_setting("distance_km").axis_label, of_setting("channel.snr_db").axis_label
    ('Distance (km)', 'Channel SNR (dB)')
    """
    ending = next((ending for ending in _UNITS if name.endswith(ending)), "")
    words = name.removeprefix("link.").removesuffix(ending).replace(".", " ").replace("_", " ").split()
    text = " ".join(word.upper() if word in _CAPITALS else word for word in words)
    return Quantity(text[0].upper() + text[1:] if len(text) > 1 else text, _UNITS.get(ending, ""))


def is_number(value: object) -> TypeGuard[float]:
    """A user's block may report anything under any name."""
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)
