"""Lists of settings, as people write them in a file, on the command line or in Python."""

import numbers
import re
from collections.abc import Iterable


def as_list(value: object) -> list[object]:
    """The items of a list, of text with commas or semicolons, or a single value.

    >>> as_list("[4, 5]"), as_list(4)
    (['4', '5'], [4])
    """
    if isinstance(value, str):
        return [item.strip(" \"'") for item in re.split("[,;]", value.strip(" []")) if item.strip()]
    return list(value) if isinstance(value, Iterable) else [value]


def as_eigenvalues(value: object) -> list[tuple[float, float]]:
    """Real and imaginary parts, from complex numbers, from their text, or from such pairs.

    >>> as_eigenvalues("0.3i, -0.2 + 0.45j"), as_eigenvalues([[0, 0.5], 1j])
    ([(0.0, 0.3), (-0.2, 0.45)], [(0.0, 0.5), (0.0, 1.0)])
    """
    found = [_eigenvalue(item) for item in as_list(value)]
    if twice := [each for each in found if found.count(each) > 1]:
        raise ValueError(f"the eigenvalues must all differ, but {twice[0]:g} is there twice")
    return [(each.real, each.imag) for each in found]


def _eigenvalue(item: object) -> complex:
    try:
        if isinstance(item, str | numbers.Number):
            number = complex(re.sub("i$", "j", str(item).replace(" ", "").replace("−", "-")))
        else:
            real, imaginary = (float(str(part)) for part in as_list(item))
            number = complex(real, imaginary)
    except ValueError:
        raise ValueError(f"cannot read the eigenvalue {item!r}: write it like 0.2+0.45i") from None
    if not number.imag > 0:
        raise ValueError(f"the eigenvalue {item!r} must lie above the real axis, like 0.3i or 0.2+0.45i")
    if not (number.imag >= 0.01 and abs(number) <= 100):
        raise ValueError(
            f"the eigenvalue {item!r} needs an imaginary part of 0.01 or more, and a size of 100 or less; "
            "time_unit_ps scales them all"
        )
    return number
