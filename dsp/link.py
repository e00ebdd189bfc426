"""The link designs that users name: `Link` for a format of your own, `LinkDesign` for the paper's."""

from .formats.pes.format import Format
from .formats.pes.link import LinkDesign
from .parts import CodeDesign, FiberDesign, FrameLayout, Link, Scale

__all__ = ["CodeDesign", "FiberDesign", "Format", "FrameLayout", "Link", "LinkDesign", "Scale"]
