"""The warning that the blocks of a nominal receiver share."""

import warnings

from ....runtime import SettingWarning


def warn_of_misfit(how: str) -> None:
    warnings.warn(
        f"what arrives does not fit the nominal calibration, so errors are overstated: {how}; "
        "set calibration=adaptive, or describe the true channel in the link",
        SettingWarning,
        stacklevel=2,
    )
