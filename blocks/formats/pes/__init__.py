"""The blocks of the paper's link, from the matcher to the demapper."""

from . import field_recovery  # noqa: F401  (it registers itself)
