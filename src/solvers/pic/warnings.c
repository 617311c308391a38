/* Warns where the mesh, the step or the particles do not resolve the plasma. */
#include "pic.h"
#include "shared/pic/loading.h"

#include <complex.h>

#define COARSE_DRIVE 0.5 /* radians in a step, at which a particle's response is off by 2% */
#define SHORT_RUN 1e-3
/* A cold beam that drifts more slowly than this is unstable on the mesh; theory puts the threshold
 * at 1 / pi. */
#define SLOW_BEAM (1.0 / 3)
enum { FEW_PER_CELL = 16, FEW_NODES_PER_WAVE = 8 };

static void check_mesh(const struct problem *problem, struct scales scales, struct text *warnings)
{
    int64_t fewest = INT64_MAX;
    for (int k = 0; k < problem->plasma->species_count; k++)
        fewest = min64(fewest, pic_of(problem)->species_particles[k]);
    const double cells = (double)problem->plasma->box.cells, per_cell = (double)fewest / cells,
                 per_wave = cells / (double)highest_mode(problem->plasma);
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
    if (per_wave * (double)pic_of(problem)->degree < FEW_NODES_PER_WAVE)
        text_add(warnings,
                 "a wavelength has only %.3g cells, so its field is too weak or missing; raise "
                 "mesh.cells to %lld or more\n",
                 per_wave,
                 (long long)ceil_div(FEW_NODES_PER_WAVE * highest_mode(problem->plasma),
                                     pic_of(problem)->degree));
    if (per_cell < FEW_PER_CELL)
        text_add(warnings,
                 "a cell has only %.3g particles, so the field is noisy; raise plasma.particles\n",
                 per_cell);
}

#define UNITS                                                                                     \
    "picrom's times are in inverse plasma frequencies, and its speeds in its lengths times that " \
    "frequency, so convert any that are in SI units\n"

static void check_time(const struct problem *problem, struct scales scales, struct text *warnings)
{
    const double frequency = problem->plasma->frequency,
                 waves = scales.speed * problem->schedule->step *
                         (double)highest_mode(problem->plasma) / (double)problem->plasma->box.cells;
    if (problem->schedule->step * frequency > LONGEST_STEP)
        text_add(warnings, "time.step is over %.3g, which distorts plasma oscillations; lower it\n",
                 LONGEST_STEP / frequency);
    if (frequency > 0 &&
        time_at(problem->schedule, problem->schedule->steps) * frequency < SHORT_RUN)
        text_add(warnings, "time.end is only %.2g plasma periods; " UNITS,
                 time_at(problem->schedule, problem->schedule->steps) * frequency / TWO_PI);
    else if (waves > 0.5)
        text_add(warnings, "particles cross %.2g wavelengths in a step; lower time.step. " UNITS,
                 waves);
}

/* Whether a wave's own formulas turn or swing by over COARSE_DRIVE in a step. Its
 * value within a step then lies far from the line between those at the ends. */
static bool outruns_step(const struct schedule *s, const struct wave *wave, struct ensemble member)
{
    enum { TIMES = 32 };
    const double within = 0.382, places[] = {0, within, 1};
    double bends[TIMES], peak = 0;
    for (int i = 0; i < TIMES; i++) {
        double complex z[3];
        for (int j = 0; j < 3; j++) {
            const double time = s->step * ((double)s->steps * i / TIMES + places[j]);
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
static void check_drive(const struct reader *reader, const struct problem *problem)
{
    enum { TRIED_MEMBERS = 16 };
    double room[MAX_PARAMETERS], highest = 0;
    for (int i = 0; i < problem->plasma->wave_count; i++)
        for (int64_t k = 0; checks_on(reader, k, checked_count(reader)); k++)
            highest = fmax(highest, fabs(expression_of(problem->plasma->drive[i].frequency,
                                                       checked_member(reader, k, room), 0)));
    if (highest * problem->schedule->step > COARSE_DRIVE)
        text_add(reader->warnings,
                 "time.step is over %.3g, which distorts the drive of frequency %.3g; lower it\n",
                 COARSE_DRIVE / highest, highest);
    bool outruns = false;
    for (int i = 0; i < problem->plasma->wave_count; i++)
        for (int k = 0; k < TRIED_MEMBERS; k++) {
            const int64_t member = evenly_spaced(k, TRIED_MEMBERS, checked_count(reader));
            outruns |= outruns_step(problem->schedule, &problem->plasma->drive[i],
                                    checked_member(reader, member, room));
        }
    if (outruns)
        text_add(reader->warnings, "a drive's amplitude or phase changes too quickly for "
                                   "time.step, which distorts it; lower time.step\n");
}

void pic_warn(struct reader *reader, const struct problem *problem)
{
    check_time(problem, problem->plasma->scales, reader->warnings);
    check_drive(reader, problem);
    check_mesh(problem, problem->plasma->scales, reader->warnings);
}
