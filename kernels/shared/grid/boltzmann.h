/* The field of a plasma with Boltzmann electrons.
 *
 * With psi the potential over their temperature, their density is Q exp(psi), and
 * exp(psi) - 1 - D psi'' is the species' charge less its mean Q, over Q. D is the square of their
 * Debye length. Newton's method solves this in differences of tenth order. Each correction takes
 * Numerov's three points instead, and so solves a cyclic tridiagonal system. */
#ifndef PICROM_BOLTZMANN_H
#define PICROM_BOLTZMANN_H

#include "work.h"

#define NUMEROV (1.0 / 12)
/* The last correction is below this share of psi, and what is left is a seventh of that at most. */
#define FIELD_TOLERANCE 1e-8
/* The system is factored again after a correction of over this size. */
#define STALE_FACTORS 0.02
enum { MAX_CORRECTIONS = 80 };

/* These follow the arrays of `struct grid_work`. The first three have room to wrap around. */
struct electrons {
    double *psi, *excess, *residual; /* the second is exp(psi) - 1 */
    double *change;
    double *lower, *pivots, *upper,
        *corner; /* the factors; the last is the response to the last cell */
    double *debye_square;
};

FORMULA struct electrons electrons_at(const struct evolve_args *a, struct grid_work w)
{
    const int64_t size = a->cells + 2 * (int64_t)HALF_INTEGRAL;
    double *first = w.moments + GRID_SUMS * a->species_count * a->cells + HALF_INTEGRAL;
    const struct electrons e = {first,
                                first + size,
                                first + 2 * size,
                                first + 3 * size,
                                first + 4 * size,
                                first + 5 * size,
                                first + 6 * size,
                                first + 7 * size,
                                first + 8 * size};
    return e;
}

FORMULA double slope_at(const double *v)
{
    return (2100 * (v[1] - v[-1]) - 600 * (v[2] - v[-2]) + 150 * (v[3] - v[-3]) -
            25 * (v[4] - v[-4]) + 2 * (v[5] - v[-5])) *
           (1.0 / 2520);
}

FORMULA double curvature_at(const double *v)
{
    return (42000 * (v[1] + v[-1]) - 6000 * (v[2] + v[-2]) + 1000 * (v[3] + v[-3]) -
            125 * (v[4] + v[-4]) + 8 * (v[5] + v[-5]) - 73766 * v[0]) *
           (1.0 / 25200);
}

/* For sizes up to 1. Unlike expm1(), a compiler can vectorise it. */
FORMULA double small_expm1(double x)
{
    x *= 1.0 / 16;
    double y =
        x *
        (1 +
         x * (1.0 / 2 +
              x * (1.0 / 6 +
                   x * (1.0 / 24 + x * (1.0 / 120 +
                                        x * (1.0 / 720 + x * (1.0 / 5040 + x * (1.0 / 40320))))))));
    y *= 2 + y;
    y *= 2 + y;
    y *= 2 + y;
    return y * (2 + y);
}

/* Thomas's elimination, in which the last cell stays unknown until the end. One thread does it. */
FORMULA void factor_system(struct electrons e, int64_t cells, double debye_square)
{
    const int64_t last = cells - 1;
    const double side = NUMEROV - debye_square, middle = 1 - 2 * side;
    double upper = 0, corner = -1;
    ROLLED
    for (int64_t i = 0; i < last; i++) {
        const double before = side + NUMEROV * e.excess[i ? i - 1 : last];
        const double pivot = e.pivots[i] =
            1 / (middle + (1 - 2 * NUMEROV) * e.excess[i] - before * upper);
        e.lower[i] = before * pivot;
        e.upper[i] = upper = (side + NUMEROV * e.excess[i + 1]) * pivot;
        e.corner[i] = corner *= -before * pivot;
    }
    e.corner[last] = corner = 1;
    ROLLED
    for (int64_t i = last - 1; i >= 0; i--)
        e.corner[i] = corner = -e.corner[i] - e.upper[i] * corner;
    e.lower[last] = side + NUMEROV * e.excess[last - 1];
    e.upper[last] = side + NUMEROV * e.excess[0];
    e.pivots[last] = 1 / (middle + (1 - 2 * NUMEROV) * e.excess[last] +
                          e.lower[last] * e.corner[last - 1] + e.upper[last] * e.corner[0]);
}

