"""The 21 LDPC codes of DVB-S2 (ETSI EN 302 307), with an encoder and a layered sum-product decoder.

>>> import numpy as np
>>> code = dvbs2("9/10")
>>> code.k, code.n
(58320, 64800)
>>> llr = 4.0 - 8.0 * code.encode(np.ones(code.k, np.uint8))
>>> llr[:100] = 0
>>> result = code.decode(llr)
>>> result.converged, bool(result.bits.all())
(True, True)
"""

from .code import Code, Decoded, dvbs2
from .rates import RATES, parse_rate

__all__ = ["RATES", "Code", "Decoded", "dvbs2", "parse_rate"]
