"""The one block that sees both ends of the link."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import NDArray

from ...dsp.link import LinkDesign
from ...dsp.measures.error_counts import ErrorCounts, Received, Sent
from ...runtime import Block, Input
from ..fifo import Fifo
from ..streams import BITS, FRAME_STATUS, LLRS, SYMBOLS


class BerMeter(Block):
    """Count errors before FEC, after FEC, in the payload and by frames, and the net rate.

    A frame that was lost in synchronisation, or never arrived, is a frame error with half its bits wrong.
    """

    link: LinkDesign
    sent_payload = Input(BITS)
    sent_codewords = Input(BITS)
    sent_symbols = Input(SYMBOLS)
    llrs = Input(LLRS)
    decoded = Input(BITS)
    payload = Input(BITS)
    status = Input(FRAME_STATUS)

    def start(self) -> None:
        self._held = {port: Fifo(self.port_type(port).dtype) for port in self.input_ports}
        self._counts = ErrorCounts(self.link)
        self._frame = self._first_counted = 0

    def work(self, *chunks: NDArray[Any]) -> None:
        for fifo, chunk in zip(self._held.values(), chunks, strict=True):
            fifo.put(chunk)
        while self._held["sent_codewords"] and not self.waiting_for():
            self._count_frame()

    def waiting_for(self) -> list[str]:
        return [port for port in self._short_ports() if port not in self.ended]

    def flush(self) -> None:
        while self._held["sent_codewords"]:
            self._count_frame()
        self._counts.add_time(self._held["sent_symbols"].take(len(self._held["sent_symbols"])))

    def restart_counts(self) -> None:
        self._counts = ErrorCounts(self.link)
        # Frames already on their way may have met the old setting.
        lengths = self._frame_lengths()
        self._first_counted = max(
            -(-self.tuned_at[port] // lengths[port]) for port in ("sent_codewords", "sent_symbols")
        )

    def report(self) -> Mapping[str, Any]:
        return self._counts.summary()

    def _frame_lengths(self) -> dict[str, int]:
        status = self._held["status"]
        return {
            "sent_payload": self.link.payload_bits,
            "sent_codewords": self.link.code.n,
            "sent_symbols": self.link.frame_slots,
            "llrs": self.link.code.n,
            "decoded": self.link.code.k,
            "payload": int(status.first()["payload_bits"]) if status else 1,
            "status": 1,
        }

    def _short_ports(self) -> list[str]:
        return [port for port, length in self._frame_lengths().items() if len(self._held[port]) < length]

    def _count_frame(self) -> None:
        arrived = not {"llrs", "decoded", "status"} & set(self._short_ports())
        frame = {port: self._held[port].take(length) for port, length in self._frame_lengths().items()}
        self._frame += 1
        if self._frame <= self._first_counted:
            return
        sent = Sent(frame["sent_payload"], frame["sent_codewords"], frame["sent_symbols"])
        intact = arrived and bool(frame["status"]["intact"][0])
        received = Received(frame["llrs"], frame["decoded"], frame["payload"], intact)
        self._counts.add_frame(sent, received if arrived else None)
