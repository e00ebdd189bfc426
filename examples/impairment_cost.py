# %% [markdown]
# # What does an impairment cost?
#
# A converter rounds the signal to a few bits. This finds the OSNR that the paper's link needs with ideal
# converters, and then with coarse ones. The difference is the converters' *penalty*.

# %%
import numpy as np

from solitonflow.lab import sweep

BASELINE = "Ideal converters"
SETTINGS = {BASELINE: {}} | {f"{bits} bits": {"converter_bits": bits} for bits in (8, 7, 6)}

# %% [markdown]
# The variable `osnr_db` adds noise behind the fiber until the light has that OSNR. Each sweep keeps its
# results in a folder, so it takes no time when you run it again.

# %%
curves = {
    label: sweep.run("pes-m16", {"osnr_db": "20:24:1"}, f"cost-{number}", set=settings, frames=4, workers=0)
    for number, (label, settings) in enumerate(SETTINGS.items())
}

axes = sweep.plot(curves, "set.osnr_db", "impairment-cost.pdf", y="ngmi")
axes.figure

# %% [markdown]
# The NGMI is the share of each bit's information that reaches the decoder, and the code of rate 9/10 needs
# about 0.92. It is a mean over all bits, so a few frames measure it well. They cannot show rare failures.
#
# The column `set.osnr_db` is the OSNR that was asked for. The measured one, `osnr_db`, is taken behind the
# converters, and is missing where their rounding hides the floor of the noise.


# %%
def required_osnr_db(rows):
    """NaN if the sweep does not cross the target."""
    ngmi, osnr_db = ([row[key] for row in rows] for key in ("ngmi", "set.osnr_db"))
    return np.interp(0.92, ngmi, osnr_db, left=np.nan, right=np.nan)


for label, rows in curves.items():
    needed = required_osnr_db(rows)
    penalty = needed - required_osnr_db(curves[BASELINE])
    if np.isnan(needed):
        print(f"{label:17} do not reach an NGMI of 0.92 within the sweep")
    else:
        print(f"{label:17} need {needed:.1f} dB: a penalty of {penalty:.1f} dB, from 4 frames a point")

# %% [markdown]
# Any other impairment works in the same way. Put an instrument, or a block of your own, under `[inserts]` in
# a flowgraph file, and sweep that file in place of `pes-m16`. The manual's tutorial shows how.
