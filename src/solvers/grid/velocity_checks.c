/* Whether the points in velocity can follow the beams, and any echoes. */
#include "profiles.h"

#include <complex.h>
#include <stdlib.h>

/* The roughness that draws a warning, and that is refused. */
#define ROUGH_BEAM 1e-3
#define LOST_BEAM 0.5
#define SMOOTH_BEAM 1e-7
#define CUT_BEAM 0.01 /* its share beyond a stated range */
/* The filter takes 1% of a filament that has turned by this angle from one point to the next. */
#define KEPT_FILAMENT 1.0
enum { MAX_DOUBLINGS = 5 };
/* Particles are cheaper for beams that need more than many points. */
enum { FEW_VELOCITIES = 1024, MANY_VELOCITIES = 16384 };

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
    char remedy[sizeof(struct phrase) + 64];
    snprintf(remedy, sizeof remedy, "it is too narrow or too abrupt for a grid, so widen it%s",
             or_take_particles(s.problem->plasma));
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
 * filter has absorbed them by then. No finer grid would show that, if it absorbed them too.
 * Returns the points that keep them. */
static double points_for_echoes(struct sampling s)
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
    return ceil(1.1 * finest * (s.range.high - s.range.low) / KEPT_FILAMENT);
}

static bool check_echoes(struct reader *reader, struct sampling s)
{
    const double needed = points_for_echoes(s);
    if (needed > (double)s.count)
        text_add(reader->warnings,
                 "the grid absorbs the filaments of one wave before another can turn them into an "
                 "echo; raise %s to %.0f\n",
                 count_key(reader, s).text, needed);
    return !(needed > (double)s.count);
}

/* Calls `visit` for one species of a few members, until it returns false. Returns whether it never
 * did. */
static bool each_sampling(const struct problem *problem, int species,
                          bool (*visit)(void *data, struct sampling), void *data)
{
    const int64_t all = problem->ensemble.count, tried = min64(all, SAMPLED_MEMBERS);
    struct profiles profiles = {0};
    for (int64_t m = 0; m < tried; m++) {
        const struct ensemble member =
            ensemble_slice(problem->ensemble, evenly_spaced(m, tried, all), 1);
        profiles_fill(&profiles, problem->plasma, member, 0);
        const struct range range = velocity_range(problem, &profiles, member, 0, species);
        if (!visit(data, (struct sampling){problem, &profiles, member, species, range,
                                           grid_of(problem)->counts[species]}))
            return false;
    }
    return true;
}

static int beam_count(struct sampling s)
{
    return s.problem->plasma->species[s.species].beam_count;
}

static bool check_sampling(void *reader, struct sampling s)
{
    for (int b = 0; b < beam_count(s); b++)
        if (!check_beam(reader, s, b)) return false;
    return check_echoes(reader, s);
}

void check_velocities(struct reader *reader, const struct problem *problem)
{
    double values[SAMPLED_VALUES];
    const struct problem sample = problem_with(problem, checked_sample(reader, values));
    for (int k = 0; k < problem->plasma->species_count; k++)
        if (!each_sampling(&sample, k, check_sampling, reader)) return;
}

static bool raise_roughness(void *data, struct sampling s)
{
    double *largest = data;
    for (int b = 0; b < beam_count(s); b++)
        *largest = fmax(*largest, s.profiles->of[s.species][b].beam.fraction * roughness_of(s, b));
    return true;
}

double largest_roughness(const struct problem *problem)
{
    double largest = 0;
    for (int k = 0; k < problem->plasma->species_count; k++)
        each_sampling(problem, k, raise_roughness, &largest);
    return largest;
}

/* Where it costs little, a beam gets points enough for its wave to be followed far down. */
static bool holds_beams(struct sampling s)
{
    const double limit = s.count < FEW_VELOCITIES ? SMOOTH_BEAM : ROUGH_BEAM;
    for (int b = 0; b < beam_count(s); b++)
        if (s.profiles->of[s.species][b].beam.fraction > 0 && roughness_of(s, b) > limit)
            return false;
    return true;
}

static bool raise_count(void *data, struct sampling s)
{
    int64_t *count = data;
    s.count = max64(*count, (int64_t)fmin(points_for_echoes(s), MAX_VELOCITIES));
    while (s.count <= MANY_VELOCITIES && !holds_beams(s)) s.count += 8 * (s.count / 32);
    *count = s.count;
    return s.count <= MANY_VELOCITIES;
}

int64_t fewest_velocities(const struct problem *problem, int species)
{
    int64_t count = is_pictured(problem) ? 128 : problem->plasma->has_boltzmann ? 96 : 32;
    if (!problem->plasma->is_given && !problem->plasma->scales.has_cold)
        each_sampling(problem, species, raise_count, &count);
    return 8 * ceil_div(count, 8);
}

double velocities_for_spacing(const struct problem *problem, int species, double spacing)
{
    struct profiles profiles = {0};
    profiles_fill(&profiles, problem->plasma, problem->ensemble, 0);
    const struct range range = velocity_range(problem, &profiles, problem->ensemble, 0, species);
    return (range.high - range.low) / spacing;
}

static bool takes_many(void *data UNUSED, struct sampling s)
{
    for (s.count = FEW_VELOCITIES; s.count <= MANY_VELOCITIES; s.count *= 4)
        if (holds_beams(s)) return true;
    return false;
}

bool grid_suits(const struct problem *problem)
{
    if (needs_grid(problem->plasma)) return true;
    bool suits =
        problem->ensemble.count && !problem->plasma->is_given && !problem->plasma->scales.has_cold;
    for (int k = 0; suits && k < problem->plasma->species_count; k++)
        suits = each_sampling(problem, k, takes_many, NULL);
    return suits;
}
