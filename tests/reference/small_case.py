"""The energies of a small ensemble under each model, from the formulas of docs/method.md.

The case is nonlinear Landau damping with 2,000 particles, 3 x 3 members, 64 cells, rank 2 and 40
steps of 0.05. Positions and velocities are basis @ y and basis @ w. Nothing here is arranged for
speed: every force comes from whole arrays of particles, the start is a plain SVD, and the inverse
of the retraction's derivative is a linear solve.
"""

from itertools import product

import numpy as np
from particles import Box, advance, quiet_start

PARTICLES, RANK, STEP, STEPS = 2000, 2, 0.05, 40
HARMONICS, EIM_TOLERANCE = 8, 1e-4
BOX = Box(0.5, 64, PARTICLES)


def initial_state():
    members = product((0.46, 0.48, 0.5), (0.96, 0.98, 1))
    loaded = [quiet_start(PARTICLES, 0.5, amplitude, 0, spread) for amplitude, spread in members]
    return np.stack(loaded, axis=-1)


def skew_product(basis, tangent, vectors):
    """A(tangent) @ vectors, where A is the skew matrix with A @ basis = tangent."""
    z = tangent - basis @ (basis.T @ tangent) / 2
    return z @ (basis.T @ vectors) - basis @ (z.T @ vectors)


def retract(basis, tangent):
    """The Cayley transform: moved - basis = A(tangent) @ (moved + basis) / 2."""
    moved = basis
    for _ in range(50):  # a contraction, since a step turns the basis by far less than a radian
        moved = basis + skew_product(basis, tangent, moved + basis) / 2
    return moved


def pull_back(basis, tangent, moved, velocity):
    """The rate of the tangent at which its retraction, moved, has that velocity.

    The derivative of retract's equation is A(rate) @ middle = target. With rate = basis @ skew
    + normal, its parts across and along the basis give normal and skew in turn.
    """
    middle = (moved + basis) / 2
    target = velocity - skew_product(basis, tangent, velocity) / 2
    inverse = np.linalg.inv(basis.T @ middle)
    normal = (target - basis @ (basis.T @ target)) @ inverse
    skew = (basis.T @ target + normal.T @ middle) @ inverse
    return basis @ skew + normal


def sample_members(y, w):
    """Pivoting on [y; w], up to its numerical rank. Near-ties go to the lowest index."""
    z, chosen = np.vstack([y, w]), []
    rest = z
    while (squares := np.sum(rest**2, axis=0)).max() > 1e-18 * np.sum(z**2, axis=0).max():
        chosen.append(np.flatnonzero(squares >= (1 - 1e-6) * squares.max())[0])
        spanned = np.linalg.qr(z[:, chosen])[0]
        rest = z - spanned @ (spanned.T @ z)
    return chosen


def exact_acceleration(basis, y, w):
    return BOX.acceleration(basis @ y)


def fitted_acceleration(basis, y, w):
    """Each member takes the samples' accelerations in the mix that gives its own [y; w]."""
    z, chosen = np.vstack([y, w]), sample_members(y, w)
    return BOX.acceleration(basis @ y[:, chosen]) @ np.linalg.lstsq(z[:, chosen], z, rcond=None)[0]


def periodic_modes():
    """The stiffness matrix's lowest unit eigenvectors, cosines and sines, with the eigenvalues."""
    for harmonic, wave in product(range(1, HARMONICS + 1), (np.cos, np.sin)):
        mode = wave(2 * np.pi * harmonic * np.arange(BOX.cells) / BOX.cells)
        mode /= np.linalg.norm(mode)
        yield mode, mode @ BOX.stiffness @ mode


def value_and_slope(mode, x):
    cell, offset = BOX.locate(x)
    slope = (BOX.derivative @ mode)[cell]
    return mode[cell] + BOX.dx * offset * slope, slope


def quadrature(snapshots):
    """Particle weights, few of them non-zero, that sum the greedily chosen snapshots exactly."""
    rows, columns, rest = [], [], snapshots
    while (norms := np.linalg.norm(rest, axis=0)).max() > EIM_TOLERANCE:
        columns.append(norms.argmax())
        rows.append(np.abs(rest[:, columns[-1]]).argmax())
        chosen = snapshots[:, columns]
        rest = snapshots - chosen @ np.linalg.solve(chosen[rows], snapshots[rows])
    weights = np.zeros(len(snapshots))
    weights[rows] = np.linalg.solve(chosen[rows].T, chosen.sum(axis=0))
    return weights


def interpolated_acceleration(basis, y, w):
    """Builds the EIM at this state, and returns the acceleration that it gives at any state."""
    x, rules = basis @ y[:, sample_members(y, w)], []
    for mode, eigenvalue in periodic_modes():
        value, slope = value_and_slope(mode, x)
        # The paper writes the field energy over a particle's mass as a sum of these, squared.
        amplitude = mode @ BOX.charge(x) / np.sqrt(2 * BOX.weight * eigenvalue)
        gradients = [amplitude * slope * vector[:, None] for vector in basis.T]
        rules.append((mode, eigenvalue, quadrature(np.hstack([value, *gradients]))))

    def acceleration(basis, y, w):
        total = 0
        for mode, eigenvalue, weights in rules:
            value, slope = value_and_slope(mode, basis @ y)
            # The uniform ions have no part in a cosine or a sine.
            potential = -BOX.weight * (weights @ value) / eigenvalue
            total += weights[:, None] * potential * slope
        return total

    return acceleration


def reduced_step(basis, y, w, of_members, of_basis):
    """Störmer-Verlet for y and w, and Heun for the basis, each with its own acceleration."""
    w = w + STEP / 2 * basis.T @ of_members(basis, y, w)

    def velocity(basis, y):
        pull = of_basis(basis, y, w) @ w.T @ np.linalg.inv(y @ y.T + w @ w.T)
        return pull - basis @ (basis.T @ pull)

    first = STEP * velocity(basis, y)
    y, moved = y + STEP * w, retract(basis, first)
    second = STEP * pull_back(basis, first, moved, velocity(moved, y))
    return retract(basis, (first + second) / 2), y, w + STEP / 2 * moved.T @ of_members(moved, y, w)


def solve_reduced(model, x, v):
    basis = np.linalg.svd(np.hstack([x, v]), full_matrices=False)[0][:, :RANK]
    state = basis, basis.T @ x, basis.T @ v
    of_basis = exact_acceleration if model == "rom" else fitted_acceleration
    for _ in range(STEPS):
        of_members = interpolated_acceleration(*state) if model == "eim" else of_basis
        state = reduced_step(*state, of_members, of_basis)
    basis, y, w = state
    return basis @ y, basis @ w


MODELS = ("start", "fom", "rom", "fitted", "eim")


def energies(model):
    """The field energy of the first and the last member, and the kinetic energy of the last."""
    x, v = initial_state()
    if model == "fom":
        x, v = advance(BOX, x, v, STEP, STEPS)
    elif model != "start":
        x, v = solve_reduced(model, x, v)
    return *BOX.field_energy(x)[[0, -1]], BOX.kinetic_energy(v)[-1]


if __name__ == "__main__":
    for model in MODELS:
        print("{:6} {:.10f}, {:.10f}, {:.9f}".format(model, *energies(model)))
