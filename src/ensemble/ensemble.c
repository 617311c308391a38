#include "ensemble.h"

#include "shared/pic/loading.h"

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

double ensemble_value(struct ensemble ensemble, int64_t member, int parameter)
{
    return ensemble.values[member * ensemble.settings->parameter_count + parameter];
}

double ensemble_coordinate(struct ensemble ensemble, int64_t member, int parameter)
{
    const struct parameter *range = &ensemble.settings->parameters[parameter];
    if (range->min == range->max) return 0;
    const double value = ensemble_value(ensemble, member, parameter);
    if (range->distribution == LOG_UNIFORM)
        return 2 * log(value / range->min) / log(range->max / range->min) - 1;
    return 2 * (value - range->min) / (range->max - range->min) - 1;
}

static int64_t outermost_of(struct ensemble ensemble, const bool *taken)
{
    int64_t outermost = -1;
    double largest = -1;
    for (int64_t s = 0; s < ensemble.count; s++) {
        double square = 0;
        for (int j = 0; j < ensemble.settings->parameter_count; j++)
            square += pow(ensemble_coordinate(ensemble, s, j), 2);
        if (taken[s] || square <= largest + 1e-9) continue; /* a grid has ties */
        largest = square;
        outermost = s;
    }
    return outermost;
}

int64_t hold_out(struct ensemble ensemble, bool *taken, int64_t wanted, uint64_t *draws,
                 int64_t *members)
{
    int64_t left = 0;
    for (int64_t s = 0; s < ensemble.count; s++) left += !taken[s];
    const int64_t count = min64(wanted, left);
    for (int64_t k = 0; k < count; k++) {
        members[k] = k ? members[0] : outermost_of(ensemble, taken);
        while (taken[members[k]])
            members[k] =
                (int64_t)(uniform((uint64_t)ensemble.settings->seed, STREAM_HELD_OUT, (*draws)++) *
                          (double)ensemble.count);
        taken[members[k]] = true;
    }
    return count;
}

static double value_of(struct ensemble ensemble, int64_t member, struct quantity quantity)
{
    return quantity.kind == VARYING
               ? quantity.value * ensemble_value(ensemble, member, quantity.parameter)
               : quantity.value;
}

double ensemble_cell_width(struct ensemble ensemble, int64_t member)
{
    const struct settings *s = ensemble.settings;
    return TWO_PI * (double)s->plasma.periods / value_of(ensemble, member, s->plasma.wavenumber) /
           (double)s->mesh.cells;
}

double ensemble_fractions(struct ensemble ensemble, int64_t member)
{
    const struct settings *s = ensemble.settings;
    double sum = 0;
    for (int b = 0; b < s->plasma.beam_count; b++)
        sum += value_of(ensemble, member, s->plasma.beams[b].fraction);
    return sum;
}

void ensemble_plasma(struct ensemble ensemble, int64_t member, double *plasma)
{
    const struct settings *s = ensemble.settings;
    const double width = ensemble_cell_width(ensemble, member);
    const double taken = ensemble_fractions(ensemble, member);
    bool has_rest = false;
    for (int b = 0; b < s->plasma.beam_count; b++)
        has_rest |= s->plasma.beams[b].fraction.kind == REMAINDER;
    /* Rounded fractions are scaled to a sum of 1, unless they are off by no more than a sum's own
     * rounding. */
    const double sum = has_rest ? fmax(1, taken) : taken, scale = fabs(sum - 1) > 1e-9 ? sum : 1;
    *plasma++ = value_of(ensemble, member, s->plasma.amplitude);
    for (int b = 0; b < s->plasma.beam_count; b++, plasma += BEAM_NUMBERS) {
        const struct beam *beam = &s->plasma.beams[b];
        plasma[FRACTION] = beam->fraction.kind == REMAINDER
                               ? fmax(0, 1 - taken)
                               : value_of(ensemble, member, beam->fraction) / scale;
        plasma[DRIFT] = value_of(ensemble, member, beam->drift) / width;
        plasma[SPREAD] = value_of(ensemble, member, beam->spread) / width;
    }
}

int64_t ensemble_extremes(const struct settings *s)
{
    return s->derived.listed ? s->derived.members : (int64_t)1 << s->parameter_count;
}

struct ensemble ensemble_extreme(const struct settings *s, int64_t k, double *room)
{
    for (int j = 0; j < s->parameter_count; j++)
        room[j] = s->derived.listed ? s->derived.listed[k * s->parameter_count + j]
                  : k >> j & 1      ? s->parameters[j].max
                                    : s->parameters[j].min;
    return (struct ensemble){.settings = s, .count = 1, .values = room};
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
