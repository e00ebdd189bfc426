# %% [markdown]
# # Which solitons are in my pulse, and what will the fiber make of it?
#
# The nonlinear Fourier transform splits a pulse into solitons, which keep together, and radiation, which
# spreads. Put your own samples in `field`, in √W.

# %%
import numpy as np
from matplotlib.figure import Figure

from solitonflow.dsp import fiber, nft
from solitonflow.dsp.parts import Scale

rate_hz = 200e9
time_s = np.arange(-1024, 1024) / rate_hz
field = np.sqrt(7e-3) * np.exp(-(1 + 0.5j) * (time_s / 100e-12) ** 2 / 2)  # a chirped Gaussian of 7 mW

span = fiber.Fiber(length_km=600, noise=False, step_km=0.5, precision="double")
scale = Scale(span, time_unit_s=100e-12)  # any unit of time will do
q, t = field / scale.field_unit_sqrt_w, time_s / scale.time_unit_s
dt, xi = t[1] - t[0], np.linspace(-8, 8, 2001)

solitons = nft.discrete_spectrum(q, dt, t0=t[0])
a, b = nft.scattering(q, dt, xi, t0=t[0])
print("eigenvalues:", solitons.eigenvalues.round(4))

# %% [markdown]
# The two parts share the energy: a soliton holds 4·Im λ, and the radiation holds −(1/π) ∫ ln|a|² dξ.

# %%
energy = np.sum(np.abs(q) ** 2) * dt
in_solitons = 4 * solitons.eigenvalues.imag.sum() / energy
in_radiation = -np.log(np.abs(a) ** 2).sum() * (xi[1] - xi[0]) / np.pi / energy
print(f"solitons {in_solitons:.2%}, radiation {in_radiation:.2%}")

# %% [markdown]
# The fiber only multiplies b by exp(4iλ²z). So the inverse transform gives the pulse at any distance in one
# step, and the split-step method checks it.

# %%
z, lam = scale.distance, solitons.eigenvalues
turned = solitons.norming_constants * np.exp(4j * lam**2 * z)
predicted = nft.inverse(b * np.exp(4j * xi**2 * z), xi, t, eigenvalues=lam, norming_constants=turned)
predicted *= scale.field_unit_sqrt_w
simulated = fiber.propagate(field, rate_hz, span)
print(f"largest difference: {np.abs(predicted - simulated).max() / np.abs(simulated).max():.1e} of the peak")

figure = Figure(figsize=(9, 3.4), layout="constrained")
left, right = figure.subplots(1, 2)
left.plot(xi, np.abs(b))
left.set(xlabel="ξ", ylabel="|b|", xlim=(-4, 4), title="The radiation")
for values, label, style in ((field, "sent", ":"), (simulated, "split-step", "-"), (predicted, "NFT", "--")):
    right.plot(time_s * 1e12, 1e3 * np.abs(values) ** 2, style, label=label)
right.set(xlabel="Time (ps)", ylabel="Power (mW)", xlim=(-400, 400), title="After 600 km")
right.legend()
figure.savefig("nft-of-my-pulse.png", dpi=150)
figure
