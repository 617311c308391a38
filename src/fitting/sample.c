#include "sample.h"

/* Strengths that span less than this factor gain nothing from scaling. */
#define WIDE_SPAN 4.0

struct sample sample_thinned(struct sample s, int64_t rows)
{
    s.skip = ceil_div(s.counted, rows) | 1; /* odd, since a state alternates between x and v */
    s.values.rows = s.counted = ceil_div(s.counted, s.skip);
    return s;
}

static int64_t counted_parts(const struct sample *s)
{
    return s->counted * parts_per_row(s->fitting);
}

static void fill_node(const struct data *d, int64_t node)
{
    const struct sample *s = &d->sample;
    const int64_t width = parts_per_row(s->fitting), solve = d->solves[node];
    double *parts = &AT(d->parts, 1, node);
    for (int64_t i = 0; i < d->parts.rows - 1; i++) {
        const int64_t row = i / width * s->skip;
        parts[i] = part_of(s->fitting, AT(s->values, row, solve),
                           width > 1 ? AT(s->sizes, row, solve) : 0, i % width);
    }
    const double strength = d->strengths[node] = sqrt(dot(parts, parts, counted_parts(s)));
    for (int64_t i = 0; d->scaled && i < d->parts.rows - 1; i++) parts[i] /= strength;
    AT(d->parts, 0, node) = d->scaled ? log(strength) : strength;
}

struct data data_create(struct arena *arena, struct sample sample, struct matrix points,
                        bool scaled)
{
    struct data d = {sample, scaled, .solves = arena_host(arena, points.columns, sizeof *d.solves)};
    int64_t count = 0;
    for (int64_t k = 0; d.solves && k < points.columns; k++)
        if (!isnan(AT(sample.values, 0, k))) d.solves[count++] = k;
    d.points = arena_host_matrix(arena, points.rows, count);
    d.parts =
        arena_host_matrix(arena, 1 + sample.values.rows * parts_per_row(sample.fitting), count);
    d.strengths = arena_host(arena, count, sizeof *d.strengths);
    for (int64_t node = 0; arena_ready(arena) && node < count; node++) {
        for (int64_t j = 0; j < points.rows; j++)
            AT(d.points, j, node) = AT(points, j, d.solves[node]);
        fill_node(&d, node);
        d.typical = hypot(d.typical, d.strengths[node] / sqrt((double)count));
    }
    return d;
}

bool data_may_scale(const struct data *d)
{
    double weakest = INFINITY, strongest = 0;
    for (int64_t node = 0; node < d->parts.columns; node++) {
        weakest = fmin(weakest, d->strengths[node]);
        strongest = fmax(strongest, d->strengths[node]);
    }
    return !d->sample.pooled && weakest > 0 && strongest > WIDE_SPAN * weakest;
}

double data_error(const struct data *d, int64_t node, const double *residual, double gain,
                  double *misses)
{
    const double *parts = &AT(d->parts, 0, node),
                 factor = d->scaled ? exp(fmin(-gain * residual[0], 20)) : 1;
    const bool squared = d->sample.fitting == FIT_ROOT;
    const int64_t counted = counted_parts(&d->sample);
    double misfit = 0, norm = 0;
    for (int64_t i = 1; i < d->parts.rows; i++) {
        const double guess = factor * (parts[i] - gain * residual[i]),
                     wanted = squared ? parts[i] * parts[i] : parts[i],
                     miss = (squared ? guess * guess : guess) - wanted;
        if (misses) misses[i - 1] = guess - parts[i];
        if (i > counted) continue;
        misfit += miss * miss;
        norm += wanted * wanted;
    }
    if (d->sample.pooled || norm == 0) norm = pow(d->typical, squared ? 4 : 2);
    return misfit > 0 ? misfit / norm : misfit;
}
