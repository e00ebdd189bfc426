"""What DGD, PDL and a turning polarisation cost the default `qam` link on two polarisations."""

import warnings

from solitonflow import blocks, lab

FRAMES, SEED, SYMBOL_PS = 20, 2028, 1e12 / 3.5e9

# PDL stands before the fiber, since behind the noise it could be undone at no cost.
ELEMENTS = [
    (blocks.Pdl(loss_db=0), "fiber"),
    *((blocks.Pdl(loss_db=2, angle_deg=angle), "fiber") for angle in (0, 45)),
    *((blocks.Dgd(delay_ps=share * SYMBOL_PS, angle_deg=30), "receiver") for share in (0.5, 0.75, 1)),
    *((blocks.PolarisationScrambler(rate_rad_per_s=rate), "receiver") for rate in (1e5, 1e6, 2e6, 3e6)),
    *((blocks.PolarisationRotator(rate_rad_per_s=rate), "receiver") for rate in (2e6, 3e6)),
]

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print("element,snr_db,ngmi,frames,frame_errors")
    for element, before in ELEMENTS:
        graph = lab.load("qam", {"polarisations": 2, "link.pmd_ps_sqrt_km": 0.1})
        graph.insert("element", element, before=before)
        found = graph.run(FRAMES, seed=SEED, in_process=True).summary
        name = f"{type(element).__name__} {element.model_dump(exclude_unset=True)}"
        print(f'"{name}",{found["snr_db"]:.2f},{found["ngmi"]:.3f},{FRAMES},{found["frame_errors"]}')
