"""Bursts of several solitons into LLRs."""

from ....dsp.formats.multisoliton.link import MultiSolitonLink
from ....runtime import Block, Input, Output, tunable
from ...receiver.one_piece import OnePiece
from ...streams import FIELD, LLRS, POINTS
from .demapper import MultiSolitonDemapper
from .equaliser import MultiSolitonEqualiser
from .frames import MultiSolitonFrames
from .nft import MultiSolitonNft


class MultiSolitonReceiver(OnePiece):
    """The stages of `parts/multi-soliton-receiver.toml` in one block."""

    link: MultiSolitonLink
    use_eigenvalues: bool = tunable(True)
    """Correct each b by the errors of the eigenvalues. Turn it off to see what that gains."""
    input = Input(FIELD, any_columns=True)
    output = Output(LLRS)
    points = Output(POINTS, optional=True, any_columns=True)

    def stages(self) -> list[Block]:
        kinds = MultiSolitonFrames, MultiSolitonNft, MultiSolitonEqualiser, MultiSolitonDemapper
        return [kind(link=self.link) for kind in kinds]
