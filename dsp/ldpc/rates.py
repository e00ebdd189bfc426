"""The code rates of DVB-S2, and the ways in which people write them."""

import re
from fractions import Fraction

RATES = ("1/4", "1/3", "2/5", "1/2", "3/5", "2/3", "3/4", "4/5", "5/6", "8/9", "9/10")
"""The rates of the normal frame. The short frame has all but 9/10."""

_TOLERANCE = 5e-4  # three decimals name a rate: 0.667 is 2/3


def parse_rate(value: str | float | Fraction) -> str:
    """The entry of `RATES` that a fraction or a decimal number stands for.

    >>> parse_rate(0.9), parse_rate("18/20"), parse_rate("0.667")
    ('9/10', '9/10', '2/3')
    """
    text = str(value).strip()
    if "," in text:
        raise ValueError(f"code rate {text!r} has a comma: write it like 9/10 or 0.9")
    fraction = re.fullmatch(r"(\d{1,20})\s*/\s*(\d{1,20})", text)
    try:
        number = int(fraction[1]) / int(fraction[2]) if fraction else float(text)
    except (ValueError, ZeroDivisionError):
        raise ValueError(f"code rate {text!r} is not a number: write it like 9/10 or 0.9") from None
    distance, nearest = min((abs(float(Fraction(rate)) - number), rate) for rate in RATES)
    if distance <= (0 if fraction else _TOLERANCE):
        return nearest
    hint = f" (did you mean {nearest}?)" if distance < 0.02 else ""
    raise ValueError(f"DVB-S2 has no code rate {text}{hint}; the rates are {', '.join(RATES)}")
