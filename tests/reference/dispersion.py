"""Frequencies and rates of small waves, from the dispersion relation of Maxwellian beams.

A wave exp(i (k x - w t)) exists where the dielectric function

    1 + sum over beams of fraction (1 + z Z(z)) / (k spread)^2,
    z = (w / k - drift) / (sqrt(2) spread),

is zero. Z is the plasma dispersion function, i sqrt(pi) times the Faddeeva function. The secant
method finds the root from a rough guess. The rate, Im w, is that of the field's amplitude.
"""

import numpy as np
from scipy.optimize import newton
from scipy.special import wofz

MAXWELLIAN = [(1, 0, 1)]  # fraction, drift and spread
BUMP_ON_TAIL = [(0.9, 0, 1), (0.1, 4.5, 0.5)]
LANDAU_WAVENUMBERS = (0.3, 0.4, 0.5)


def dielectric(frequency, wavenumber, beams):
    total = 1
    for fraction, drift, spread in beams:
        z = (frequency / wavenumber - drift) / (np.sqrt(2) * spread)
        total += fraction * (1 + 1j * np.sqrt(np.pi) * z * wofz(z)) / (wavenumber * spread) ** 2
    return total


def root(wavenumber, beams, guess):
    return complex(newton(dielectric, complex(guess), args=(wavenumber, beams), tol=1e-13))


def landau(wavenumber):
    """The least damped wave, which lies near the Bohm-Gross frequency."""
    return root(wavenumber, MAXWELLIAN, np.sqrt(1 + 3 * wavenumber**2))


def bump_on_tail():
    """The growing wave, which lies near the plasma frequency."""
    return root(0.3, BUMP_ON_TAIL, 1 + 0.1j)


if __name__ == "__main__":
    waves = {f"Maxwellian, wavenumber {k}": landau(k) for k in LANDAU_WAVENUMBERS}
    waves["bump on tail, wavenumber 0.3"] = bump_on_tail()
    for name, wave in waves.items():
        print(f"{name}: frequency {wave.real:.6f}, rate {wave.imag:.6f}")
