#include "ensemble.h"

#include "formulas/loading.h"

struct split {
    int parts;
    int64_t trial[MAX_PARAMETERS];
    int64_t *best;
    double imbalance;
};

/* Tries every falling sequence of factors for the parts from `part` on. */
static void try_factors(struct split *split, int part, int64_t rest, int64_t ceiling)
{
    if (part == split->parts) {
        double imbalance = 0;
        for (int j = 0; j < part; j++) imbalance += pow(log((double)split->trial[j]), 2);
        if (rest > 1 || imbalance >= split->imbalance) return;
        split->imbalance = imbalance;
        memcpy(split->best, split->trial, (size_t)part * sizeof *split->best);
        return;
    }
    for (int64_t small = 1; small * small <= rest; small++) {
        if (rest % small) continue;
        const int64_t pair[2] = {small, rest / small};
        for (int i = 0; i < 1 + (pair[1] > pair[0]); i++) {
            if (pair[i] > ceiling || (pair[i] == 1 && rest > 1)) continue;
            split->trial[part] = pair[i];
            try_factors(split, part + 1, rest / pair[i], pair[i]);
        }
    }
}

void split_evenly(int64_t count, int parts, int64_t *factors)
{
    try_factors(&(struct split){.parts = parts, .best = factors, .imbalance = INFINITY}, 0, count,
                count);
}

double sobol(int64_t index, int dimension)
{
    /* Primitive polynomials and first direction numbers, from S. Joe and F. Y. Kuo, SIAM J. Sci.
     * Comput. 30 (2008). */
    static const struct {
        int degree, polynomial, first[6];
    } table[MAX_PARAMETERS] = {
        {0, 1, {0}},
        {1, 3, {1}},
        {2, 7, {1, 3}},
        {3, 11, {1, 3, 1}},
        {3, 13, {1, 1, 1}},
        {4, 19, {1, 1, 3, 3}},
        {4, 25, {1, 3, 5, 13}},
        {5, 37, {1, 1, 5, 5, 17}},
        {5, 41, {1, 1, 5, 5, 5}},
        {5, 47, {1, 1, 7, 11, 19}},
        {5, 55, {1, 1, 5, 1, 1}},
        {5, 59, {1, 1, 1, 3, 11}},
        {5, 61, {1, 3, 5, 5, 31}},
        {6, 67, {1, 3, 3, 9, 7, 49}},
        {6, 91, {1, 1, 1, 15, 21, 21}},
        {6, 97, {1, 3, 1, 13, 27, 49}},
    };
    const int degree = table[dimension].degree;
    const uint32_t gray = (uint32_t)(index ^ index >> 1);
    uint32_t m[32], point = 0;
    for (int k = 0; k < 32 && gray >> k; k++) {
        m[k] = degree == 0 ? 1 : k < degree ? (uint32_t)table[dimension].first[k] : m[k - degree];
        for (int j = 1; k >= degree && j <= degree; j++)
            if (table[dimension].polynomial >> (degree - j) & 1) m[k] ^= m[k - j] << j;
        if (gray >> k & 1) point ^= m[k] << (31 - k);
    }
    return point * 0x1p-32;
}

/* Where in its range, from 0 to 1, a member has a parameter. */
static double design_point(const struct settings *s, int64_t member, int parameter)
{
    if (s->derived.design == DESIGN_RANDOM)
        return uniform((uint64_t)s->seed, STREAM_DESIGN,
                       (uint64_t)(member * MAX_PARAMETERS + parameter));
    if (s->derived.design == DESIGN_SOBOL) /* centred in its stratum, so that none is at a corner */
        return sobol(member, parameter) + 0.5 / exp2(ceil(log2((double)s->derived.members)));
    for (int j = s->parameter_count - 1; j > parameter; j--) member /= s->derived.grid[j];
    const int64_t points = s->derived.grid[parameter];
    return points == 1 ? 0.5 : (double)(member % points) / (double)(points - 1);
}

