"""One set of particles, and files that hold it in the ways that the openPMD standard allows."""

import numpy as np
import openpmd_api as io
from scipy import constants
from scipy.special import ndtri

COUNT, BOX = 2000, 4 * np.pi
UNITS = {"density": 1e18, "temperature": 10}
SPEED = np.sqrt(constants.e * UNITS["temperature"] / constants.m_e)
LENGTH = np.sqrt(constants.epsilon_0 * UNITS["temperature"] / UNITS["density"] / constants.e)

# A Maxwellian with a ripple of 0.1 at the wavenumber 0.5, which lies in the weights.
X = (np.arange(COUNT) + 0.5) * BOX / COUNT
V = ndtri(np.random.default_rng(0).permutation(COUNT) / COUNT + 0.5 / COUNT)
WEIGHTS = 1 + 0.1 * np.cos(X / 2)
KINETIC_ENERGY = BOX * np.average(V**2, weights=WEIGHTS) / 2
MOMENTUM = BOX * np.average(V, weights=WEIGHTS)
MODE1 = 0.2


def store(component, values, unit=1.0, constant=False):
    values = np.ascontiguousarray(np.broadcast_to(values, COUNT))
    component.reset_dataset(io.Dataset(values.dtype, values.shape))
    if constant:
        component.make_constant(values[0].item())
    else:
        component.store_chunk(values.copy())
    component.unit_SI = unit


class RandomLayout:
    """Writes a file. `keys` is what the case must state, by the cause that a refusal must name."""

    def __init__(self, chance, folder):
        self.chance, self.keys = chance, {}
        self.is_si = chance.random() < 0.7
        if self.is_si:
            self.keys["plasma.units"] = UNITS
        in_one_file = chance.random() < 0.7
        series = io.Series(str(folder / ("p.h5" if in_one_file else "p_%T.h5")), io.Access.create)
        series.particles_path = chance.choice(["particles/", "species/"])
        wanted, *others = chance.sample([0, 7, 100, 2500], chance.choice([1, 1, 2, 3]))
        self.name = "p.h5" if in_one_file else f"p_{wanted}.h5"
        if others and in_one_file:
            self.keys["plasma.file_iteration"] = wanted
        self.axis, self.is_wide = chance.choice("xyz"), chance.random() < 0.3
        if self.is_wide:
            self.keys["plasma.file_axis"] = self.axis
        name = chance.choice(["electrons", "e"])
        for iteration in (wanted, *others):
            self.write(
                series.iterations[iteration].particles[name], V * (1 + (iteration != wanted))
            )
        series.close()

    def write_scaled(self, record, key, values, weights, constant=False):
        """In a random unit, and perhaps for whole macroparticles."""
        if "macroWeighted" not in record.attributes:
            record.set_attribute("macroWeighted", np.uint32(self.chance.random() < 0.5))
            record.set_attribute("weightingPower", 1.0)
        whole = record.get_attribute("macroWeighted")
        unit = self.chance.choice([1, float(np.abs(values).max()) or 1, 0.37])
        store(record[key], values * (weights if whole else 1) / unit, unit, constant and not whole)

    def write_positions(self, species, axis, x):
        cell = BOX / 32 * (LENGTH if self.is_si else 1)
        kind = self.chance.choice(["none", "constant", "cells"])
        offset = {"none": 0.0, "constant": -40.0, "cells": np.floor(x / cell).astype(np.int32)}[
            kind
        ]
        unit = self.chance.choice([1.0, cell])
        inside = (x - offset * cell) / unit
        store(species["position"][axis], inside, unit, np.ndim(x) == 0)
        store(species["positionOffset"][axis], offset, cell, np.ndim(offset) == 0)

    def write(self, species, v):
        chance, scalar = self.chance, io.Record_Component.SCALAR
        length, speed, mass = (LENGTH, SPEED, constants.m_e) if self.is_si else (1, 1, 1)
        column = UNITS["density"] * BOX * LENGTH / COUNT
        weights = WEIGHTS * (column if self.is_si else chance.choice([1, 7e10]))
        store(species["weighting"][scalar], weights)
        for axis in "xyz":
            if axis == self.axis:
                self.write_positions(species, axis, (X + BOX * chance.choice([0, -1, 3])) * length)
            elif self.is_wide:
                self.write_positions(species, axis, X[::-1] * length / 3)
            elif chance.random() < 0.5:
                self.write_positions(species, axis, np.float64(chance.choice([0, length])))
            own = v if axis == self.axis else 3 * v[::-1]
            self.write_scaled(species["momentum"], axis, own * mass * speed, weights)
        if chance.random() < 0.7:
            self.write_scaled(species["mass"], scalar, np.float64(mass), weights, constant=True)
        if chance.random() < 0.5:
            charge = np.float64(-constants.e if self.is_si else -1)
            self.write_scaled(species["charge"], scalar, charge, weights, constant=True)
        if chance.random() < 0.3:
            store(species["id"][scalar], np.arange(COUNT, dtype=np.uint64))
