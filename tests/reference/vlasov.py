"""Field energy curves without particle noise, from a spectral solver of the Vlasov equation.

usage: vlasov.py [FOLDER]    (prints the curves, or writes FOLDER/vlasov_NAME.csv)

Electrons move in a periodic box over a uniform background of ions:

    df/dt + v df/dx - E df/dv = 0,    dE/dx = 1 - integral of f over v.

Strang splitting alternates shifts along x and along v, and each shift is a phase factor on a
Fourier transform. The error is therefore of second order in the step, and spectral in the grid.
"""

import sys
from pathlib import Path

import numpy as np
from scipy.fft import irfft, rfft, rfftfreq

INTERVAL = 0.1  # between the points of a curve


def field_energy(initial, length, end, cells=128, speeds=512, top_speed=10, substeps=8):
    """Half the integral of E^2 at every INTERVAL, for the distribution initial(x, v) at time 0."""
    dx, dv, dt = length / cells, 2 * top_speed / speeds, INTERVAL / substeps
    x, v = dx * np.arange(cells)[:, None], dv * (np.arange(speeds) - (speeds - 1) / 2)
    along_x, along_v = 2 * np.pi * rfftfreq(cells, dx), 2 * np.pi * rfftfreq(speeds, dv)
    streaming = np.exp(-1j * dt * along_x[:, None] * v)
    # Filaments finer than the velocity grid would come back as a false echo, so they are damped.
    damping = np.exp(-200 * dt * (along_v / along_v[-1]) ** 24)

    def field_of(f):
        charge = rfft(1 - dv * f.sum(axis=1))
        return irfft(np.append(0, charge[1:] / (1j * along_x[1:])))

    f = initial(x, v)
    field = field_of(f)
    energies = [dx * (field @ field) / 2]
    for step in range(substeps * round(end / INTERVAL)):
        # A kick leaves the density as it is, so the half kicks of two steps merge into one.
        kick = np.exp(1j * (dt if step else dt / 2) * field[:, None] * along_v)
        f = irfft(rfft(f, axis=1) * kick * damping, axis=1)
        f = irfft(rfft(f, axis=0) * streaming, axis=0)
        field = field_of(f)
        if (step + 1) % substeps == 0:
            energies.append(dx * (field @ field) / 2)
    return np.array(energies)


def maxwellian(v):
    return np.exp(-v * v / 2) / np.sqrt(2 * np.pi)


def nonlinear_landau(x, v):
    return (1 + 0.5 * np.cos(0.5 * x)) * maxwellian(v)


def two_streams(x, v):
    return (1 + 0.01 * np.cos(0.2 * x)) * (maxwellian(v - 3) + maxwellian(v + 3)) / 2


CASES = {
    "nlld": {"initial": nonlinear_landau, "length": 2 * np.pi / 0.5, "end": 40, "cells": 64},
    "tsi": {"initial": two_streams, "length": 2 * np.pi / 0.2, "end": 30, "top_speed": 12},
}


def as_csv(energies):
    rows = (f"{INTERVAL * row:.1f},{energy:.9e}\n" for row, energy in enumerate(energies))
    return "time,field_energy\n" + "".join(rows)


if __name__ == "__main__":
    for name, case in CASES.items():
        text = as_csv(field_energy(**case))
        if len(sys.argv) > 1:
            Path(sys.argv[1], f"vlasov_{name}.csv").write_text(text)
        else:
            print(name, text, sep="\n")
