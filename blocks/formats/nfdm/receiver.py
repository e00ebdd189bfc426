"""Bursts with QAM on their continuous spectrum into LLRs."""

from ....dsp.formats.nfdm.link import NfdmLink
from ....runtime import Block, Input, Output
from ...receiver.demapper import PointDemapper
from ...receiver.one_piece import OnePiece
from ...streams import FIELD, LLRS, POINTS
from .equaliser import NfdmEqualiser
from .frames import NfdmFrames
from .nft import NfdmNft
from .subcarriers import NfdmSubcarriers


class NfdmReceiver(OnePiece):
    """The stages of `parts/nfdm-receiver.toml` in one block."""

    link: NfdmLink
    input = Input(FIELD, any_columns=True)
    output = Output(LLRS)
    points = Output(POINTS, optional=True, any_columns=True)

    def stages(self) -> list[Block]:
        kinds = NfdmFrames, NfdmNft, NfdmSubcarriers, NfdmEqualiser, PointDemapper
        return [kind(link=self.link) for kind in kinds]
