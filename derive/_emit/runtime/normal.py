"""The logs of the complementary error function."""

import numpy as np
from scipy import special

from derive._emit.runtime.elementary import _patched
from derive._emit.runtime.types import Array


def _log_erfc(z: Array) -> Array:
    """log(erfc(z)), also after erfc has underflowed."""
    return _patched(np.log(special.erfc(z)), z > 10, lambda z: np.log(special.erfcx(z)) - z * z, z)


def _log_erfcx(z: Array) -> Array:
    """log(erfc(z)) + z^2. Below -10, erfc is 2."""
    return _patched(np.log(special.erfcx(z)), z < -10, lambda z: z * z + np.log(2.0), z)
