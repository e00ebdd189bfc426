# %% [markdown]
# # How much do the eigenvalues tell about the errors in b?
#
# The link `multi-soliton` sends seven solitons in each burst. Each has an eigenvalue λ, which carries no
# data, and an amplitude b, which does. Noise that moves λ also changes how fast b turns along the fiber, so
# the error in λ, which the receiver can see, foretells the error in b. Here the same frame is received with
# that knowledge and without it.

# %%
import numpy as np
from matplotlib.figure import Figure

from solitonflow import lab

figure = Figure(figsize=(9, 4.6), layout="constrained")
for axes, use in zip(figure.subplots(1, 2, sharex=True, sharey=True), (False, True), strict=True):
    graph = lab.load("multi-soliton", set={"receiver.use_eigenvalues": use})
    graph.capture("receiver.points")
    result = graph.run(frames=1, seed=1, in_process=True)
    b, summary = result.captured["receiver.points"], result.summary
    title = f"{'With' if use else 'Without'} the eigenvalues: EVM {summary['evm_db']:.1f} dB"
    print(f"{title}, and {summary['frame_errors']} of {summary['frames']} frames wrong")
    axes.plot(np.angle(b * np.exp(-1j * np.pi / 16)) + np.pi / 16, np.log(np.abs(b)), ".", markersize=1.5)
    axes.set(title=title, xlabel="Phase of b (rad)", ylabel="ln |b|", ylim=(-1.4, 1.4))
figure.savefig("multi-soliton.png", dpi=150)
figure

# %% [markdown]
# The eigenvalues are a setting. The length of a burst, the sample rate and the power follow from them.

# %%
for eigenvalues in ("0.5i", "0.3i, 0.6i", "-0.3+0.4i, 0.3+0.4i"):
    summary = lab.load("multi-soliton", set={"link.eigenvalues": eigenvalues}).run(frames=1).summary
    print(
        f"{eigenvalues:20} {summary['net_bit_rate'] / 1e9:.1f} Gbit/s "
        f"in {summary['bandwidth_hz'] / 1e9:.1f} GHz at {summary['launch_power_dbm']:.1f} dBm, "
        f"{summary['frame_errors']} of {summary['frames']} frames wrong"
    )
