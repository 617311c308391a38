"""Point 101 of the Sobol sequence in 16 dimensions, times 128, which makes it whole.

SciPy's generator gives it, unscrambled and counted from 0. Like picrom, it runs in Gray code order
with the direction numbers of S. Joe and F. Y. Kuo, SIAM J. Sci. Comput. 30 (2008).
"""

from scipy.stats import qmc


def scaled_point():
    return 128 * qmc.Sobol(16, scramble=False).random_base2(7)[101]


if __name__ == "__main__":
    print(", ".join(f"{coordinate:g}" for coordinate in scaled_point()))
