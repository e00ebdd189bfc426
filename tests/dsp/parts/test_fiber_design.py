import pytest

from solitonflow import lab
from solitonflow.dsp.parts import FiberDesign
from solitonflow.runtime import FlowgraphError


def test_dispersion_may_be_given_as_d():
    # Standard single-mode fiber: D = 17 ps/(nm km) is β₂ = −21.68 ps²/km at 1550 nm.
    design = FiberDesign(dispersion_ps_nm_km=17)
    assert design.fiber.beta2_ps2_per_km == pytest.approx(-21.68, abs=0.005)
    assert design.model_copy(update={"distance_km": 80}).beta2_ps2_per_km == design.beta2_ps2_per_km
    assert FiberDesign(dispersion_ps_nm_km=-17).fiber.beta2_ps2_per_km == -design.beta2_ps2_per_km


def test_d_reaches_the_fiber_block_and_excludes_beta2():
    graph = lab.load("pes-m16", {"link.dispersion_ps_nm_km": 4})
    assert graph.blocks["fiber"].medium.beta2_ps2_per_km == pytest.approx(-5.102, abs=0.001)
    with pytest.raises(FlowgraphError, match="not both"):
        lab.load("pes-m16", {"link.dispersion_ps_nm_km": 4, "link.beta2_ps2_per_km": -21.137})
