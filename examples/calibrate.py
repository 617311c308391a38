"""Which amplitude and thermal speed gave this noisy trace of the field energy?

auto solves a few dozen members, and emcee then samples its surrogate thousands of times. The
likelihood counts three errors: the instrument's, the surrogate's, and the noise of the particles.

usage: calibrate.py [TRUTHS]     (needs `pip install emcee`)
"""

import sys
from typing import Any

import emcee
import numpy as np
from numpy.typing import NDArray

import picrom

Array = NDArray[np.float64]

RANGES = {"alpha": (0.3, 0.5), "sigma": (0.8, 1.2)}
LOW, HIGH = np.array(list(RANGES.values())).T
CASE: dict[str, Any] = {
    "plasma": {
        "wavenumber": 0.5,
        "amplitude": "alpha",
        "beams": [{"spread": "sigma"}],
        "particles": 10000,
        "loading": "lattice",
    },
    "parameters": {name: {"min": low, "max": high} for name, (low, high) in RANGES.items()},
    "ensemble": {"design": "sobol", "members": 400},
    "verify": {"members": 10},  # so that auto fits a few solves, however cheap they are
    "mesh": {"cells": 32},
    "time": {"end": 10, "step": 0.1},
    "output": {"every": 0.5, "modes": 0},
}
# The experiment is a plasma of random particles, and each of its members has others.
NOISY = {"plasma.loading": "independent", "ensemble.design": "random"}
INSTRUMENT = 0.01  # its error in the root of the energy, in which all noise is nearly Gaussian


def root_and_error(model: picrom.Results, points: Array) -> tuple[Array, Array]:
    """Each has a row for each point and a column for each time."""
    prediction = model.predict(**dict(zip(RANGES, points.T, strict=True)))
    error, energy = prediction.errors["field_energy"].T, prediction["field_energy"].T
    return np.sqrt(energy), np.sqrt(energy + error) - np.sqrt(energy)


def particle_noise(model: picrom.Results, point: Array) -> tuple[Array, Array]:
    """Its mean and its covariance near a point. Each particle stays, so the times are related."""
    there = {name: {"min": x, "max": x} for name, x in zip(RANGES, point, strict=True)}
    noisy = picrom.run(CASE, NOISY | {"parameters": there, "ensemble.members": 200})
    misses = np.sqrt(noisy["field_energy"].T) - root_and_error(model, point[None])[0]
    count, times = misses.shape
    # A covariance from so few members is itself uncertain (Dodelson and Schneider, 2013).
    widening = (count - 1) / (count - times - 2) * (1 + times / (count - times))
    return misses.mean(axis=0), widening * np.cov(misses.T)


def sample(model: picrom.Results, trace: Array, seed: int) -> Array:
    """Draws from the posterior, under a prior that is flat over the fitted range."""
    trials = np.random.default_rng(seed).uniform(LOW, HIGH, (2000, len(RANGES)))
    nearest = np.argmin(np.sum((root_and_error(model, trials)[0] - trace) ** 2, axis=1))
    bias, covariance = particle_noise(model, trials[nearest])

    def log_posterior(points: Array) -> Array:
        root, error = root_and_error(model, np.clip(points, LOW, HIGH))
        total = covariance + np.eye(len(trace)) * (INSTRUMENT**2 + error[:, None] ** 2)
        misses = trace - bias - root
        square = np.sum(misses * np.linalg.solve(total, misses[..., None])[..., 0], axis=1)
        inside = np.all((points >= LOW) & (points <= HIGH), axis=1)
        return np.where(inside, -(square + np.linalg.slogdet(total)[1]) / 2, -np.inf)

    start = trials[np.argsort(log_posterior(trials))[-16:]]
    sampler = emcee.EnsembleSampler(len(start), len(RANGES), log_posterior, vectorize=True)
    sampler.run_mcmc(emcee.State(start, random_state=np.random.RandomState(seed).get_state()), 800)
    return np.array(sampler.get_chain(discard=100, flat=True))


def main(truths: int) -> None:
    model = picrom.run(CASE, {"model": "auto", "tolerance": 0.01})
    print(f"the surrogate comes from {model.summary['full_solves']} full solves")
    experiments = picrom.run(CASE, NOISY | {"seed": 1, "ensemble.members": truths})
    held = np.zeros(len(RANGES), int)
    for seed in range(truths):
        truth = np.array([experiments.parameters[name][seed] for name in RANGES])
        trace = np.sqrt(experiments["field_energy"][:, seed])
        trace += np.random.default_rng(1000 + seed).normal(0, INSTRUMENT, trace.shape)
        draws = sample(model, trace, seed)
        low, high = np.quantile(draws, [0.025, 0.975], axis=0)
        held += (low <= truth) & (truth <= high)
        for j, name in enumerate(RANGES):
            print(f"{name} is {truth[j]:.4f}, and its 95% interval {low[j]:.4f} to {high[j]:.4f}")
    for name, count in zip(RANGES, held, strict=True):
        print(f"{count} of {truths} intervals hold {name}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1)
