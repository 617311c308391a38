#include "ensemble.h"

#include "shared/philox.h"

struct ensemble ensemble_slice(struct ensemble ensemble, int64_t first, int64_t count)
{
    if (ensemble.values) ensemble.values += first * ensemble.design->parameter_count;
    if (ensemble.numbers) ensemble.numbers += first;
    ensemble.first += first;
    ensemble.count = count;
    return ensemble;
}

struct ensemble ensemble_subset(struct ensemble ensemble, const int64_t *members, int64_t count,
                                struct arena *arena)
{
    const int64_t width = ensemble.design->parameter_count;
    double *values = arena_host(arena, count * width, sizeof *values);
    for (int64_t s = 0; members && values && s < count; s++)
        memcpy(values + s * width, ensemble.values + members[s] * width,
               (size_t)width * sizeof *values);
    int64_t *numbers = arena_host(arena, count, sizeof *numbers);
    for (int64_t s = 0; members && numbers && s < count; s++)
        numbers[s] = ensemble_number(ensemble, members[s]);
    return (struct ensemble){ensemble.design, count, values, 0, numbers};
}

double ensemble_value(struct ensemble ensemble, int64_t member, int parameter)
{
    return ensemble.values[member * ensemble.design->parameter_count + parameter];
}

double ensemble_coordinate(struct ensemble ensemble, int64_t member, int parameter)
{
    const struct parameter *range = &ensemble.design->parameters[parameter];
    if (range->min == range->max) return 0;
    const double value = ensemble_value(ensemble, member, parameter);
    if (range->distribution == LOG_UNIFORM)
        return 2 * log(value / range->min) / log(range->max / range->min) - 1;
    return 2 * (value - range->min) / (range->max - range->min) - 1;
}

double parameter_at(const struct parameter *range, double coordinate)
{
    const double share = (coordinate + 1) / 2;
    return range->distribution == LOG_UNIFORM ? range->min * pow(range->max / range->min, share)
                                              : range->min + share * (range->max - range->min);
}

static int64_t outermost_of(struct ensemble ensemble, const bool *taken)
{
    int64_t outermost = -1;
    double largest = -1;
    for (int64_t s = 0; s < ensemble.count; s++) {
        double square = 0;
        for (int j = 0; j < ensemble.design->parameter_count; j++)
            square += pow(ensemble_coordinate(ensemble, s, j), 2);
        if (taken[s] || square <= largest + 1e-9) continue; /* a grid has ties */
        largest = square;
        outermost = s;
    }
    return outermost;
}

int64_t held_out_draw(struct ensemble ensemble, uint64_t draw, int64_t size)
{
    return (int64_t)(uniform((uint64_t)ensemble.design->seed, STREAM_HELD_OUT, draw) *
                     (double)size);
}

int64_t hold_out(struct ensemble ensemble, bool *taken, int64_t wanted, uint64_t *draws,
                 int64_t *members)
{
    int64_t left = 0;
    for (int64_t s = 0; s < ensemble.count; s++) left += !taken[s];
    const int64_t count = min64(wanted, left);
    for (int64_t k = 0; k < count; k++) {
        members[k] = k ? members[0] : outermost_of(ensemble, taken);
        while (taken[members[k]]) members[k] = held_out_draw(ensemble, (*draws)++, ensemble.count);
        taken[members[k]] = true;
    }
    return count;
}

int64_t ensemble_extremes(const struct design *design)
{
    return design->listed ? design->members : (int64_t)1 << design->parameter_count;
}

struct ensemble ensemble_extreme(const struct design *design, int64_t k, double *room)
{
    for (int j = 0; j < design->parameter_count; j++)
        room[j] = design->listed ? design->listed[k * design->parameter_count + j]
                  : k >> j & 1   ? design->parameters[j].max
                                 : design->parameters[j].min;
    return (struct ensemble){.design = design, .count = 1, .values = room};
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

struct ensemble representatives(struct arena *arena, struct ensemble ensemble, int64_t limit,
                                int64_t **chosen)
{
    const int64_t count = min64(limit, ensemble.count);
    *chosen = arena_host(arena, count, sizeof **chosen);
    for (int64_t s = 0; *chosen && s < count; s++) (*chosen)[s] = s;
    if (*chosen && count < ensemble.count)
        random_members((uint64_t)ensemble.design->seed, 0, ensemble.count, count, *chosen);
    return ensemble_subset(ensemble, *chosen, count, arena);
}

struct ensemble ensemble_thinned(struct ensemble ensemble, int64_t count, struct arena *arena)
{
    if (count >= ensemble.count) return ensemble;
    int64_t *members = arena_host(arena, count, sizeof *members);
    for (int64_t k = 0; members && k < count; k++)
        members[k] = evenly_spaced(k, count, ensemble.count);
    return ensemble_subset(ensemble, members, count, arena);
}

void find_points(struct ensemble members, struct matrix points)
{
    for (int64_t k = 0; k < members.count; k++)
        for (int j = 0; j < points.rows; j++) AT(points, j, k) = ensemble_coordinate(members, k, j);
}

void spread_members(struct ensemble ensemble, int64_t count, int64_t *members)
{
    enum { MAX_CANDIDATES = 1024 };
    const int64_t candidates = min64(ensemble.count, MAX_CANDIDATES);
    double gaps[MAX_CANDIDATES], last[MAX_PARAMETERS] = {0};
    for (int64_t k = 0; k < count; k++) {
        int64_t farthest = 0;
        for (int64_t i = 0; i < candidates; i++) {
            const int64_t member = evenly_spaced(i, candidates, ensemble.count);
            double square = 0;
            for (int j = 0; j < ensemble.design->parameter_count; j++)
                square += pow(ensemble_coordinate(ensemble, member, j) - last[j], 2);
            /* The centre only serves to find the first. */
            gaps[i] = !k || (k == 1 && gaps[i] >= 0) ? square : fmin(gaps[i], square);
            if (gaps[i] > gaps[farthest]) farthest = i;
        }
        gaps[farthest] = -1;
        members[k] = evenly_spaced(farthest, candidates, ensemble.count);
        for (int j = 0; j < ensemble.design->parameter_count; j++)
            last[j] = ensemble_coordinate(ensemble, members[k], j);
    }
}
