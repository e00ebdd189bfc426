from typing import ClassVar

from ....dsp import nft
from .nft import Nft


class CollocationNft(Nft):
    """Measure each pulse's dominant eigenvalue by the paper's spectral (Fourier collocation) method."""

    method: ClassVar[nft.Method] = "collocation"
