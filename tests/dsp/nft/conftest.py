import json
from pathlib import Path

import numpy as np
import pytest

# Pulses with their eigenvalues as FNFT 0.5 finds them; the file states its method.
CASES = json.loads((Path(__file__).parents[2] / "data" / "nft.json").read_text())["cases"]


@pytest.fixture(params=CASES, ids=lambda case: case["name"])
def fnft_case(request):
    """Samples, their spacing, and the eigenvalues."""
    case = request.param
    q = np.array(case["re"]) + 1j * np.array(case["im"])
    return q, case["dt"], np.array([complex(*pair) for pair in case["eigenvalues"]])


# Spectra and pulses from FNFT 0.5; the file states its methods and conventions.
CONTINUOUS = json.loads((Path(__file__).parents[2] / "data" / "nft_continuous.json").read_text())


def _arrays(case):
    """The case with complex arrays, and its grids `t` and `xi`."""
    case = {
        k: np.array(v["re"]) + 1j * np.array(v["im"]) if isinstance(v, dict) else v for k, v in case.items()
    }
    points = len(case["b"] if "b" in case else case["spectrum"])
    t, xi = case["t0"] + case["dt"] * np.arange(len(case["q"])), case["xi0"] + case["dxi"] * np.arange(points)
    return case | {"t": t, "xi": xi}


@pytest.fixture(params=CONTINUOUS["forward"], ids=lambda case: case["name"])
def forward_case(request):
    return _arrays(request.param)


@pytest.fixture(params=CONTINUOUS["inverse"], ids=lambda case: case["name"])
def inverse_case(request):
    return _arrays(request.param)
