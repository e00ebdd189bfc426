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