struct ensemble ensemble_design(const struct settings *settings, struct arena *arena)
{
    const int64_t count = settings->derived.members;
    double *values = arena_host(arena, count * settings->parameter_count, sizeof *values);
    for (int64_t s = 0; values && s < count; s++)
        for (int j = 0; j < settings->parameter_count; j++) {
            const struct parameter *range = &settings->parameters[j];
            const double u = design_point(settings, s, j);
            values[s * settings->parameter_count + j] =
                u == 1 ? range->max : range->min + u * (range->max - range->min);
        }
    return (struct ensemble){.settings = settings, .count = count, .values = values};
}

struct ensemble ensemble_slice(struct ensemble ensemble, int64_t first, int64_t count)
{
    if (ensemble.values) ensemble.values += first * ensemble.settings->parameter_count;
    if (ensemble.numbers) ensemble.numbers += first;
    ensemble.first += first;
    ensemble.count = count;
    return ensemble;
}

struct ensemble ensemble_subset(struct ensemble ensemble, const int64_t *members, int64_t count,
                                struct arena *arena)
{
    const int64_t width = ensemble.settings->parameter_count;
    double *values = arena_host(arena, count * width, sizeof *values);
    for (int64_t s = 0; values && s < count; s++)
        memcpy(values + s * width, ensemble.values + members[s] * width,
               (size_t)width * sizeof *values);
    int64_t *numbers = arena_host(arena, count, sizeof *numbers);
    for (int64_t s = 0; numbers && s < count; s++)
        numbers[s] = ensemble_number(ensemble, members[s]);
    return (struct ensemble){ensemble.settings, count, values, 0, numbers};
}

static double parameter_of(struct ensemble ensemble, int64_t member, int parameter)
{
    return ensemble.values[member * ensemble.settings->parameter_count + parameter];
}

double ensemble_coordinate(struct ensemble ensemble, int64_t member, int parameter)
{
    const struct parameter *range = &ensemble.settings->parameters[parameter];
    if (range->min == range->max) return 0;
    return 2 * (parameter_of(ensemble, member, parameter) - range->min) /
               (range->max - range->min) -
           1;
}

static double value_of(struct ensemble ensemble, int64_t member, struct quantity quantity)
{
    return quantity.kind == VARYING
               ? quantity.value * parameter_of(ensemble, member, quantity.parameter)
               : quantity.value;
}

double ensemble_cell_width(struct ensemble ensemble, int64_t member)
{
    const struct settings *s = ensemble.settings;
    return TWO_PI * (double)s->plasma.periods / value_of(ensemble, member, s->plasma.wavenumber) /
           (double)s->mesh.cells;
}

void ensemble_plasma(struct ensemble ensemble, int64_t member, double *plasma)
{
    const struct settings *s = ensemble.settings;
    const double width = ensemble_cell_width(ensemble, member);
    double taken = 0;
    for (int b = 0; b < s->plasma.beam_count; b++)
        taken += value_of(ensemble, member, s->plasma.beams[b].fraction);
    *plasma++ = value_of(ensemble, member, s->plasma.amplitude);
    for (int b = 0; b < s->plasma.beam_count; b++, plasma += BEAM_NUMBERS) {
        const struct beam *beam = &s->plasma.beams[b];
        plasma[FRACTION] = beam->fraction.kind == REMAINDER
                               ? fmax(0, 1 - taken)
                               : value_of(ensemble, member, beam->fraction);
        plasma[DRIFT] = value_of(ensemble, member, beam->drift) / width;
        plasma[SPREAD] = value_of(ensemble, member, beam->spread) / width;
    }
}

int64_t evenly_spaced(int64_t k, int64_t count, int64_t total)
{
    return count > 1 ? (k * (total - 1) + (count - 1) / 2) / (count - 1) : 0;
}

/* Floyd's sampling. */
void random_members(uint64_t seed, uint64_t draw, int64_t total, int64_t count, int64_t *members)
{
    for (int64_t k = 0; k < count; k++) {
        const int64_t last = total - count + k;
        members[k] =
            (int64_t)(uniform(seed, STREAM_SAMPLES, draw << 32 | (uint64_t)k) * (double)(last + 1));
        for (int64_t j = 0; j < k; j++)
            if (members[j] == members[k]) members[k] = last;
    }
}
