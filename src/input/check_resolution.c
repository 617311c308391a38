/* Warns where the mesh, the step or the particles do not resolve the plasma. Speeds here are in
 * cells per inverse plasma frequency, in which a beam's spread is also its Debye length. */
#include "reader.h"
#include "shared/pic/loading.h"

#define COARSE_STEP 0.2
#define SHORT_RUN 1e-3
/* A cold beam that drifts more slowly than this is unstable on the mesh; theory puts the threshold
 * at 1 / pi. */
#define SLOW_BEAM (1.0 / 3)
enum { FEW_PER_CELL = 16, FEW_NODES_PER_WAVE = 8, MOST_FOLLOWED_MODES = 64 };

/* The plasma's extreme scales over all members. */
struct scales {
    double debye_length; /* the shortest */
    double cold_drift;   /* the slowest of a cold beam that moves */
    double speed;        /* the largest drift or spread */
};

/* A beam that is meant to be cold has no length that a mesh could resolve. The others add up as
 * 1 / length^2 = sum of fraction / spread^2. */
static void add_beams(struct scales *scales, const struct settings *s, struct ensemble member)
{
    const struct population *electrons = &s->plasma.populations[ELECTRONS];
    struct maxwellian beams[MAX_BEAMS];
    double shielding = 0;
    population_beams(electrons, member, 0, grid_cell_width(&s->plasma.grid, member, 0), beams);
    for (int b = 0; b < electrons->beam_count; b++) {
        const struct maxwellian *beam = &beams[b];
        const struct quantity drift = electrons->beams[b].drift;
        const struct parameter *range =
            &s->design.parameters[drift.kind == VARYING ? drift.parameter : 0];
        if (beam->fraction <= 0) continue;
        scales->speed = fmax(scales->speed, fmax(fabs(beam->drift), beam->spread));
        if (electrons->beams[b].spread.value != 0)
            shielding += beam->fraction / (beam->spread * beam->spread);
        else if (drift.kind == VARYING && !s->design.listed && range->min * range->max <= 0 &&
                 range->min < range->max)
            scales->cold_drift = 0; /* some member may drift arbitrarily slowly */
        else if (beam->drift != 0)
            scales->cold_drift = fmin(scales->cold_drift, fabs(beam->drift));
    }
    scales->debye_length = fmin(scales->debye_length, 1 / sqrt(shielding));
}

/* The thermal speed of given particles is estimated from how their velocities differ within small
 * parts of the box. If that is far less than over the whole box, they are a cold beam with a wave
 * on it. */
static void add_given(struct scales *scales, const struct settings *s, int64_t member, double width)
{
    enum { PARTS = 256 };
    struct {
        double count, mean, squares;
    } parts[PARTS + 1] = {{0}}, *whole = &parts[PARTS];
    const int64_t count = s->plasma.given.particles,
                  used = min64(PARTS, max64(1, count / FEW_PER_CELL));
    const double *x = s->plasma.given.x + member * count, *v = s->plasma.given.v + member * count;
    for (int64_t i = 0; i < count; i++) {
        const double boxes = x[i] / width / (double)s->plasma.grid.cells,
                     place = fmin(fmax(0, boxes - floor(boxes)) * (double)used, (double)used - 1);
        for (int k = 0; k < 2; k++) { /* Welford's sums stay accurate beside a large drift */
            const int p = k ? PARTS : (int)place;
            const double gap = v[i] / width - parts[p].mean;
            parts[p].mean += gap / ++parts[p].count;
            parts[p].squares += gap * (v[i] / width - parts[p].mean);
        }
    }
    double local = 0;
    for (int p = 0; p < used; p++) local += parts[p].squares;
    const double spread = sqrt(whole->squares / whole->count);
    scales->speed = fmax(scales->speed, fmax(fabs(whole->mean), spread));
    if (local > 0.25 * whole->squares && used > 1)
        scales->debye_length = fmin(scales->debye_length, sqrt(local / whole->count));
    else if (fabs(whole->mean) > spread)
        scales->cold_drift = fmin(scales->cold_drift, fabs(whole->mean));
}

static struct scales scales_of(const struct settings *s)
{
    enum { GIVEN_MEMBERS = 8 }; /* the most that are examined */
    struct scales scales = {INFINITY, INFINITY, 0};
    double room[MAX_PARAMETERS], widest = 0;
    for (int64_t k = 0; k < ensemble_extremes(&s->design); k++) {
        const struct ensemble member = ensemble_extreme(&s->design, k, room);
        widest = fmax(widest, grid_cell_width(&s->plasma.grid, member, 0));
        if (s->plasma.loading != LOADING_GIVEN) add_beams(&scales, s, member);
    }
    const int64_t looked_at =
        s->plasma.loading == LOADING_GIVEN ? min64(s->plasma.given.members, GIVEN_MEMBERS) : 0;
    for (int64_t k = 0; k < looked_at; k++)
        add_given(&scales, s, evenly_spaced(k, looked_at, s->plasma.given.members), widest);
    return scales;
}

static void check_mesh(const struct settings *s, struct scales scales, struct text *warnings)
{
    const double cells = (double)s->plasma.grid.cells,
                 per_cell = (double)s->plasma.particles / cells,
                 per_wave = cells / (double)s->plasma.grid.periods;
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
                 (long long)ceil_div(FEW_NODES_PER_WAVE * s->plasma.grid.periods,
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
    const double waves = scales.speed * s->schedule.step * (double)s->plasma.grid.periods /
                         (double)s->plasma.grid.cells;
    if (s->schedule.step > COARSE_STEP)
        text_add(warnings, "time.step is over %g, which distorts plasma oscillations; lower it\n",
                 COARSE_STEP);
    if (s->time.end < SHORT_RUN)
        text_add(warnings, "time.end is only %.2g plasma periods; " UNITS, s->time.end / TWO_PI);
    else if (waves > 0.5)
        text_add(warnings, "particles cross %.2g wavelengths in a step; lower time.step. " UNITS,
                 waves);
}

/* Unless the case says otherwise, the diagnostics go up to the harmonic that is seeded. */
static void follow_seeded_mode(struct reader *reader)
{
    struct settings *s = reader->settings;
    if (s->plasma.grid.periods <= s->columns.modes ||
        s->plasma.grid.periods > s->plasma.grid.cells || !s->columns.modes)
        return;
    if (!json_find(reader->document->json, "output.modes") &&
        s->plasma.grid.periods <= MOST_FOLLOWED_MODES) {
        s->derived.default_modes = s->columns.modes;
        s->columns.modes = s->plasma.grid.periods;
    } else {
        text_add(reader->warnings,
                 "the seeded wave is harmonic %lld of the box, and only %lld are recorded; raise "
                 "output.modes\n",
                 (long long)s->plasma.grid.periods, (long long)s->columns.modes);
    }
}

void check_resolution(struct reader *reader)
{
    const struct scales scales = scales_of(reader->settings);
    check_time(reader->settings, scales, reader->warnings);
    check_mesh(reader->settings, scales, reader->warnings);
    follow_seeded_mode(reader);
}
