# %% [markdown]
# # How does my own carrier recovery compare with blind phase search?
#
# The textbook receiver is a chain of blocks, and any of them can be replaced. This one raises 4-QAM to the
# fourth power, which removes the data, and averages that over a window.

# %%
import numpy as np

from solitonflow import lab
from solitonflow.blocks import POINTS
from solitonflow.lab import plots
from solitonflow.runtime import Block, Input, Output


class FourthPower(Block):
    """Its points come half a window late, and at any quarter turn. The block `frames` mends both."""

    window: int = 41
    input = Input(POINTS)
    output = Output(POINTS)

    def start(self):
        self._held = np.zeros(self.window - 1, np.complex64)
        self._angle = 0.0

    def work(self, points):
        if not len(points):
            return None
        held = np.append(self._held, points)
        sums = np.convolve(-(held**4), np.ones(self.window), "valid")
        angles = np.unwrap(np.append(self._angle, np.angle(sums)))[1:]
        self._held, self._angle = held[len(points) :], angles[-1]
        return (held[self.window // 2 :][: len(points)] * np.exp(-0.25j * angles)).astype(np.complex64)


# %% [markdown]
# The link is 4-QAM at 20 GBd over 800 km, with noise added for an SNR of about 12 dB. The penalty is the SNR
# that is lost against lasers with no linewidth. The search chooses its own window; mine is fixed.

# %%
LINK = {
    "receiver": "textbook",
    "constellation": "4qam",
    "symbol_rate_hz": 20e9,
    "distance_km": 800,
    "osnr_db": 11,
}
RECOVERIES = {
    "Blind phase search": ({"receiver.carrier.method": "bps"}, {}),
    "My fourth power": ({}, {"receiver.carrier": FourthPower}),
}
LINEWIDTHS_HZ = np.array([1e4, 1e5, 3e5, 1e6, 2e6, 4e6])
FRAMES = 2


def link(linewidth_hz, settings, swap):
    return lab.load("qam", LINK | settings | {"linewidth_hz": linewidth_hz}, swap)


ideal_db = link(0, {}, {}).run(FRAMES, in_process=True).summary["snr_db"]
axes = plots.new_axes()
for label, recovery in RECOVERIES.items():
    runs = [link(each, *recovery).run(FRAMES, in_process=True).summary for each in LINEWIDTHS_HZ]
    penalties_db = [ideal_db - run["snr_db"] for run in runs]
    axes.semilogx(LINEWIDTHS_HZ, penalties_db, "o-", label=label)
    print(f"{label:19} {np.round(penalties_db, 2)} dB; frame errors {[run['frame_errors'] for run in runs]}")

# %% [markdown]
# Not all of that is the carrier recovery's fault: the receiver's laser also disturbs the compensation of the
# dispersion. Ideal stages, which know what was sent, show each stage's own share.

# %%
costs = lab.stages.stage_costs(link(1e6, *RECOVERIES["My fourth power"]), FRAMES)
print("At 1 MHz, in dB:", {name: round(value, 2) for name, value in costs.items()})

# %%
axes.set(xlabel="Linewidth of each laser (Hz)", ylabel="Penalty (dB)")
axes.legend()
plots.save(axes, "penalty-against-linewidth.pdf")
axes.figure
