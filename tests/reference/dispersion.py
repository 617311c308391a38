"""Frequencies and rates of small waves, from the dispersion relation.

A wave exp(i (k x - w t)) exists where the dielectric function

    1 + sum over beams of fraction (1 + z Z(z)) / (k spread)^2,
    z = (w / k - drift) / (sqrt(2) spread),

is zero. Z is the plasma dispersion function, i sqrt(pi) times the Faddeeva function. The secant
method finds the root from a rough guess. The rate, Im w, is that of the field's amplitude.

A beam of another species has density charge^2 / mass as its fraction. The term of a cold beam is
the limit -fraction / (w - k drift)^2. Electrons of any other distribution f have the term

    -integral of f(v) / (w - k v)^2 over v,

along a path that passes below the pole at w / k.
"""

import numpy as np
from scipy.optimize import newton
from scipy.special import wofz

MAXWELLIAN = [(1, 0, 1)]  # fraction, drift and spread
BUMP_ON_TAIL = [(0.9, 0, 1), (0.1, 4.5, 0.5)]
ION_ACOUSTIC = [(1, 0, 1), (1 / 25, 0, np.sqrt(0.004))]
BUNEMAN = [(1, 1, 0), (1 / 100, 0, 0)]
LANDAU_WAVENUMBERS = (0.3, 0.4, 0.5)


def dielectric(frequency, wavenumber, beams):
    total = 1
    for fraction, drift, spread in beams:
        if spread == 0:
            total -= fraction / (frequency - wavenumber * drift) ** 2
            continue
        z = (frequency / wavenumber - drift) / (np.sqrt(2) * spread)
        total += fraction * (1 + 1j * np.sqrt(np.pi) * z * wofz(z)) / (wavenumber * spread) ** 2
    return total


def root(wavenumber, beams, guess):
    return complex(newton(dielectric, complex(guess), args=(wavenumber, beams), tol=1e-13))


def shaped_root(wavenumber, shape, guess):
    """The path is Im v = -1, so the shape must be analytic from there to the real axis, and the
    rate above -wavenumber. A plain sum then converges exponentially as its points get closer."""
    v = np.linspace(-200, 200, 8001) - 1j
    shares = shape(v) / shape(v).sum()

    def shaped_dielectric(frequency):
        return 1 - np.sum(shares / (frequency - wavenumber * v) ** 2)

    return complex(newton(shaped_dielectric, complex(guess), tol=1e-13))


def landau(wavenumber):
    """The least damped wave, which lies near the Bohm-Gross frequency."""
    return root(wavenumber, MAXWELLIAN, np.sqrt(1 + 3 * wavenumber**2))


def bump_on_tail():
    """The growing wave, which lies near the plasma frequency."""
    return root(0.3, BUMP_ON_TAIL, 1 + 0.1j)


def ion_acoustic():
    """The slow wave, which lies near the wavenumber times the speed of sound, 1/5."""
    return root(0.5, ION_ACOUSTIC, 0.1)


def buneman():
    """The growing wave of cold electrons that drift through cold ions."""
    return root(1, BUNEMAN, 0.1 + 0.1j)


def v_squared_streams():
    """The growing wave, which stands still because the streams mirror each other."""
    return shaped_root(0.5, lambda v: v * v * np.exp(-v * v / 2), 0.2j)


def kappa_landau():
    """The least damped wave for kappa = 3, which lies near that of a Maxwellian."""
    return shaped_root(0.5, lambda v: (1 + v * v / 3) ** -3, landau(0.5))


if __name__ == "__main__":
    waves = {f"Maxwellian, wavenumber {k}": landau(k) for k in LANDAU_WAVENUMBERS}
    waves["bump on tail, wavenumber 0.3"] = bump_on_tail()
    waves["ion-acoustic, wavenumber 0.5"] = ion_acoustic()
    waves["Buneman, wavenumber 1"] = buneman()
    waves["v-squared streams, wavenumber 0.5"] = v_squared_streams()
    waves["kappa 3, wavenumber 0.5"] = kappa_landau()
    for name, wave in waves.items():
        print(f"{name}: frequency {wave.real:.6f}, rate {wave.imag:.6f}")
