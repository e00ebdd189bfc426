"""The meter alone, on streams whose errors and durations are known."""

import numpy as np
import pytest

from solitonflow import blocks
from solitonflow.blocks.streams import FRAME_STATUS
from solitonflow.dsp.parts import Link
from solitonflow.runtime.testing import run_block

FRAMES, SLOTS = 5, 10


class Uneven(Link):
    """A symbol lasts as many seconds as its value."""

    frame_slots = property(lambda self: SLOTS)
    frame_duration_s = property(lambda self: 1000.0)

    def seconds_of(self, symbols):
        return float(symbols.sum())


LINK = Uneven(code_rate="1/4", code_frame="short")


def streams():
    """Frame f lasts 10·(f + 1) seconds, and has 2^f wrong bits before FEC and none after."""
    rng = np.random.default_rng(0)
    payload = rng.integers(0, 2, FRAMES * LINK.payload_bits, np.uint8)
    codewords = rng.integers(0, 2, (FRAMES, LINK.code.n), np.uint8)
    llrs = 5 - 10 * codewords.astype(np.float32)
    llrs[np.arange(LINK.code.n) < 2 ** np.arange(FRAMES)[:, None]] *= -1
    status = [(number, LINK.payload_bits, True, number == FRAMES - 1) for number in range(FRAMES)]
    return {
        "sent_payload": payload,
        "sent_codewords": codewords.ravel(),
        "sent_symbols": np.repeat(np.arange(1, FRAMES + 1, dtype=np.uint8), SLOTS),
        "llrs": llrs.ravel(),
        "decoded": codewords[:, : LINK.code.k].ravel(),
        "payload": payload,
        "status": np.array(status, FRAME_STATUS.dtype),
    }


def measure(given, meter=None, rate_hz=None):
    meter = meter or blocks.BerMeter(link=LINK)
    run_block(meter, *(given.get(port) for port in meter.input_ports), rate_hz=rate_hz)
    return meter.report()


def test_the_time_is_that_of_the_symbols_with_those_that_close_the_stream():
    given = streams()
    given["sent_symbols"] = np.append(given["sent_symbols"], np.uint8([3, 4]))
    report = measure(given)
    assert report["simulated_seconds"] == 10 + 20 + 30 + 40 + 50 + 7
    assert report["net_bit_rate"] == len(given["payload"]) / 157


def test_the_time_is_that_of_the_field_where_there_is_one_and_else_the_designs():
    given = streams() | {"sent_symbols": None}
    assert measure(given)["simulated_seconds"] == FRAMES * 1000
    field = np.zeros(10_300, np.complex64)
    assert measure(given | {"sent_field": field}, rate_hz=2)["simulated_seconds"] == 5150


def test_payload_bits_that_an_intact_frame_lacks_are_errors():
    given = streams()
    given["payload"] = given["payload"][:-16]
    given["status"]["payload_bits"][-1] -= 16
    report = measure(given)
    assert (report["bit_errors"], report["failed_frames"]) == (16, [FRAMES - 1])


@pytest.mark.parametrize(("bits_sent", "first_counted"), [(0, 0), (1, 1), (16_200, 1), (40_000, 3)])
def test_after_a_tuning_the_frames_count_that_had_not_yet_begun(bits_sent, first_counted):
    class Tuned(blocks.BerMeter):
        @property
        def tuned_at(self):
            return {"sent_codewords": bits_sent, "sent_symbols": 0}

        def start(self):
            super().start()
            self.restart_counts()

    report, counted = measure(streams(), Tuned(link=LINK)), np.arange(first_counted, FRAMES)
    assert (report["frames"], report["pre_fec_bit_errors"]) == (len(counted), sum(2**counted))
    assert report["simulated_seconds"] == sum(SLOTS * (counted + 1))
