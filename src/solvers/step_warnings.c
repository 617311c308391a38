#include "step_warnings.h"

#include <complex.h>

#define SHORT_RUN 1e-3

#define UNITS                                                                                     \
    "picrom's times are in inverse plasma frequencies, and its speeds in its lengths times that " \
    "frequency, so convert any that are in SI units\n"

static void check_time(const struct problem *problem, struct step_limits limits,
                       struct text *warnings)
{
    const double longest = limits.oscillation;
    const struct scales scales = problem->plasma->scales;
    const double frequency = problem->plasma->frequency,
                 waves = scales.speed * problem->schedule->step *
                         (double)highest_mode(problem->plasma) / (double)problem->plasma->box.cells;
    if (problem->schedule->step * frequency > longest)
        text_add(warnings, "time.step is over %.3g, which distorts plasma oscillations; lower it\n",
                 longest / frequency);
    if (frequency > 0 &&
        time_at(problem->schedule, problem->schedule->steps) * frequency < SHORT_RUN)
        text_add(warnings, "time.end is only %.2g plasma periods; " UNITS,
                 time_at(problem->schedule, problem->schedule->steps) * frequency / TWO_PI);
    else if (waves > limits.wavelengths)
        text_add(warnings, "particles cross %.2g wavelengths in a step; lower time.step. " UNITS,
                 waves);
}

static double complex wave_at(const struct wave *wave, struct ensemble member, double time)
{
    return expression_at(wave->amplitude, member, 0, time) *
           cexp(I * expression_at(wave->phase, member, 0, time));
}

/* Whether a wave's own formulas turn or swing by over `coarse` in a step, or make a pulse that is
 * as short. Its values within the steps then lie far from the lines between those at their ends. */
static bool outruns_step(const struct schedule *s, const struct wave *wave, struct ensemble member,
                         double coarse)
{
    enum { PLACES = 13, MAX_SCANNED = 10000 }; /* in each step, and steps */
    if (wave->amplitude.kind != FORMULAIC && wave->phase.kind != FORMULAIC) return false;
    const int64_t scanned = min64(s->steps, MAX_SCANNED);
    double bend = 0, size = 0, peak = 0, worst = 0;
    for (int64_t k = 0; k < scanned; k++) {
        const double time = s->step * (double)evenly_spaced(k, scanned, s->steps);
        const double complex before = wave_at(wave, member, time),
                             after = wave_at(wave, member, time + s->step);
        double own = 0;
        for (int i = 0; i < PLACES; i++) {
            const double within = (i + 0.5) / PLACES;
            const double complex value = wave_at(wave, member, time + within * s->step);
            own += cabs(value - (1 - within) * before - within * after);
            size += cabs(value);
            peak = fmax(peak, cabs(value));
        }
        bend += own;
        worst = fmax(worst, own);
    }
    /* A pulse of several steps may be switched on and off at once. */
    if (size > 5 * PLACES * peak) bend -= 2 * worst;
    return bend > size * coarse * coarse / 12;
}

/* The drive is sampled once or twice in a step, so a quick one acts like a slower one. */
static void check_drive(const struct reader *reader, const struct problem *problem, double coarse)
{
    enum { TRIED_MEMBERS = 4 };
    double room[MAX_PARAMETERS], highest = 0;
    for (int i = 0; i < problem->plasma->wave_count; i++)
        for (int64_t k = 0; checks_on(reader, k, checked_count(reader)); k++)
            highest = fmax(highest, fabs(expression_of(problem->plasma->drive[i].frequency,
                                                       checked_member(reader, k, room), 0)));
    if (highest * problem->schedule->step > coarse)
        text_add(reader->warnings,
                 "time.step is over %.3g, which distorts the drive of frequency %.3g; lower it\n",
                 coarse / highest, highest);
    bool outruns = false;
    for (int i = 0; i < problem->plasma->wave_count; i++)
        for (int k = 0; k < TRIED_MEMBERS; k++) {
            const int64_t member = evenly_spaced(k, TRIED_MEMBERS, checked_count(reader));
            outruns |= outruns_step(problem->schedule, &problem->plasma->drive[i],
                                    checked_member(reader, member, room), coarse);
        }
    if (outruns)
        text_add(reader->warnings, "a drive's amplitude or phase changes too quickly for "
                                   "time.step, which distorts it; lower time.step\n");
}

void warn_of_step(struct reader *reader, const struct problem *problem, struct step_limits limits)
{
    check_time(problem, limits, reader->warnings);
    check_drive(reader, problem, limits.drive);
}
