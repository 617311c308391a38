/* Warns where the mesh, the step or the particles do not resolve the plasma. Speeds here are in
 * cells per inverse plasma frequency, in which a beam's spread is also its Debye length. */
#include "plasma/shape.h"
#include "stages.h"

#include "shared/pic/loading.h"
#include <complex.h>

#define COARSE_STEP 0.2
#define COARSE_DRIVE 0.5 /* radians in a step, at which a particle's response is off by 2% */
#define SHORT_RUN 1e-3
/* A cold beam that drifts more slowly than this is unstable on the mesh; theory puts the threshold
 * at 1 / pi. */
#define SLOW_BEAM (1.0 / 3)
enum { FEW_PER_CELL = 16, FEW_NODES_PER_WAVE = 8, MAX_FOLLOWED_MODES = 64 };

/* The extremes over all members. */
struct scales {
    double debye_length; /* the shortest */
    double cold_drift;   /* the slowest of a cold beam that moves, over its own plasma frequency */
    double speed;        /* the largest drift or spread */
    /* In physical units: the velocities that the beams reach, and the narrowest warm beam's width.
     */
    double low, high, narrowest;
};

static const struct scales no_scales = {INFINITY, INFINITY, 0, INFINITY, -INFINITY, INFINITY};

/* A wave traps particles up to about the plasma frequency over its wavenumber from their beam. */
static void add_reach(struct scales *scales, const struct settings *s, double width, double mean,
                      double thermal)
{
    const double wavelength = (double)s->plasma.grid.cells / (double)s->plasma.grid.periods,
                 reach = fmax(5 * thermal + s->derived.plasma_frequency * wavelength / TWO_PI,
                              fabs(mean));
    scales->low = fmin(scales->low, width * (mean - reach));
    scales->high = fmax(scales->high, width * (mean + reach));
    if (thermal > 0) scales->narrowest = fmin(scales->narrowest, width * thermal);
}

/* The square of a species' own plasma frequency. */
static double frequency_squared(const struct species *species, struct ensemble member)
{
    return pow(expression_of(species->charge, member, 0), 2) *
           expression_of(species->density, member, 0) / expression_of(species->mass, member, 0);
}

/* Returns the species' share of 1 / (the Debye length)^2, to which a beam adds (its plasma
 * frequency / its thermal speed)^2. A beam that is meant to be cold has no length that a mesh could
 * resolve. `shapes` have the mean and the width of each beam's shape. */
static double add_beams(struct scales *scales, const struct settings *s,
                        const struct species *species, const struct shape_facts *shapes,
                        struct ensemble member)
{
    const double square = frequency_squared(species, member);
    struct maxwellian beams[MAX_BEAMS];
    const double width = grid_cell_width(&s->plasma.grid, member, 0);
    double shielding = 0;
    species_beams(species, member, 0, width, beams);
    for (int b = 0; b < species->beam_count; b++) {
        const double speed = fabs(beams[b].drift + beams[b].spread * shapes[b].mean),
                     thermal = beams[b].spread * shapes[b].std;
        const struct expression drift = species->beams[b].drift, spread = species->beams[b].spread;
        const struct parameter *range =
            &s->design.parameters[drift.kind == VARYING ? drift.parameter : 0];
        add_reach(scales, s, width, beams[b].drift + beams[b].spread * shapes[b].mean, thermal);
        if (beams[b].fraction * square <= 0) continue;
        scales->speed = fmax(scales->speed, fmax(speed, thermal));
        if (spread.value != 0 || spread.kind == FORMULAIC)
            shielding += square * beams[b].fraction / (thermal * thermal);
        else if (drift.kind == VARYING && !s->design.listed && range->min * range->max <= 0 &&
                 range->min < range->max)
            scales->cold_drift = 0; /* the members between the corners come as slow as any */
        else if (speed != 0)
            scales->cold_drift = fmin(scales->cold_drift, speed / sqrt(square));
    }
    return shielding;
}

/* The same for given particles, which tell their spread by how their velocities differ within a
 * small part of the box. If that is far less than over the whole box, they are a cold beam with a
 * wave on it. */
static double add_given(struct scales *scales, const struct settings *s, const struct given *given,
                        int64_t member, double width, double square)
{
    enum { PARTS = 256 };
    struct {
        double weight, mean, squares;
    } parts[PARTS + 1] = {{0}}, *whole = &parts[PARTS];
    const int64_t count = given->particles, used = min64(PARTS, max64(1, count / FEW_PER_CELL));
    const double *x = given->x + member * count, *v = given->v + member * count;
    for (int64_t i = 0; i < count; i++) {
        const double boxes = x[i] / width / (double)s->plasma.grid.cells,
                     weight = given->weights ? given->weights[i] : 1,
                     place = fmin(fmax(0, boxes - floor(boxes)) * (double)used, (double)used - 1);
        for (int k = 0; k < 2 && weight > 0;
             k++) { /* Welford's sums, which keep a spread beside a large drift */
            const int p = k ? PARTS : (int)place;
            const double gap = v[i] / width - parts[p].mean;
            parts[p].mean += weight * gap / (parts[p].weight += weight);
            parts[p].squares += weight * gap * (v[i] / width - parts[p].mean);
        }
    }
    double local = 0;
    for (int p = 0; p < used; p++) local += parts[p].squares;
    const double spread = sqrt(whole->squares / whole->weight);
    scales->speed = fmax(scales->speed, fmax(fabs(whole->mean), spread));
    add_reach(scales, s, width, whole->mean, spread);
    if (local > 0.25 * whole->squares && used > 1) return square * whole->weight / local;
    if (fabs(whole->mean) > spread)
        scales->cold_drift = fmin(scales->cold_drift, fabs(whole->mean) / sqrt(square));
    return 0;
}

