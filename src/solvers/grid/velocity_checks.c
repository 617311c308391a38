/* Whether the points in velocity can follow the beams, and any echoes. */
#include "profiles.h"

#include <complex.h>
#include <stdlib.h>

/* The roughness that draws a warning, and that is refused. */
#define ROUGH_BEAM 1e-3
#define LOST_BEAM 0.5
#define CUT_BEAM 0.01 /* its share beyond a stated range */
/* The filter takes 1% of a filament that has turned by this angle from one point to the next. */
#define KEPT_FILAMENT 1.0
enum { TRIED_MEMBERS = 16, MAX_DOUBLINGS = 5 };

/* One species of one member, and the points that it gets. */
struct sampling {
    const struct problem *problem;
    const struct profiles *profiles;
    struct ensemble member;
    int species;
    struct range range;
    int64_t count;
};

static struct phrase count_key(const struct reader *reader, struct sampling s)
{
    return grid_of(s.problem)->species_velocities[s.species] > 0
               ? species_path(reader, s.species, "velocities")
               : (struct phrase){"mesh.velocities"};
}

/* The size of a beam's Fourier transform where the filter begins to act, at four points in a
 * wavelength. That much of its response to a wave is lost. */
static double roughness_of(struct sampling s, int b)
{
    enum { FINER = 4, WAVENUMBERS = 4 }; /* several, since a transform has zeros */
    const struct beam *beam = &s.problem->plasma->species[s.species].beams[b];
    const struct beam_profile *p = &s.profiles->of[s.species][b];
    const double spacing = (s.range.high - s.range.low) / (double)s.count / p->beam.spread;
    if (beam->shape.kind == KEYWORD) return exp(-pow(M_PI / 2 / spacing, 2) / 2);
    const double low = (p->reach.low - p->beam.drift) / p->beam.spread;
    const int64_t points =
        (int64_t)fmin(1e6, FINER * (p->reach.high - p->reach.low) / p->beam.spread / spacing) + 1;
    double complex sums[WAVENUMBERS] = {0};
    double mass = 0, largest = 0;
    for (int64_t j = 0; j < points; j++) {
        const double value =
            shape_value(beam, s.member, 0, low + spacing / FINER * ((double)j + 0.5));
        mass += value;
        for (int n = 0; n < WAVENUMBERS; n++)
            sums[n] += value * cexp(I * M_PI / 2 * (1 + 0.11 * n) * (double)j / FINER);
    }
    for (int n = 0; n < WAVENUMBERS; n++) largest = fmax(largest, cabs(sums[n]));
    return mass > 0 ? largest / mass : 1;
}

static double share_outside(struct sampling s, int b)
{
    enum { POINTS = 4096 };
    const struct beam_profile *p = &s.profiles->of[s.species][b];
    double all = 0, outside = 0;
    for (int j = 0; j < POINTS; j++) {
        const double v = p->reach.low + (p->reach.high - p->reach.low) * (j + 0.5) / POINTS;
        const double value = shape_value(&s.problem->plasma->species[s.species].beams[b], s.member,
                                         0, (v - p->beam.drift) / p->beam.spread);
        all += value;
        outside += v < s.range.low || v > s.range.high ? value : 0;
    }
    return outside / all;
}

/* Returns whether all is well with that beam. */
static bool check_beam(struct reader *reader, struct sampling s, int b)
{
    struct grid *grid = grid_of(s.problem);
    const struct beam_profile *p = &s.profiles->of[s.species][b];
    if (!(p->beam.fraction > 0)) return true;
    if (is_stated(stated_range(grid, s.species)) && share_outside(s, b) > CUT_BEAM) {
        complain(reader,
                 is_stated(grid->species_ranges[s.species])
                     ? species_path(reader, s.species, "velocity_range").text
                     : "mesh.velocity_range",
                 "cuts off part of a beam that reaches from %.3g to %.3g; widen it, or remove it",
                 p->reach.low, p->reach.high);
        return false;
    }
    const double roughness = roughness_of(s, b);
    grid->roughness = fmax(grid->roughness, p->beam.fraction * roughness);
    if (roughness <= ROUGH_BEAM) return true;
    struct sampling finer = s;
    char remedy[sizeof(struct phrase) + 64] =
        "it is too narrow or too abrupt for a grid, so " TAKE_PARTICLES;
    do finer.count *= 2;
    while (finer.count < s.count << MAX_DOUBLINGS && roughness_of(finer, b) > ROUGH_BEAM);
    if (roughness_of(finer, b) <= ROUGH_BEAM)
        snprintf(remedy, sizeof remedy, "raise %s to %lld", count_key(reader, s).text,
                 (long long)finer.count);
    if (roughness > LOST_BEAM)
        complain(reader, count_key(reader, s).text,
                 "%lld points from %.3g to %.3g miss beam %d of the %s; %s", (long long)s.count,
                 s.range.low, s.range.high, b, s.problem->plasma->species[s.species].name, remedy);
    else
        text_add(reader->warnings,
                 "%lld points from %.3g to %.3g are too coarse for beam %d of the %s, and lose "
                 "%.2g%% of its response to a wave; %s\n",
                 (long long)s.count, s.range.low, s.range.high, b,
                 s.problem->plasma->species[s.species].name, 100 * roughness, remedy);
    return false;
}

