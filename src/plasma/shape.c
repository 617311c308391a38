#include "shape.h"

#include "shared/shapes.h"

/* The midpoint rule. It never asks for v = 0 or the cutoff, where a formula may be singular. */
struct shape_facts shape_tabulate(const struct beam *beam, struct ensemble ensemble, int64_t member,
                                  double *table)
{
    double *from_right = table + SHAPE_INTERVALS + 1, low = -beam->cutoff, first = 0, second = 0;
    struct shape_facts facts = {.fault = NAN};
    table[0] = from_right[0] = 0;
    for (int k = 0; k < SHAPE_INTERVALS; k++) {
        const double high = beam->cutoff * shape_edge(k + 1), v = (low + high) / 2,
                     mass = expression_at(beam->shape, ensemble, member, v) * (high - low);
        if (!(mass >= 0 && isfinite(mass)) && !(fabs(facts.fault) < fabs(v))) facts.fault = v;
        table[k + 1] = table[k] + mass;
        from_right[SHAPE_INTERVALS - k] = mass;
        first += mass * v;
        second += mass * v * v;
        low = high;
    }
    facts.mass = table[SHAPE_INTERVALS];
    for (int k = 0; k < SHAPE_INTERVALS; k++) from_right[k + 1] += from_right[k];
    for (int k = 0; k < SHAPE_DOUBLES; k++) table[k] /= facts.mass;
    facts.mean = first / facts.mass;
    facts.std = sqrt(fmax(0, second / facts.mass - facts.mean * facts.mean));
    return facts;
}

double shape_table_error(const struct beam *beam, struct ensemble ensemble, int64_t member,
                         struct shape_facts facts)
{
    enum { PARTS = 32 }; /* of each interval */
    double mass = 0, square = 0;
    for (int k = 0; k < SHAPE_INTERVALS; k++) {
        const double low = beam->cutoff * shape_edge(k),
                     width = (beam->cutoff * shape_edge(k + 1) - low) / PARTS;
        for (int part = 0; part < PARTS; part++) {
            const double v = low + (part + 0.5) * width,
                         own = width * expression_at(beam->shape, ensemble, member, v);
            if (!isfinite(own)) continue;
            mass += own;
            square += own * (v - facts.mean) * (v - facts.mean);
        }
    }
    /* The loading spreads each interval's mass evenly over it, which widens a narrow shape. */
    const double finest = beam->cutoff * shape_edge(SHAPE_INTERVALS / 2 + 1),
                 loaded = facts.std * facts.std + finest * finest / 12;
    return fmax(fabs(facts.mass / mass - 1), fabs(loaded / (square / mass) - 1));
}

/* With v = cutoff / s, each tail is an integral over s from 0 to 1. */
double shape_beyond_cutoff(const struct beam *beam, struct ensemble ensemble, int64_t member)
{
    enum { POINTS = 128 };
    double sum = 0;
    for (int k = -POINTS; k < POINTS; k++) {
        const double s = (k + 0.5) / POINTS,
                     value = expression_at(beam->shape, ensemble, member, beam->cutoff / s);
        if (value > 0 && isfinite(value)) sum += value * beam->cutoff / (s * s) / POINTS;
    }
    return sum;
}

bool shape_is_shared(const struct beam *beam, struct ensemble ensemble, int64_t member,
                     int64_t other)
{
    const unsigned used = expression_parameters(beam->shape);
    for (int j = 0; used >> j; j++)
        if (used >> j & 1 &&
            ensemble_value(ensemble, member, j) != ensemble_value(ensemble, other, j))
            return false;
    return true;
}
