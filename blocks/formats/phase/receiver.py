"""Solitons with data on their levels and phases into LLRs."""

from ....dsp.formats.phase.link import PhaseLink
from ....runtime import Block, Input, Output
from ...receiver.one_piece import OnePiece
from ...streams import FIELD, LLRS, POINTS
from .demapper import PhaseDemapper
from .equaliser import PhaseEqualiser
from .frames import PhaseFrames
from .solitons import PhaseSolitons


class PhaseReceiver(OnePiece):
    """The stages of `parts/phase-receiver.toml` in one block."""

    link: PhaseLink
    input = Input(FIELD)
    output = Output(LLRS)
    points = Output(POINTS, optional=True)

    def stages(self) -> list[Block]:
        return [kind(link=self.link) for kind in (PhaseFrames, PhaseSolitons, PhaseEqualiser, PhaseDemapper)]
