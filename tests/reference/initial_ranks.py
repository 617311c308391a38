"""The least ranks that hold an initial state to within relative errors of 1e-1 to 1e-6.

The nine members are those of the small case with one amplitude, so they differ in spread alone.
Each is a column of positions and velocities, and the error at a rank is the norm of the singular
values beyond it.
"""

import numpy as np
from particles import quiet_start


def ranks():
    members = [quiet_start(2000, 0.5, 0.46, 0, spread) for spread in 3 * (0.96, 0.98, 1)]
    values = np.linalg.svd([np.concatenate(member) for member in members], compute_uv=False)
    errors = np.sqrt(np.cumsum(values[::-1] ** 2) / np.sum(values**2))
    return [np.count_nonzero(errors >= 10.0**-digits) for digits in range(1, 7)]


if __name__ == "__main__":
    print(*ranks())
