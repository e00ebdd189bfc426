"""Rebuild one frame of a run from its seed, and explain what became of it."""

from .api import Replay, replay

__all__ = ["Replay", "replay"]
