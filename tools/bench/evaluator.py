"""Times what a call of an Evaluator costs beside its solves, on one thread.

usage: evaluator.py
"""

import statistics
import time

import numpy as np

import picrom

CASE = {
    "plasma": {"wavenumber": "k", "amplitude": 0.05},
    "parameters": {"k": {"min": 0.4, "max": 0.5}},
    "time": {"end": 10},
    "quantities": [{"name": "mean", "of": "field_energy", "take": "mean"}],
}
POINTS = np.linspace(0.4, 0.5, 64)


def main() -> None:
    evaluate = picrom.Evaluator(CASE, threads=1)
    solves, calls = [], []
    for _ in range(15):
        began = time.perf_counter()
        evaluate(k=POINTS)["mean"]
        middle = time.perf_counter()
        for point in POINTS:
            evaluate(k=point)["mean"]
        solves.append(1e3 * (middle - began) / len(POINTS))
        calls.append(1e3 * (time.perf_counter() - middle) / len(POINTS) - solves[-1])
    print("| what | ms |\n|---|---|")
    print(f"| a solve of an Evaluator, in a batch | {statistics.median(solves):.2f} |")
    print(f"| a call, beside its solves | {statistics.median(calls):.2f} |")


if __name__ == "__main__":
    main()
