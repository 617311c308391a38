"""The full model at degree 1, in dense matrices: loading, the field and Störmer-Verlet.

The potential is a sum of periodic hat functions. Its nodal values solve K phi = q, with K the
stiffness matrix and q the integrals of the charge density against the hats. Positions and
velocities have a row for each particle and a column for each member.

As a program, this prints the share of its momentum that a slow cold beam keeps on two meshes.
"""

import numpy as np
from scipy.special import ndtri


def quiet_start(count, wavenumber, amplitude, drift, spread):
    """Particle i takes the x quantile (i + 1/2) / count and the v quantile of i + 1's bits
    mirrored about the binary point."""
    wanted = 2 * np.pi * (np.arange(count) + 0.5) / count
    phase = wanted
    for _ in range(100):  # a contraction by the factor amplitude, which is at most 1/2 here
        phase = wanted - amplitude * np.sin(phase)
    mirrored = [int(f"{i + 1:032b}"[::-1], 2) / 2**32 for i in range(count)]
    return phase / wavenumber, drift + spread * ndtri(mirrored)


class Box:
    def __init__(self, wavenumber, cells, count):
        self.cells = cells
        self.dx = 2 * np.pi / wavenumber / cells
        self.weight = cells * self.dx / count  # a particle's mass, and minus its charge
        identity = np.eye(cells)
        self.derivative = (np.roll(identity, -1, axis=0) - identity) / self.dx  # nodes to cells
        self.stiffness = self.dx * self.derivative.T @ self.derivative
        # The pseudo-inverse sets the potential's free constant to a mean of zero.
        self.solver = np.linalg.pinv(self.stiffness, 1e-10)

    def locate(self, x):
        """The cell of each position, and the share of that cell which lies to its left."""
        cell, offset = np.divmod(x / self.dx, 1)
        return cell.astype(int) % self.cells, offset

    def charge(self, x):
        cell, offset = self.locate(x)
        members = np.arange(x.shape[1])
        hats = np.zeros((self.cells, len(members)))
        np.add.at(hats, (cell, members), 1 - offset)
        np.add.at(hats, ((cell + 1) % self.cells, members), offset)
        return self.dx - self.weight * hats

    def acceleration(self, x):
        slopes = self.derivative @ self.solver @ self.charge(x)
        return np.take_along_axis(slopes, self.locate(x)[0], axis=0)

    def field_energy(self, x):
        charge = self.charge(x)
        return np.sum(charge * (self.solver @ charge), axis=0) / 2

    def kinetic_energy(self, v):
        return self.weight * np.sum(v * v, axis=0) / 2


def advance(box, x, v, dt, steps):
    acceleration = box.acceleration(x)
    for _ in range(steps):
        v = v + dt / 2 * acceleration
        x = x + dt * v
        acceleration = box.acceleration(x)
        v = v + dt / 2 * acceleration
    return x, v


def momentum_kept(cells):
    """By a cold beam of drift 0.05 at time 200. On a coarse mesh the beam is unstable."""
    x, v = (column[:, None] for column in quiet_start(8192, 0.5, 0.001, 0.05, 0))
    return advance(Box(0.5, cells, len(x)), x, v, 0.1, 2000)[1].sum() / v.sum()


if __name__ == "__main__":
    for cells in (64, 84):
        print(f"{cells} cells: {momentum_kept(cells):.3f}")
