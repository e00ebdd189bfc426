"""Blocks, typed ports, flowgraphs and their executors. Knows nothing of optics."""

from .block import Block, tunable
from .errors import BlockError, FlowgraphError, SettingWarning
from .graph import Flowgraph
from .ports import ANY, Input, Output, PortType, Tag
from .result import Result, RunError
from .run import Run
from .tuning import Tunable

__all__ = [
    "ANY",
    "Block",
    "BlockError",
    "Flowgraph",
    "FlowgraphError",
    "Input",
    "Output",
    "PortType",
    "Result",
    "Run",
    "RunError",
    "SettingWarning",
    "Tag",
    "Tunable",
    "tunable",
]
