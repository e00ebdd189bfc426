"""The best net spectral efficiency of `qam` against distance, with Raman gain and an ideal bench."""

from solitonflow import lab

FRAMES, SEED = 20, 2028

# For each distance: the order and the entropy; then with back-propagation, these and the launch power in dBm.
BEST = {
    1000: ((1024, 9.6), (16384, 13.74, -6.5)),
    2000: ((256, 7.98), (4096, 11.84, -7.8)),
    2960: ((256, 7.34), (4096, 11.04, -8.5)),
    4500: ((256, 6.54), (1024, 9.8, -9.8)),
    6000: ((64, 5.86), (1024, 9.16, -10.6)),
    9000: ((64, 5.18), (256, 7.84, -11.8)),
    12000: ((64, 4.64), (256, 7.26, -12.6)),
}


def settings(distance_km: int, back_propagation: bool) -> dict[str, object]:
    chosen = zip(
        ("order", "entropy_bits", "launch_power_dbm"), BEST[distance_km][back_propagation], strict=False
    )
    fixed = {"distance_km": distance_km, "back_propagation": back_propagation, "link.design_linewidth_hz": 0}
    return fixed | dict(chosen)


if __name__ == "__main__":
    print("distance_km,back_propagation,launch_power_dbm,spectral_efficiency,ngmi,frames,frame_errors")
    for distance_km in BEST:
        for back_propagation in (False, True):
            graph = lab.load("qam", settings(distance_km, back_propagation))
            found = graph.run(FRAMES, seed=SEED, in_process=True).summary
            figures = [f"{found[key]:.3f}" for key in ("launch_power_dbm", "spectral_efficiency", "ngmi")]
            print(distance_km, back_propagation, *figures, found["frames"], found["frame_errors"], sep=",")