FORMULA void substitute(struct electrons e, int64_t last)
{
    double value = 0;
    ROLLED
    for (int64_t i = 0; i < last; i++) e.change[i] = value = e.change[i] - e.lower[i] * value;
    value = 0;
    ROLLED
    for (int64_t i = last - 1; i >= 0; i--) e.change[i] = value = e.change[i] - e.upper[i] * value;
    e.change[last] -= e.pivots[last] * (e.lower[last] * e.change[last - 1] + e.upper[last] * value);
}

/* From the residual to the change in psi that removes it. */
FORMULA void solve_system(struct electrons e, int64_t cells)
{
    wrap_around(e.residual, cells);
    TEAM_FOR (i, cells)
        e.change[i] = e.pivots[i] * (NUMEROV * (e.residual[i - 1] + e.residual[i + 1]) +
                                     (1 - 2 * NUMEROV) * e.residual[i]);
    team_sync();
    if (!THREAD_INDEX) substitute(e, cells - 1);
    team_sync();
    const double of_last = e.change[cells - 1];
    TEAM_FOR (i, cells - 1) e.change[i] += of_last * e.corner[i];
}

FORMULA double largest_size(const double *values, int64_t count)
{
    double largest = 0;
    TEAM_FOR (i, count) largest = fabs(values[i]) > largest ? fabs(values[i]) : largest;
    return team_max(largest);
}

/* The density grows far more than in proportion to psi, so a rise is cut to nearly its logarithm.
 */
FORMULA void apply_change(struct electrons e, int64_t cells)
{
    TEAM_FOR (i, cells) {
        const double wanted = e.change[i], eased = wanted / (1 + (wanted + fabs(wanted)) / 4);
        const double change =
            eased / (1 + (fabs(eased) - 1 + fabs(fabs(eased) - 1)) / 2); /* from -1 to 1 */
        e.psi[i] += change;
        e.excess[i] += (1 + e.excess[i]) * small_expm1(change);
    }
    wrap_around(e.psi, cells);
}

/* Leaves the whole charge in `charge`, with that of the electrons. It always starts from a flat
 * psi, so that no state lies outside f. */
FORMULA void solve_boltzmann(const struct evolve_args *a, int64_t member, struct grid_work w)
{
    const int64_t cells = a->cells;
    const struct electrons e = electrons_at(a, w);
    const double temperature = a->temperatures[member], scale = 1 / find_charge(a, member, w),
                 debye_square = temperature * scale;
    double change = INFINITY, size = 0;
    TEAM_FOR (i, cells) e.psi[i] = e.excess[i] = 0;
    if (!THREAD_INDEX) *e.debye_square = debye_square;
    wrap_around(e.psi, cells);
    ROLLED
    for (int n = 0; n < MAX_CORRECTIONS && change > FIELD_TOLERANCE * size; n++) {
        if (change > STALE_FACTORS && !THREAD_INDEX) factor_system(e, cells, debye_square);
        TEAM_FOR (i, cells)
            e.residual[i] =
                scale * w.charge[i] - e.excess[i] + debye_square * curvature_at(e.psi + i);
        solve_system(e, cells);
        change = largest_size(e.change, cells);
        size = n ? size : change;
        apply_change(e, cells);
    }
    TEAM_FOR (i, cells) w.field[i] = -temperature * slope_at(e.psi + i);
    TEAM_FOR (i, cells) w.charge[i] = -temperature * curvature_at(e.psi + i);
    team_sync();
}

/* A flux of charge lowers the field by its own size, but for what the electrons screen. This leaves
 * the rest in `flux`, which must have room to wrap around. */
FORMULA void screen_flux(const struct evolve_args *a, struct grid_work w, double *flux)
{
    const struct electrons e = electrons_at(a, w);
    const double debye_square = *e.debye_square;
    wrap_around(flux, a->cells);
    TEAM_FOR (i, a->cells) e.residual[i] = slope_at(flux + i);
    solve_system(e, a->cells);
    wrap_around(e.change, a->cells);
    TEAM_FOR (i, a->cells) flux[i] = -debye_square * slope_at(e.change + i);
}

/* The mean of the excess is 0, and taking it off keeps the digits of a small wave's energy. */
FORMULA void record_electrons(const struct evolve_args *a, int64_t member, struct grid_work w,
                              double *record)
{
    const struct electrons e = electrons_at(a, w);
    double sum = 0;
    TEAM_FOR (i, a->cells) sum += e.psi[i] - e.excess[i] + e.psi[i] * e.excess[i];
    sum = team_sum(sum);
    if (THREAD_INDEX) return;
    const double temperature = a->temperatures[member];
    record[grid_record_size(a->cells, a->species_count) - 1] =
        temperature * temperature / *e.debye_square * sum;
}

#endif
