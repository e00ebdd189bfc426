"""Blocks, typed ports, flowgraphs and their executors. Knows nothing of optics."""

from .block import Block, tunable
from .errors import BlockError, FlowgraphError, SettingWarning
from .ports import ANY, Input, Output, PortType, Tag

__all__ = [
    "ANY",
    "Block",
    "BlockError",
    "FlowgraphError",
    "Input",
    "Output",
    "PortType",
    "SettingWarning",
    "Tag",
    "tunable",
]