static struct scales given_scales(const struct reader *reader)
{
    enum { LOOKED_AT = 8 }; /* members */
    const struct settings *s = reader->settings;
    struct scales scales = no_scales;
    double room[MAX_PARAMETERS], widest = 0, squares[MAX_SPECIES] = {0};
    for (int64_t k = 0; checks_on(reader, k, checked_count(reader)); k++) {
        const struct ensemble member = checked_member(reader, k, room);
        widest = fmax(widest, grid_cell_width(&s->plasma.grid, member, 0));
        for (int j = 0; j < s->plasma.species_count; j++)
            squares[j] = fmax(squares[j], frequency_squared(&s->plasma.species[j], member));
    }
    for (int64_t k = 0; k < min64(LOOKED_AT, s->design.members); k++) {
        double shielding = 0;
        for (int j = 0; j < s->plasma.species_count; j++) {
            const struct given *given = &s->plasma.species[j].given;
            if (given->x)
                shielding +=
                    add_given(&scales, s, given,
                              evenly_spaced(k, min64(LOOKED_AT, s->design.members), given->members),
                              widest, squares[j]);
        }
        scales.debye_length = fmin(scales.debye_length, 1 / sqrt(shielding));
    }
    return scales;
}

static struct scales scales_of(const struct reader *reader)
{
    const struct plasma *plasma = &reader->settings->plasma;
    struct scales scales = no_scales;
    struct shape_facts shapes[MAX_SPECIES][MAX_BEAMS];
    double room[MAX_PARAMETERS], table[SHAPE_DOUBLES];
    for (int64_t k = 0; checks_on(reader, k, checked_count(reader)); k++) {
        const struct ensemble member = checked_member(reader, k, room);
        double shielding = 0;
        for (int j = 0; j < plasma->species_count; j++) {
            for (int b = 0; b < plasma->species[j].beam_count; b++) {
                const struct beam *beam = &plasma->species[j].beams[b];
                if (beam->shape.kind == KEYWORD)
                    shapes[j][b] = (struct shape_facts){.std = 1};
                else if (!k || !shape_is_shared(beam, reader->members, k - 1, k))
                    shapes[j][b] = shape_tabulate(beam, member, 0, table);
            }
            shielding +=
                add_beams(&scales, reader->settings, &plasma->species[j], shapes[j], member);
        }
        scales.debye_length = fmin(scales.debye_length, 1 / sqrt(shielding));
    }
    return scales;
}

static void check_mesh(const struct settings *s, struct scales scales, struct text *warnings)
{
    int64_t fewest = INT64_MAX;
    for (int k = 0; k < s->plasma.species_count; k++)
        fewest = min64(fewest, s->plasma.species[k].particles);
    const double cells = (double)s->plasma.grid.cells, per_cell = (double)fewest / cells,
                 per_wave = cells / (double)highest_mode(&s->plasma);
    if (scales.debye_length < 1)
        text_add(warnings,
                 "cells are wider than the Debye length, which is as short as %.2g of one; raise "
                 "mesh.cells\n",
                 scales.debye_length);
    if (scales.cold_drift < SLOW_BEAM) {
        text_add(warnings,
                 "a cold beam is so slow that the mesh will heat it and take its momentum; ");
        if (scales.cold_drift * 1e6 > SLOW_BEAM * cells)
            text_add(warnings, "raise mesh.cells to %.0f, or ",
                     ceil(cells * SLOW_BEAM / scales.cold_drift));
        text_add(warnings, "give it a spread of a cell's width, or a drift of a third of that\n");
    }
    if (per_wave * (double)s->plasma.grid.degree < FEW_NODES_PER_WAVE)
        text_add(warnings,
                 "a wavelength has only %.3g cells, so its field is too weak or missing; raise "
                 "mesh.cells to %lld or more\n",
                 per_wave,
                 (long long)ceil_div(FEW_NODES_PER_WAVE * highest_mode(&s->plasma),
                                     s->plasma.grid.degree));
    if (per_cell < FEW_PER_CELL)
        text_add(warnings,
                 "a cell has only %.3g particles, so the field is noisy; raise plasma.particles\n",
                 per_cell);
}

#define UNITS                                                                                     \
    "picrom's times are in inverse plasma frequencies, and its speeds in its lengths times that " \
    "frequency, so convert any that are in SI units\n"

