"""The one block that sees both ends of the link."""

import warnings
from collections.abc import Mapping
from typing import Any

from numpy.typing import NDArray

from ...dsp.constellations import Constellation
from ...dsp.fifo import Fifo
from ...dsp.measures.error_counts import Received, Sent, rates
from ...dsp.measures.information import why_all_failed
from ...dsp.measures.loop_pairing import LoopPairing
from ...dsp.measures.pairing import Pairing
from ...dsp.parts import Link
from ...runtime import Block, Input
from ..streams import BITS, FIELD, FRAME_STATUS, LLRS, POINTS, SYMBOLS

_SENT = ("sent_payload", "sent_codewords", "sent_symbols", "sent_points")
_RECEIVED = ("llrs", "decoded", "status", "payload", "points")
# A long run says after so many frames why all are wrong, and a shorter one at its end.
_PATIENCE_FRAMES = 20


class BerMeter(Block):
    """Count errors before FEC, after FEC, in the payload and by frames, and measure rate, SNR and GMI.

    Frames are paired by their content, so a cut or an insertion costs only those that it touches. A frame
    that was lost in synchronisation, or never arrived, is a frame error with half its bits wrong.
    The simulated time is that of `sent_field` or of `sent_symbols`, and else what the link's design says.
    """

    link: Link
    looped: bool = False
    """What was sent was played in a loop, and the capture begins and ends anywhere. All of it is held."""
    sent_payload = Input(BITS)
    sent_codewords = Input(BITS)
    sent_symbols = Input(SYMBOLS, optional=True)
    llrs = Input(LLRS)
    decoded = Input(BITS)
    payload = Input(BITS)
    status = Input(FRAME_STATUS)
    sent_field = Input(FIELD, optional=True, any_columns=True)
    sent_points = Input(POINTS, optional=True, any_columns=True)
    points = Input(POINTS, optional=True, any_columns=True)

    def check(self) -> None:
        _ = self.link.frame_duration_s  # a link without a format has none, and says so
        for port, size in (("sent_symbols", "frame_slots"), ("points", "points_per_frame")):
            if port in self.connected and not getattr(self.link, size):
                raise ValueError(f"{port} is connected, so the link must define {size}")

    def prepare(self) -> None:
        if constellation := self._constellation():
            constellation.alphabet.posterior([0.0], 1.0)

    def start(self) -> None:
        self._held = {port: Fifo(self.port_type(port).dtype) for port in (*_SENT, *_RECEIVED)}
        self._pairing = LoopPairing() if self.looped else Pairing()
        self._waiting: list[Received] = []  # a frame that cannot be paired until more sent ones are known
        self._samples = 0
        self._extra_seconds = 0.0
        self._tuned = self._judged = False

    def work(self, *chunks: NDArray[Any]) -> None:
        for port, chunk in zip(self.input_ports, chunks, strict=False):
            if port == "sent_field":
                self._samples += len(chunk)
            else:
                self._held[port].put(chunk)
        while self._advance():
            pass
        if self._pairing.frames >= _PATIENCE_FRAMES:
            self._judge()

    def waiting_for(self) -> list[str]:
        done = self._is_over(_RECEIVED)
        return ["sent_field", *self._lacking(_SENT if self._waiting or done else _RECEIVED)]

    def flush(self) -> None:
        while self._advance():
            pass
        self._judge()
        if isinstance(self._pairing, LoopPairing) and (doubt := self._pairing.doubt()):
            warnings.warn(doubt, stacklevel=2)
        if self.ended_early or self.looped:
            return
        # A stream has a beginning and an end that belong to no frame.
        if "sent_field" in self.connected and self.input_rate_hz and not self._tuned:
            counted_seconds = self._pairing.summary()["simulated_seconds"]
            self._extra_seconds = self._samples / self.input_rate_hz - counted_seconds
        elif rest := self._held["sent_symbols"]:
            self._extra_seconds = self.link.seconds_of(rest.take(len(rest)))

    def restart_counts(self) -> None:
        # Frames already on their way may have met the old setting.
        lengths = self._lengths()
        ports = [port for port in ("sent_codewords", "sent_symbols") if lengths[port]]
        self._pairing.restart(max(-(-self.tuned_at[port] // lengths[port]) for port in ports))
        self._tuned, self._judged = True, False

    def report(self) -> Mapping[str, object]:
        summary = self._pairing.summary()
        summary["simulated_seconds"] += self._extra_seconds
        summary |= rates(summary)
        if {"points", "sent_points"} <= self.connected:
            return summary | {"snr_source": "measured"}
        del summary["snr_db"]
        return summary

    def _judge(self) -> None:
        if not self._judged:
            self._judged = True
            if why := why_all_failed(self._pairing.summary(), self.link.code.n, self.link.code.k):
                warnings.warn(why, stacklevel=2)

    def _constellation(self) -> Constellation | None:
        found = getattr(self.link, "constellation", None)
        return found if isinstance(found, Constellation) else None

    def _advance(self) -> bool:
        """Take one step, if the inputs allow it."""
        if self._waiting:
            if self._pairing.receive(self._waiting[0], more_sent=not self._is_over(_SENT)):
                self._waiting.clear()
                return True
            return self._take_sent()
        if not self._is_over(_RECEIVED):
            if self._lacking(_RECEIVED):
                return False
            frame = self._take(_RECEIVED)
            intact, number = bool(frame["status"]["intact"][0]), int(frame["status"]["number"][0])
            self._waiting.append(
                Received(frame["llrs"], frame["decoded"], frame["payload"], intact, number, frame["points"])
            )
            return True
        if self.ended_early:
            self.end_stream()  # the frames behind the end were not lost
            return False
        self._pairing.give_up()
        return self._take_sent()

    def _take_sent(self) -> bool:
        if self._lacking(_SENT) or self._is_over(_SENT):
            return False
        frame, link = self._take(_SENT), self.link
        seconds = (
            link.seconds_of(frame["sent_symbols"]) if len(frame["sent_symbols"]) else link.frame_duration_s
        )
        points, code, constellation = frame["sent_points"], link.code, self._constellation()
        symbols = constellation.count if constellation else link.symbols_per_codeword or points.size
        # Each bit of the frame and of the parity is as good as random.
        bits = symbols * constellation.entropy_bits if constellation else link.frame_bits + code.n - code.k
        self._pairing.send(
            Sent(
                *(frame["sent_payload"], frame["sent_codewords"], code.k, seconds, points),
                *(symbols, bits / max(symbols, 1), constellation),
            )
        )
        return True

    def _lengths(self) -> dict[str, int]:
        link, status = self.link, self._held["status"]
        lengths = {
            "sent_payload": link.payload_bits,
            "sent_codewords": link.code.n,
            "sent_symbols": link.frame_slots,
            "sent_points": link.points_per_frame,
            "llrs": link.code.n,
            "decoded": link.code.k,
            "status": 1,
            "payload": int(status.first()["payload_bits"]) if status else 0,
            "points": link.points_per_frame,
        }
        return {port: length * (port in self.connected) for port, length in lengths.items()}

    def _short(self, ports: tuple[str, ...]) -> list[str]:
        lengths = self._lengths()
        return [port for port in ports if len(self._held[port]) < lengths[port]]

    def _lacking(self, ports: tuple[str, ...]) -> list[str]:
        return [port for port in self._short(ports) if port not in self.ended]

    def _is_over(self, ports: tuple[str, ...]) -> bool:
        """Whether no further frame can come from this side."""
        needed = ("sent_codewords", "llrs", "decoded", "status")
        return any(port in needed and port in self.ended for port in self._short(ports))

    def _take(self, ports: tuple[str, ...]) -> dict[str, NDArray[Any]]:
        lengths = self._lengths()
        return {port: self._held[port].take(lengths[port]) for port in ports}
