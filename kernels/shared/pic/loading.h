/* The inverse distribution functions that turn quantiles into positions and velocities. */
#ifndef PICROM_SHARED_LOADING_H
#define PICROM_SHARED_LOADING_H

#include "operations.h"
#include "shared/philox.h"
#include "shared/shapes.h"

struct quantiles {
    double x, v;
    double normal; /* the standard normal value at quantile v, which all members share */
};

/* Mirrors the bits of the index about the binary point. */
FORMULA double radical_inverse(uint64_t index)
{
    uint32_t bits = (uint32_t)index; /* no case has more particles */
    bits = (bits & 0x55555555u) << 1 | (bits >> 1 & 0x55555555u);
    bits = (bits & 0x33333333u) << 2 | (bits >> 2 & 0x33333333u);
    bits = (bits & 0x0f0f0f0fu) << 4 | (bits >> 4 & 0x0f0f0f0fu);
    bits = (bits & 0x00ff00ffu) << 8 | (bits >> 8 & 0x00ff00ffu);
    return (double)(bits << 16 | bits >> 16) * 0x1p-32;
}

#define GOLDEN_SECTION 0.618033988749894848205

/* The quantiles of x and v, without the normal value. `words` are the particle's four random words,
 * for random loading. */
FORMULA struct quantiles place_quantiles(const struct load_args *a, int64_t particle, int64_t count,
                                         const uint32_t *words)
{
    struct quantiles q = {((double)particle + 0.5) / (double)count, 0, 0};
    if (a->population.lattice) {
        q.v = q.x;
        q.x = ((double)particle + 0.5) * GOLDEN_SECTION;
        q.x -= floor(q.x);
    } else if (a->random) {
        q.x = uniform_of(words);
        q.v = uniform_of(words + 2);
    } else {
        q.v = radical_inverse((uint64_t)particle + 1);
    }
    return q;
}

FORMULA struct quantiles quantiles_of(const struct load_args *a, int64_t particle, int64_t count,
                                      const uint32_t *words)
{
    struct quantiles q = place_quantiles(a, particle, count, words);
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

/* Lattice loading draws its velocities from a Maxwellian that is this much wider, which puts more
 * particles in the tails, where waves resonate. Their weights make up for that. */
#define LATTICE_WIDENING 1.5

FORMULA double lattice_normal(int64_t particle, int64_t count)
{
    return LATTICE_WIDENING * normal_quantile(((double)particle + 0.5) / (double)count);
}

/* Up to a factor that all particles share. */
FORMULA double lattice_weight(int64_t particle, int64_t count)
{
    const double z = lattice_normal(particle, count);
    return exp(-z * z * (1 - 1 / (LATTICE_WIDENING * LATTICE_WIDENING)) / 2);
}

/* The velocity, over the cutoff, that has the same quantile in the shape as `normal` in a
 * Maxwellian. */
FORMULA double shape_quantile(const double *table, double normal)
{
    const double tail = erfc(fabs(normal) * ROOT_HALF) / 2,
                 *mass = table + (normal > 0 ? SHAPE_INTERVALS + 1 : 0);
    int low = 0;
    for (int step = SHAPE_INTERVALS / 2; step; step /= 2)
        if (mass[low + step] <= tail) low += step;
    const double share = (tail - mass[low]) / (mass[low + 1] - mass[low]),
                 v = shape_edge(low) + share * (shape_edge(low + 1) - shape_edge(low));
    return normal > 0 ? -v : v;
}

/* The angle 2 pi x / length below which lies the share `u` of the rippled density. */
FORMULA double rippled_angle(const struct ripple *ripples, int count, double u)
{
    double reach = 0;
    for (int k = 0; k < count; k++)
        reach += ripples[k].of_velocity ? 0 : 2 * fabs(ripples[k].amplitude) / ripples[k].mode;
    struct bracket angle = {TWO_PI * u - reach, TWO_PI * u + reach, TWO_PI * u};
    for (int i = 0; reach > 0 && i < MAX_REFINEMENTS; i++) {
        double excess = angle.guess - TWO_PI * u, density = 1;
        for (const struct ripple *r = ripples; r < ripples + count; r++) {
            if (r->of_velocity) continue;
            excess +=
                r->amplitude / r->mode * (sin(r->mode * angle.guess + r->phase) - sin(r->phase));
            density += r->amplitude * cos(r->mode * angle.guess + r->phase);
        }
        if (refine(&angle, excess, density, 1e-14 * TWO_PI)) break;
    }
    return angle.guess;
}

FORMULA bool same_density(const struct ripple *a, const struct ripple *b, int count)
{
    for (int k = 0; k < count; k++)
        if (!a[k].of_velocity && (a[k].amplitude != b[k].amplitude || a[k].phase != b[k].phase))
            return false;
    return true;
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

FORMULA void store_loaded(const struct load_args *a, int64_t slot, int64_t member, double x,
                          double v)
{
    const int64_t row = a->probes ? member : slot, column = a->probes ? slot : member;
    AT(a->x, row, column) = x;
    AT(a->v, row, column) = v;
}

/* The velocity that has the quantile of that normal value, in a beam of drift 0 and spread 1. */
FORMULA double population_unit(const struct population_start *p, double normal)
{
    if (p->lattice) normal *= LATTICE_WIDENING;
    return p->shape ? p->cutoff * shape_quantile(p->shape, normal) : normal;
}

FORMULA double rippled_velocity(const struct load_args *a, int64_t member, double unit,
                                double angle)
{
    const struct population_start *p = &a->population;
    double v = a->beams[member].drift + a->beams[member].spread * unit;
    for (int k = 0; k < p->ripple_count; k++) {
        const struct ripple *r = &p->ripples[member * p->ripple_count + k];
        if (r->of_velocity) v += r->amplitude * cos(r->mode * angle + r->phase);
    }
    return v;
}

FORMULA void load_population_slot(const struct load_args *a, int64_t slot, const uint32_t *words,
                                  int64_t first, int64_t end)
{
    const struct population_start *p = &a->population;
    const int64_t particle = load_particle(a, slot) - p->first;
    if (particle < 0 || particle >= p->count) return;
    const struct quantiles q = quantiles_of(a, particle, p->count, words);
    const double unit = population_unit(p, q.normal);
    double angle = 0;
    for (int64_t s = first; s < end; s++) {
        const struct ripple *ripples = p->ripples + s * p->ripple_count;
        if (s == first || !same_density(ripples, ripples - p->ripple_count, p->ripple_count))
            angle = rippled_angle(ripples, p->ripple_count, q.x);
        store_loaded(a, slot, s, angle / TWO_PI * a->mesh.cells,
                     rippled_velocity(a, s, unit, angle));
    }
}

/* Loads one particle of members first...end, which on a grid often share their amplitude. */
FORMULA void load_slot(const struct load_args *a, int64_t slot, const uint32_t *words,
                       int64_t first, int64_t end)
{
    if (a->population.count) {
        load_population_slot(a, slot, words, first, end);
        return;
    }
    const struct quantiles q = quantiles_of(a, load_particle(a, slot), a->mesh.total, words);
    double amplitude = NAN, x = 0;
    for (int64_t s = first; s < end; s++) {
        if (a->amplitudes[s] != amplitude) {
            amplitude = a->amplitudes[s];
            x = position_quantile(a, amplitude, q.x);
        }
        store_loaded(a, slot, s, x,
                     velocity_quantile(a->beams + s * a->beam_count, a->beam_count, q));
    }
}

#endif
