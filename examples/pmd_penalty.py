# %% [markdown]
# # What does PMD cost NFDM, and what QAM?
#
# *Polarisation-mode dispersion* delays one polarisation against the other, along axes that change at random
# through the fiber. A receiver can undo the total with a linear equaliser. But the Kerr effect has acted on
# the way, and the nonlinear spectrum is conserved only where there is no PMD. Both formats cross the same 12
# spans here, in 32 GHz and on two polarisations.

# %%
import numpy as np

from solitonflow import lab
from solitonflow.lab import plots

FIBER = {"distance_km": 960, "amplifier": "edfa", "polarisations": 2}
FORMATS = {"nfdm": {}, "qam": {"symbol_rate_hz": 32e9}}
PMDS = (0, 0.1, 0.2, 0.4)  # ps/√km; a modern fiber has 0.1 or less
SEEDS = range(3)  # each is another fiber


def snr_db(name, pmd, seed):
    graph = lab.load(name, FIBER | FORMATS[name] | {"link.pmd_ps_sqrt_km": pmd})
    return graph.run(frames=2, seed=seed, in_process=True).summary["snr_db"]


snrs_db = {name: np.array([[snr_db(name, pmd, seed) for seed in SEEDS] for pmd in PMDS]) for name in FORMATS}

# %% [markdown]
# The penalty is the SNR that is lost against the same data and noise without PMD. The bars span the fibers.

# %%
axes = plots.new_axes()
for name, rows in snrs_db.items():
    penalties = rows[0] - rows
    means = penalties.mean(axis=1)
    spans = [means - penalties.min(axis=1), penalties.max(axis=1) - means]
    axes.errorbar(PMDS, means, spans, fmt="o-", capsize=2, label=name)
    losses = ", ".join(f"{mean:.2f} dB at {pmd}" for pmd, mean in zip(PMDS[1:], means[1:], strict=True))
    print(f"{name:5} has {rows[0].mean():.1f} dB without PMD, and loses {losses} ps/√km")
axes.set(xlabel="PMD (ps/√km)", ylabel="SNR penalty (dB)")
axes.legend()
plots.save(axes, "pmd.pdf")
axes.figure
