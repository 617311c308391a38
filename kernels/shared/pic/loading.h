/* The inverse distribution functions that turn quantiles into positions and velocities. */
#ifndef PICROM_SHARED_LOADING_H
#define PICROM_SHARED_LOADING_H

#include "operations.h"
#include "shared/philox.h"

#define TWO_PI 6.283185307179586476925
#define ROOT_HALF 0.707106781186547524401
#define NORMAL_PEAK 0.398942280401432677940

struct quantiles {
    double x, v;
    double normal; /* the standard normal value at quantile v, which all members share */
};

FORMULA double normal_quantile(double u)
{
    /* Abramowitz and Stegun's 26.2.23 is good to 4.5e-4, and each Halley step cubes that. */
    const double tail = fmin(u, 1 - u), t = sqrt(-2 * log(tail));
    double z = t - (2.515517 + t * (0.802853 + t * 0.010328)) /
                       (1 + t * (1.432788 + t * (0.189269 + t * 0.001308)));
    for (int i = 0; i < 2; i++) {
        const double step = (erfc(z * ROOT_HALF) / 2 - tail) / (NORMAL_PEAK * exp(-z * z / 2));
        z += step / (1 - z * step / 2);
    }
    return u < 0.5 ? -z : z;
}

FORMULA double radical_inverse(uint64_t index)
{
    double sum = 0, place = 0.5;
    for (; index; index >>= 1) {
        sum += (double)(index & 1) * place;
        place /= 2;
    }
    return sum;
}

/* `words` are the particle's four random words, for random loading. */
FORMULA struct quantiles quantiles_of(const struct load_args *a, int64_t particle,
                                      const uint32_t *words)
{
    struct quantiles q;
    q.x = a->random ? uniform_of(words) : ((double)particle + 0.5) / (double)a->mesh.total;
    q.v = a->random ? uniform_of(words + 2) : radical_inverse((uint64_t)particle + 1);
    q.normal = normal_quantile(q.v);
    return q;
}

struct bracket {
    double low, high, guess;
};

/* Takes a Newton step towards the root of an increasing function, or bisects if that step would
 * leave the bracket. Returns true once it has converged. */
FORMULA bool refine(struct bracket *b, double excess, double slope, double resolution)
{
    if (excess < 0)
        b->low = b->guess;
    else
        b->high = b->guess;
    const double step = excess / slope, newton = b->guess - step;
    if (fabs(step) <= resolution) {
        b->guess = newton;
        return true;
    }
    b->guess = newton > b->low && newton < b->high ? newton : b->low / 2 + b->high / 2;
    return b->high - b->low <= resolution;
}

enum { MAX_REFINEMENTS = 200 };

/* Solves phase + amplitude sin(phase) = 2 pi periods u. */
FORMULA double position_quantile(const struct load_args *a, double amplitude, double u)
{
    const double box = TWO_PI * a->periods, target = box * u;
    struct bracket phase = {target - fabs(amplitude), target + fabs(amplitude), target};
    for (int i = 0; i < MAX_REFINEMENTS; i++)
        if (refine(&phase, phase.guess - target + amplitude * sin(phase.guess),
                   1 + amplitude * cos(phase.guess), 1e-14 * box))
            break;
    return phase.guess / box * a->mesh.cells;
}

/* The cumulative distribution function of the beams at v, minus u. Whole beams and tails are summed
 * separately, which keeps the root accurate in the gap between two beams. */
FORMULA double mixture_excess(const struct maxwellian *beam, int beams, double v, double u,
                              double *density)
{
    double whole = 0, tails = 0;
    *density = 0;
    for (int b = 0; b < beams; b++, beam++) {
        const bool passed = v >= beam->drift;
        if (passed) whole += beam->fraction;
        if (beam->spread == 0) continue;
        const double z = fabs(v - beam->drift) / beam->spread;
        tails += (passed ? -0.5 : 0.5) * beam->fraction * erfc(z * ROOT_HALF);
        *density += beam->fraction * NORMAL_PEAK * exp(-z * z / 2) / beam->spread;
    }
    return whole - u + tails;
}

FORMULA double velocity_quantile(const struct maxwellian *beams, int count, struct quantiles q)
{
    /* The mixture's quantile lies between those of its beams. */
    struct bracket v = {INFINITY, -INFINITY, 0};
    double density, scale = 0;
    for (int64_t b = 0; b < count; b++) {
        const struct maxwellian *beam = &beams[b];
        const double own = beam->drift + beam->spread * q.normal;
        if (count == 1) return own;
        if (beam->spread == 0) { /* a cold beam is a jump, which Newton's method cannot find */
            const double excess = mixture_excess(beams, count, own, q.v, &density);
            if (excess >= 0 && excess < beam->fraction) return own;
        }
        v.low = fmin(v.low, own);
        v.high = fmax(v.high, own);
        v.guess += beam->fraction * own;
        scale = fmax(scale, fabs(beam->drift) + beam->spread);
    }
    for (int i = 0; i < MAX_REFINEMENTS; i++) {
        const double excess = mixture_excess(beams, count, v.guess, q.v, &density);
        if (refine(&v, excess, density, 1e-14 * scale)) break;
    }
    return v.guess;
}

FORMULA int64_t load_members(const struct load_args *a)
{
    return a->probes ? a->x.rows : a->x.columns;
}
FORMULA int64_t load_slots(const struct load_args *a)
{
    return a->probes ? a->x.columns : a->x.rows;
}
FORMULA int64_t load_particle(const struct load_args *a, int64_t slot)
{
    return a->probes ? a->probes[slot] : a->mesh.first + slot;
}

/* Loads one particle of members first...end, which on a grid often share their amplitude. */
FORMULA void load_slot(const struct load_args *a, int64_t slot, const uint32_t *words,
                       int64_t first, int64_t end)
{
    const struct quantiles q = quantiles_of(a, load_particle(a, slot), words);
    double amplitude = NAN, x = 0;
    for (int64_t s = first; s < end; s++) {
        if (a->amplitudes[s] != amplitude) {
            amplitude = a->amplitudes[s];
            x = position_quantile(a, amplitude, q.x);
        }
        const int64_t row = a->probes ? s : slot, column = a->probes ? slot : s;
        AT(a->x, row, column) = x;
        AT(a->v, row, column) = velocity_quantile(a->beams + s * a->beam_count, a->beam_count, q);
    }
}

#endif
