"""LDPC codes with encoders and layered sum-product decoders: the 21 of DVB-S2 (ETSI EN 302 307), or your own.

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
from .files import from_alist, from_file
from .matrix import from_matrix
from .rates import RATES, parse_rate

__all__ = ["RATES", "Code", "Decoded", "dvbs2", "from_alist", "from_file", "from_matrix", "parse_rate"]
