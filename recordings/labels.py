"""What the name of a column or a file says: which rail or polarisation it holds, and in what unit."""

import itertools
import re
from collections.abc import Iterable, Sequence

_RAILS = (("i", "q"), ("re", "im"), ("real", "imag"), ("real", "imaginary"), ("r", "i"), ("i", "quadrature"))
_POLARISATIONS = (("x", "y"), ("h", "v"), ("te", "tm"), ("0", "1"), ("pol1", "pol2"), ("hor", "ver"))
_POWER = {"power", "pow", "pwr", "p", "intensity", "leistung"}
_MAGNITUDE = {"magnitude", "mag", "abs", "amplitude", "ampl", "amp", "modulus", "envelope", "betrag", "r"}
_PHASE = {"phase", "angle", "ang", "arg", "phi", "theta", "φ", "θ"}
_ANGLE = r"°|(?<![a-z])(?:deg(?:rees?)?|grad|rad(?:ians?)?)"
_LEVEL = r"(?:(?<=[\s(\[/_,])|^)(?:(?:[pnuµμmk]|milli|micro)?(?:[vaw]|volts?|watts?)|db[mwv]?)"
_UNIT = re.compile(rf"({_ANGLE}|{_LEVEL})[)\]]?$", re.I)


def words(name: str) -> list[str]:
    """Its runs of letters and of digits, in small letters."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"in.?phase", "i", spaced.lower()))


def unit_of(name: str) -> str:
    """The unit at its end, if any. A bare A is more likely a channel's name."""
    found = _UNIT.search(name)
    return found[1] if found and (found[1].lower() != "a" or name[-1] in ")]") else ""


def are_rails(first: str, second: str) -> bool:
    """Whether the names differ just as I does from Q."""
    return _differ_as(first, second, _RAILS)


def names_a_rail(name: str) -> bool:
    return any(re.fullmatch(r"[xy]?[iq]|[iq][xy]|re|im|real|imag", word) for word in words(name))


def are_polarisations(first: str, second: str) -> bool:
    """Whether the names differ just as X does from Y."""
    return _differ_as(first, second, _POLARISATIONS)


def are_polar(first: str, second: str) -> bool:
    """Whether they name the size and the phase of the same thing."""
    return (is_power(first) or is_magnitude(first)) and is_phase(second) and not is_phase(first)


def subject(name: str) -> list[str]:
    """What a power, a magnitude or a phase is that of."""
    return [word for word in words(_bare(name)) if word not in _POWER | _MAGNITUDE | _PHASE]


def is_power(name: str) -> bool:
    by_unit = re.search(r"(?:w|watts?|dbm)$", unit_of(name), re.I)
    return bool(by_unit or (_POWER - {"p"}) & set(words(name)) or words(name)[:1] == ["p"])


def is_magnitude(name: str) -> bool:
    return bool(_MAGNITUDE & set(words(name)) or "|" in name or unit_of(name).lower().startswith("db"))


def is_phase(name: str) -> bool:
    return bool(_PHASE & set(words(name)) or re.fullmatch(_ANGLE, unit_of(name), re.I))


def is_of_what_was_sent(name: str) -> bool:
    return bool(re.search(r"(?<![a-z])tx|ref|sent|transmit", name.lower()))


def in_order(names: Sequence[str]) -> list[int]:
    """CH1 comes before CH2, wherever they stand. Names that differ in more than numbers keep their order."""
    parts = [re.split(r"([0-9]{1,9})", _bare(name)) for name in names]
    if any(a[::2] != b[::2] for a, b in itertools.pairwise(parts)):
        return list(range(len(names)))
    return sorted(range(len(names)), key=lambda index: list(map(int, parts[index][1::2])))


def _bare(name: str) -> str:
    """Without its unit."""
    unit = unit_of(name)
    return (
        name[: name.rindex(unit)].rstrip(" ([/_,")
        if unit and not re.fullmatch(r"(?:.*_)?[vV]", name)
        else name
    )


def _differ_as(first: str, second: str, pairs: Iterable[tuple[str, str]]) -> bool:
    a, b = (re.sub(r"in.?phase", "i", _bare(name).lower()) for name in (first, second))
    return any(
        a[: found.start()] + other + a[found.end() :] == b
        for one, other in pairs
        for found in re.finditer(one, a)
    )
