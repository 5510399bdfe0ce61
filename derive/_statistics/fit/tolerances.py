"""The tolerances by which every fit is judged, single or batched.

Gains and drops are in log-likelihood. Steps and distances are in the unconstrained coordinates, where a
distance of 1 is a factor of e in a positive parameter.
"""

from typing import Any

import numpy as np


def negligible_gain(size: Any) -> Any:
    """A gain too small to pursue: some thousand times the rounding error of a sum over `size` units."""
    return np.minimum(1e-11 * size, 1e-5)


def tie(size: Any) -> Any:
    """Values closer than this count as equal."""
    return np.minimum(1e-8 * size, 3e-4)


# A maximum. Newton's step is shorter than this, or than the second if rounding stops it from shrinking.
CONVERGED_STEP, NOISY_STEP = 1e-5, 1e-4
# Each step is at most this share of the one before.
SHRINKAGE = 0.6
# The largest variance changes by less than this share in a step, and stays below this over a negligible gain.
VARIANCE_CHANGE, VARIANCE_LIMIT = 0.2, 0.01

# An edge. Newton's steps stay longer than this, while the increase that they predict is below the second.
RIDGE_STEP, RIDGE_GAIN = 0.05, 2e-5
# Each is at least this share of the one before. On the way to a very low maximum they shrink slowly at first.
PERSISTENCE = 0.95
# A ridge whose remaining rise may pass this is reported as still rising.
SETTLED_RISE = 3e-3
# A coordinate farther than this from the centre is far out.
FAR = 7.0
# Within this distance of the centre a formula that cancels still has most of its digits.
SAFE = 14.0
# A search that ends nowhere, less than this above a maximum or an edge, has gained only rounding error.
STALLED_GAIN = 1e-4
# A parameter is put on its very edge if that changes the value by less than this.
ATTAINED = 1e-3

# A spike. The log of the density at an observation times the gap around it, which is otherwise about 0.
SPIKE = np.log(30)
# Past this the density has collapsed onto the observations, and there is no use in going on.
COLLAPSED = np.log(1e5)

# A value with more rounding error than this is no evidence of anything.
UNUSABLE_NOISE = 1e-2
# A value that is the difference of two sums this large has lost its fifth decimal.
CANCELLED = 1e10
# Another maximum or an edge is worth a mention within about a 95% likelihood region.
CLOSE = 2.0
# One this far below the best is not pursued.
OUT_OF_REACH = 10.0
