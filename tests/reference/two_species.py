"""The field energy of a small driven plasma of electrons and ions, with lattice loading.

The case has wavenumber 0.5, 32 cells of degree 1 and 20 steps of 0.1, and its two members differ
in the ions' mass. At degree 1 the field is constant in each cell, and by Gauss's law it jumps at a
node by the integral of the charge density against that node's hat. So no matrix is needed.
"""

import numpy as np
from scipy.special import ndtri

WAVENUMBER, CELLS, STEP, STEPS = 0.5, 32, 0.1, 20
LENGTH = 2 * np.pi / WAVENUMBER
DX = LENGTH / CELLS
ION_MASSES = (16, 25)
WIDENING = 1.5  # of the lattice's velocities, which puts more particles in the tails


def lattice(count, amplitude, drift, spread):
    """Positions, velocities and weights of a Maxwellian of density 1 + amplitude cos(k x)."""
    middles = np.arange(count) + 0.5
    angle = wanted = 2 * np.pi * (middles * (np.sqrt(5) - 1) / 2 % 1)
    for _ in range(100):  # a contraction by the factor amplitude
        angle = wanted - amplitude * np.sin(angle)
    normal = ndtri(middles / count)
    # A weight is the wanted Maxwellian over the wider one that the velocities sample.
    weights = np.exp((1 - WIDENING**2) * normal**2 / 2)
    return angle / WAVENUMBER, drift + spread * WIDENING * normal, LENGTH * weights / weights.sum()


def own_field(x, charges):
    """The field of the particles in each cell, over a background that makes the box neutral."""
    cell, offset = np.divmod(x / DX, 1)
    nodes = np.concatenate([cell, cell + 1]).astype(int) % CELLS
    jumps = np.bincount(nodes, np.concatenate([charges * (1 - offset), charges * offset]), CELLS)
    field = np.cumsum(jumps - jumps.mean())
    return field - field.mean()


def drive(time):
    """The mean of 0.05 t sin(k x - 1.2 t) over each cell."""
    primitive = -np.cos(WAVENUMBER * DX * np.arange(CELLS + 1) - 1.2 * time) / WAVENUMBER
    return 0.05 * time * np.diff(primitive) / DX


def field_energies(ion_mass):
    """At the start and at the end. The drive's own field does not count."""
    electrons, ions = lattice(1001, 0.1, 0.5, 1), lattice(500, 0.05, 0, np.sqrt(0.1 / ion_mass))
    x, v, weights = np.hstack([electrons, ions])
    counts = len(electrons[0]), len(ions[0])
    charge, mass = np.repeat([-1, 1], counts), np.repeat([1, ion_mass], counts)
    start = field = own_field(x, charge * weights)
    for step in range(STEPS):
        # The half kicks of two Störmer-Verlet steps fall at the same time, so they merge into one.
        force = charge * (field + drive(step * STEP))[(x // DX).astype(int) % CELLS]
        v = v + (STEP if step else STEP / 2) * force / mass
        x = x + STEP * v
        field = own_field(x, charge * weights)
    return DX * (start @ start) / 2, DX * (field @ field) / 2


if __name__ == "__main__":
    for mass in ION_MASSES:
        print("ion mass {}: {:.8f}, {:.10f}".format(mass, *field_energies(mass)))