static void check_time(const struct settings *s, struct scales scales, struct text *warnings)
{
    const double frequency = s->derived.plasma_frequency, waves = scales.speed * s->schedule.step *
                                                                  (double)highest_mode(&s->plasma) /
                                                                  (double)s->plasma.grid.cells;
    if (s->schedule.step * frequency > COARSE_STEP)
        text_add(warnings, "time.step is over %.3g, which distorts plasma oscillations; lower it\n",
                 COARSE_STEP / frequency);
    if (frequency > 0 && s->time.end * frequency < SHORT_RUN)
        text_add(warnings, "time.end is only %.2g plasma periods; " UNITS,
                 s->time.end * frequency / TWO_PI);
    else if (waves > 0.5)
        text_add(warnings, "particles cross %.2g wavelengths in a step; lower time.step. " UNITS,
                 waves);
}

/* Whether a wave's own formulas turn or swing by over COARSE_DRIVE in a step. Its
 * value within a step then lies far from the line between those at the ends. */
static bool outruns_step(const struct settings *s, const struct wave *wave, struct ensemble member)
{
    enum { TIMES = 32 };
    const double within = 0.382, places[] = {0, within, 1};
    double bends[TIMES], peak = 0;
    for (int i = 0; i < TIMES; i++) {
        double complex z[3];
        for (int j = 0; j < 3; j++) {
            const double time = s->time.end * i / TIMES + places[j] * s->schedule.step;
            z[j] = expression_at(wave->amplitude, member, 0, time) *
                   cexp(I * expression_at(wave->phase, member, 0, time));
        }
        bends[i] = cabs(z[1] - (1 - within) * z[0] - within * z[2]);
        peak = fmax(peak, fmax(cabs(z[0]), cabs(z[1])));
    }
    int quick = 0;
    for (int i = 0; i < TIMES; i++)
        quick += bends[i] > peak * within * (1 - within) * COARSE_DRIVE * COARSE_DRIVE / 2;
    return quick > 2; /* a pulse that is switched on and off has two such times at most */
}

/* The drive is sampled once in a step, so a quick one acts like a slower one. */
static void check_drive(const struct reader *reader)
{
    enum { TRIED_MEMBERS = 16 };
    const struct settings *s = reader->settings;
    double room[MAX_PARAMETERS], highest = 0;
    for (int i = 0; i < s->plasma.wave_count; i++)
        for (int64_t k = 0; checks_on(reader, k, checked_count(reader)); k++)
            highest = fmax(highest, fabs(expression_of(s->plasma.drive[i].frequency,
                                                       checked_member(reader, k, room), 0)));
    if (highest * s->schedule.step > COARSE_DRIVE)
        text_add(reader->warnings,
                 "time.step is over %.3g, which distorts the drive of frequency %.3g; lower it\n",
                 COARSE_DRIVE / highest, highest);
    bool outruns = false;
    for (int i = 0; i < s->plasma.wave_count; i++)
        for (int k = 0; k < TRIED_MEMBERS; k++) {
            const int64_t member = evenly_spaced(k, TRIED_MEMBERS, checked_count(reader));
            outruns |= outruns_step(s, &s->plasma.drive[i], checked_member(reader, member, room));
        }
    if (outruns)
        text_add(reader->warnings, "a drive's amplitude or phase changes too quickly for "
                                   "time.step, which distorts it; lower time.step\n");
}

/* Unless the case says otherwise, the diagnostics go up to the harmonic that is seeded. */
static void follow_seeded_mode(struct reader *reader)
{
    struct settings *s = reader->settings;
    if (highest_mode(&s->plasma) <= s->columns.modes ||
        highest_mode(&s->plasma) > s->plasma.grid.cells || !s->columns.modes)
        return;
    if (!json_find(reader->document->json, "output.modes") &&
        highest_mode(&s->plasma) <= MAX_FOLLOWED_MODES) {
        s->columns.modes = highest_mode(&s->plasma);
    } else {
        text_add(reader->warnings,
                 "the seeded wave is harmonic %lld of the box, and only %lld are recorded; raise "
                 "output.modes\n",
                 (long long)highest_mode(&s->plasma), (long long)s->columns.modes);
    }
}

static void choose_velocity_range(struct reader *reader, struct scales scales)
{
    struct portraits *p = &reader->settings->portraits;
    const struct number_list *given = &reader->settings->output.velocity_range;
    p->low = given->count ? given->value[0] : scales.low;
    p->high = given->count ? given->value[1] : scales.high;
    if (p->bins && p->high - p->low > (double)p->bins * scales.narrowest)
        text_add(reader->warnings,
                 "a velocity bin is wider than a beam's spread of %.2g; raise output.velocity_bins "
                 "to %.0f, or narrow output.velocity_range\n",
                 scales.narrowest, ceil((p->high - p->low) / scales.narrowest));
}

void check_resolution(struct reader *reader)
{
    const struct scales scales = reader->settings->plasma.loading == LOADING_GIVEN
                                     ? given_scales(reader)
                                     : scales_of(reader);
    check_time(reader->settings, scales, reader->warnings);
    check_drive(reader);
    check_mesh(reader->settings, scales, reader->warnings);
    follow_seeded_mode(reader);
    choose_velocity_range(reader, scales);
}
