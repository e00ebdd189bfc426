"""The QAM link's field into LLRs, in one block."""

from ....dsp.formats.qam.link import QamLink
from ....runtime import Block, Input, Output
from ...receiver.demapper import PointDemapper
from ...receiver.one_piece import OnePiece
from ...streams import FIELD, LLRS, POINTS
from .carrier import QamCarrier
from .equaliser import QamEqualiser
from .frames import QamFrames


class QamReceiver(OnePiece):
    """The `joint` receiver in one: `qam_equaliser`, `qam_carrier`, `qam_frames` and `point_demapper`."""

    link: QamLink
    input = Input(FIELD, any_columns=True)
    output = Output(LLRS)
    points = Output(POINTS, optional=True, any_columns=True)

    def stages(self) -> list[Block]:
        return [stage(link=self.link) for stage in (QamEqualiser, QamCarrier, QamFrames, PointDemapper)]

    def report(self) -> dict[str, object]:
        """`snr_db` is the estimate, under its older name."""
        report = super().report()
        if "estimated_snr_db" in report:
            report |= {"snr_db": report["estimated_snr_db"], "snr_source": "estimated"}
        return report
