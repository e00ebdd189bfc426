"""What both ends of a link agree on, in parts that each stand alone. A format adds its own to `Link`."""

from .code import CodeDesign
from .fiber import FiberDesign
from .layout import FrameLayout, Framing
from .link import Link
from .scale import Scale

__all__ = ["CodeDesign", "FiberDesign", "FrameLayout", "Framing", "Link", "Scale"]
