"""Blocks, typed ports, flowgraphs and their executors. Knows nothing of optics."""

from .core.block import Block, tunable
from .core.each_column import each_column
from .core.errors import BlockError, FlowgraphError, SettingWarning
from .core.ports import ANY, Input, Output, PortType, Tag
from .executors.result import Result, RunError
from .executors.run import Run
from .executors.tuning import Tunable
from .flowgraph import Flowgraph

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
    "each_column",
    "tunable",
]
