"""Which drift makes two beams most unstable? Scan it, then look at that member's particles."""

import numpy as np

import picrom

case = {
    "plasma": {
        "wavenumber": 0.2,
        "amplitude": 0.001,
        "beams": [{"fraction": 0.5, "drift": "u"}, {"drift": "-u"}],
        "particles": 20000,
    },
    "parameters": {"u": {"min": 1, "max": 6}},
    "ensemble": {"members": 11},
    "time": {"end": 20, "step": 0.1},
}

results = picrom.run(case)
gain = results["field_energy"][-1] / results["field_energy"][0]
best = int(np.argmax(gain))
print(f"drift {results.parameters['u'][best]} gains most: a factor of {gain[best]:.0f} in energy")

with picrom.Solver(case) as solver:
    solver.advance(300)
    x, v = solver.state(best)
    print(f"at t = {solver.time}, {np.mean(np.abs(v) < 1):.0%} of its particles are slow")