/* The time around which a wave of the drive acts; NaN if it never does. */
static double time_of_wave(const struct problem *problem, const struct wave *wave,
                           struct ensemble member)
{
    const int64_t times = min64(2 * problem->schedule->steps, 4096);
    const double end = time_at(problem->schedule, problem->schedule->steps);
    double sum = 0, moment = 0;
    for (int64_t i = 0; i < times; i++) {
        const double time = end * (double)i / (double)times,
                     size = fabs(expression_at(wave->amplitude, member, 0, time));
        sum += size;
        moment += size * time;
    }
    return moment / sum;
}

/* A wave of a higher mode turns the filaments of an earlier one back into a field, unless the
 * filter has absorbed them by then. No finer grid would show that, if it absorbed them too. */
static bool check_echoes(struct reader *reader, struct sampling s)
{
    const struct plasma *plasma = s.problem->plasma;
    const struct species *species = &plasma->species[s.species];
    const double wavenumber =
        expression_of(plasma->box.wavenumber, s.member, 0) / (double)plasma->box.periods;
    double times[MAX_WAVES + MAX_PERTURBATIONS] = {0}, modes[MAX_WAVES + MAX_PERTURBATIONS] = {0},
                             finest = 0;
    int count = 0;
    for (int i = 0; i < species->perturbation_count; i++)
        if (expression_of(species->perturbations[i].amplitude, s.member, 0) != 0)
            modes[count++] = (double)species->perturbations[i].mode;
    for (int i = 0; i < plasma->wave_count; i++) {
        modes[count] = (double)plasma->drive[i].mode;
        times[count++] = time_of_wave(s.problem, &plasma->drive[i], s.member);
    }
    for (int first = 0; first < count; first++)
        for (int second = 0; second < count; second++) {
            const double delay = times[second] - times[first], more = modes[second] - modes[first];
            if (more > 0 && times[first] + delay * modes[second] / more <
                                time_at(s.problem->schedule, s.problem->schedule->steps))
                finest = fmax(finest, wavenumber * modes[first] * delay);
        }
    /* The filter is tuned to the highest mode, and so has longer to act on a lower one. */
    const double needed = ceil(1.1 * finest * (s.range.high - s.range.low) / KEPT_FILAMENT);
    if (needed > (double)s.count)
        text_add(reader->warnings,
                 "the grid absorbs the filaments of one wave before another can turn them into an "
                 "echo; raise %s to %.0f\n",
                 count_key(reader, s).text, needed);
    return !(needed > (double)s.count);
}

void check_velocities(struct reader *reader, const struct problem *problem)
{
    struct profiles *profiles = calloc(1, sizeof *profiles);
    const int64_t all = checked_count(reader), tried = min64(all, TRIED_MEMBERS);
    double room[MAX_PARAMETERS];
    bool is_well = profiles != NULL;
    reader->input_errors.failed |= !profiles;
    for (int64_t m = 0; is_well && checks_on(reader, m, tried); m++) {
        const struct ensemble member = checked_member(reader, evenly_spaced(m, tried, all), room);
        profiles_fill(profiles, problem->plasma, member, 0);
        for (int k = 0; is_well && k < problem->plasma->species_count; k++) {
            const struct sampling s = {problem,
                                       profiles,
                                       member,
                                       k,
                                       velocity_range(problem, profiles, member, 0, k),
                                       grid_of(problem)->counts[k]};
            for (int b = 0; is_well && b < problem->plasma->species[k].beam_count; b++)
                is_well = check_beam(reader, s, b);
            is_well = is_well && (!problem->plasma->wave_count || check_echoes(reader, s));
        }
    }
    free(profiles);
}
