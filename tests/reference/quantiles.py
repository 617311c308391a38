"""Quantiles of the standard normal distribution, to more digits than a double holds.

The test allows a few roundings only, so a library's double is not good enough to judge it. This
bisects the distribution function in decimal arithmetic of 80 digits, from the series

    1/2 + exp(-x^2 / 2) / sqrt(2 pi) (x + x^3 / 3 + x^5 / (3 * 5) + ...).
"""

from decimal import Decimal, localcontext

PROBABILITIES = ("0.975", "1e-15")
PI = Decimal("3.14159265358979323846264338327950288419716939937510")


def distribution(x):
    total, term = 0, x
    for odd in range(3, 1000, 2):
        total += term
        term *= x * x / odd
    return Decimal("0.5") + (-x * x / 2).exp() / (2 * PI).sqrt() * total


def normal_quantile(probability):
    with localcontext() as context:
        context.prec = 80
        low, high = Decimal(-10), Decimal(10)
        for _ in range(90):
            middle = (low + high) / 2
            if distribution(middle) < Decimal(probability):
                low = middle
            else:
                high = middle
        return low


if __name__ == "__main__":
    for probability in PROBABILITIES:
        print(f"{probability}: {normal_quantile(probability):.20f}")
