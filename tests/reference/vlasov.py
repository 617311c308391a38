"""Field energy curves without particle noise, from a spectral solver of the Vlasov equation.

usage: vlasov.py [FOLDER]    (prints the curves and the echo's time, or writes the curves to
                              FOLDER/vlasov_NAME.csv)

Each species moves in a periodic box, over a uniform background that makes the box neutral:

    df/dt + v df/dx + (charge / mass) (E + drive) df/dv = 0,
    dE/dx = background + sum over species of charge times the integral of f over v.

Strang splitting alternates shifts along x and along v, and each shift is a phase factor on a
Fourier transform. The error is therefore of second order in the step, and spectral in the grid.
"""

import sys
from pathlib import Path

import numpy as np
from scipy.fft import irfft, rfft, rfftfreq


class Species:
    """The distribution initial(x, v) at time 0, and the grid of velocities that is to hold it."""

    def __init__(self, initial, charge=-1, mass=1, speeds=512, top_speed=10):
        self.initial, self.charge, self.mass = initial, charge, mass
        self.dv = 2 * top_speed / speeds
        self.v = self.dv * (np.arange(speeds) - (speeds - 1) / 2)
        self.along_v = 2 * np.pi * rfftfreq(speeds, self.dv)


def fields(species, length, end, drive=lambda x, t: 0, cells=128, interval=0.1, substeps=8):
    """E without the drive, with a row for each interval and a column for each cell."""
    dx, dt = length / cells, interval / substeps
    x, along_x = dx * np.arange(cells), 2 * np.pi * rfftfreq(cells, dx)
    streaming = [np.exp(-1j * dt * along_x[:, None] * s.v) for s in species]
    # Filaments finer than the velocity grid would come back as a false echo, so they are damped.
    damping = [np.exp(-200 * dt * (s.along_v / s.along_v[-1]) ** 24) for s in species]

    def field_of(f):
        charge = rfft(sum(s.charge * s.dv * f[i].sum(axis=1) for i, s in enumerate(species)))
        return irfft(np.append(0, charge[1:] / (1j * along_x[1:])))

    f = [s.initial(x[:, None], s.v) for s in species]
    field = field_of(f)
    rows = [field]
    for step in range(substeps * round(end / interval)):
        # A kick leaves the density as it is, so the half kicks of two steps merge into one.
        impulse = (dt if step else dt / 2) * (field + drive(x, step * dt))
        for i, s in enumerate(species):
            kick = np.exp(-1j * s.charge / s.mass * impulse[:, None] * s.along_v)
            f[i] = irfft(rfft(f[i], axis=1) * kick * damping[i], axis=1)
            f[i] = irfft(rfft(f[i], axis=0) * streaming[i], axis=0)
        field = field_of(f)
        if (step + 1) % substeps == 0:
            rows.append(field)
    return np.array(rows)


def curve(length, end, **case):
    """The times, and half the integral of E^2 at each."""
    energies = length * np.mean(fields(length=length, end=end, **case) ** 2, axis=1) / 2
    return np.linspace(0, end, len(energies)), energies


def maxwellian(v, spread=1):
    return np.exp(-((v / spread) ** 2) / 2) / (np.sqrt(2 * np.pi) * spread)


def nonlinear_landau(x, v):
    return (1 + 0.5 * np.cos(0.5 * x)) * maxwellian(v)


def two_streams(x, v):
    return (1 + 0.01 * np.cos(0.2 * x)) * (maxwellian(v - 3) + maxwellian(v + 3)) / 2


def bump_on_tail(x, v):
    return (1 + 0.04 * np.cos(0.3 * x)) * (0.9 * maxwellian(v) + 0.1 * maxwellian(v - 4.5, 0.5))


def v_squared_streams(x, v):
    return (1 + 0.01 * np.cos(0.5 * x)) * v * v * maxwellian(v)


def acoustic_electrons(x, v):
    return (1 + 0.2 * np.cos(0.5 * x)) * maxwellian(v)


def acoustic_ions(x, v):
    return (1 + 0.2 * np.cos(0.5 * x)) * maxwellian(v, np.sqrt(0.004))


def uniform(x, v):
    return np.ones_like(x) * maxwellian(v)


def resonant_drive(x, t):
    return 0.005 * (np.tanh((t - 10) / 3) - np.tanh((t - 30) / 3)) * np.sin(0.3 * x - 1.16 * t)


CASES = {
    "nlld": {
        "species": [Species(nonlinear_landau)],
        "length": 2 * np.pi / 0.5,
        "end": 40,
        "cells": 64,
    },
    "tsi": {"species": [Species(two_streams, top_speed=12)], "length": 2 * np.pi / 0.2, "end": 30},
    "bump_on_tail": {"species": [Species(bump_on_tail)], "length": 2 * np.pi / 0.3, "end": 40},
    "ion_acoustic": {
        "species": [
            Species(acoustic_electrons, top_speed=8),
            Species(acoustic_ions, charge=1, mass=25, speeds=128, top_speed=0.6),
        ],
        "length": 2 * np.pi / 0.5,
        "end": 60,
        "cells": 48,
        "interval": 0.5,
        "substeps": 20,
    },
    "driven": {
        "species": [Species(uniform, speeds=256, top_speed=8)],
        "length": 2 * np.pi / 0.3,
        "end": 50,
        "drive": resonant_drive,
        "cells": 32,
        "interval": 0.5,
        "substeps": 40,
    },
    "v2_streams": {
        "species": [Species(v_squared_streams, speeds=256, top_speed=8)],
        "length": 2 * np.pi / 0.5,
        "end": 30,
        "cells": 64,
        "interval": 0.5,
        "substeps": 40,
    },
}


def echo_time():
    """When mode 1 peaks, after a seed in mode 2 and a short pulse in mode 3 at time 10."""

    def seeded(x, v):
        return (1 + 0.01 * np.cos(x)) * maxwellian(v)

    def pulse(x, t):
        return 0.01 * maxwellian(t - 10, 0.1) * np.sin(1.5 * x)

    field = fields([Species(seeded)], 4 * np.pi, 35, pulse, cells=16, interval=0.025, substeps=1)
    return 0.025 * np.abs(rfft(field)[:, 1]).argmax()


def as_csv(times, energies):
    rows = (f"{time:.1f},{energy:.9e}\n" for time, energy in zip(times, energies, strict=True))
    return "time,field_energy\n" + "".join(rows)


if __name__ == "__main__":
    for name, case in CASES.items():
        text = as_csv(*curve(**case))
        if len(sys.argv) > 1:
            Path(sys.argv[1], f"vlasov_{name}.csv").write_text(text)
        else:
            print(name, text, sep="\n")
    if len(sys.argv) == 1:
        print(f"echo at time {echo_time():.3f}")
