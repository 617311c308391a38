"""Seeded random plasmas with their true roots, on which the fit of rates is judged."""

import numpy as np
from scipy.special import wofz

TWO_BEAMS = [{"fraction": "f", "drift": "u", "spread": "s"}, {"drift": "w", "spread": "r"}]
IONS = {"name": "ions", "charge": 1, "mass": "mu", "beams": [{"spread": "r"}]}
# The ranges of each kind. The first beam has the fraction f, the drift u and the spread s. The
# second has the drift w and the spread r, or is ions of the mass mu.
KINDS = {
    "drifting": {"k": (0.2, 0.8), "u": (-3, 3), "s": (0.7, 1.2)},
    "streams": {
        "k": (0.1, 0.6),
        "u": (0.5, 4),
        "w": (-4, -0.5),
        "s": (0.3, 1.1),
        "r": (0.3, 1.1),
        "f": (0.3, 0.7),
    },
    "bump": {"k": (0.15, 0.5), "u": (3, 6), "s": (0.2, 0.8), "f": (0.01, 0.2), "w": 0, "r": 1},
    "cold_streams": {
        "k": (0.3, 1),
        "u": (0.5, 2.5),
        "w": (-2.5, -0.5),
        "f": (0.2, 0.8),
        "s": 0,
        "r": 0,
    },
    "cold_beam": {"k": (0.15, 0.6), "u": (-6, -2), "f": (0.02, 0.3), "s": 0, "w": 0, "r": 1},
    "ion_sound": {"k": (0.3, 0.9), "u": (0, 2), "mu": (16, 50), "r": (0.03, 0.09), "s": 1},
    "buneman": {"k": (0.4, 1), "u": (0.8, 2), "mu": (16, 100), "s": (0.1, 0.3), "r": 0},
}
# The loading, the amplitude and the particles.
STARTS = [
    ("lattice", 0.001, 50000),
    ("lattice", 0.001, 20000),
    ("lattice", 0.03, 20000),
    ("hammersley", 0.01, 30000),
    ("independent", 0.03, 30000),
    ("independent", 0.003, 30000),
]


def case_of(kind, start, members, seed):
    loading, amplitude, particles = start
    numbers = {
        n: dict(zip(("min", "max"), r if isinstance(r, tuple) else (r, r), strict=True))
        for n, r in KINDS[kind].items()
    }
    ripple = [{"amplitude": amplitude}]
    species = [
        {
            "beams": TWO_BEAMS if "f" in numbers else [{"drift": "u", "spread": "s"}],
            "perturbations": ripple,
        }
    ]
    if "mu" in numbers:
        species.append(IONS | {"perturbations": ripple})
    return {
        "seed": seed,
        "plasma": {
            "wavenumber": "k",
            "loading": loading,
            "particles": particles,
            "species": species,
        },
        "parameters": numbers,
        "ensemble": {"design": "random", "members": members},
        "time": {"end": 100 if "mu" in numbers else 50, "step": 0.1},
        "quantities": ["growth_rate", "frequency"],
        "output": {"checkpoint_seconds": 0, "csv_members": 0},
    }


def beams_of(values):
    """Each beam's squared plasma frequency, drift and spread."""
    first = values.get("f", 1)
    second = 1 / values["mu"] if "mu" in values else 1 - first
    return [(first, values["u"], values["s"]), (second, values.get("w", 0), values.get("r", 1))]


def dielectric(root, k, beams):
    total = 1 + 0j * root
    for square, drift, spread in beams:
        if spread:
            z = (root - k * drift) / (np.sqrt(2) * k * spread)
            total += square * (1 + 1j * np.sqrt(np.pi) * z * wofz(z)) / (k * spread) ** 2
        else:
            total -= square / (root - k * drift) ** 2
    return total


def true_roots(k, beams):
    """Those that the secant method finds from a fine grid, the most unstable first."""
    real = np.append(np.linspace(-6, 6, 121), np.linspace(-0.3, 0.3, 31))
    old = (real[:, None] + 1j * np.array([0.4, 0.1, 0.02, -0.02, -0.15, -0.5, -1])).ravel()
    new = old + 1e-3
    with np.errstate(all="ignore"):
        for _ in range(60):
            value = dielectric(new, k, beams)
            step = np.nan_to_num(value * (new - old) / (value - dielectric(old, k, beams)))
            old, new = new, new - step / np.maximum(1, abs(step) / 0.2)
        found = np.unique(np.round(new[abs(dielectric(new, k, beams)) < 1e-9], 7))
    return found[np.argsort(-found.imag, kind="stable")]
