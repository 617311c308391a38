#include "step_warnings.h"

#include <complex.h>

#define SHORT_RUN 1e-3

#define UNITS                                                                                     \
    "picrom's times are in inverse plasma frequencies, and its speeds in its lengths times that " \
    "frequency, so convert any that are in SI units\n"

static void check_time(const struct problem *problem, double longest, struct text *warnings)
{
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
    else if (waves > 0.5)
        text_add(warnings, "particles cross %.2g wavelengths in a step; lower time.step. " UNITS,
                 waves);
}

/* Whether a wave's own formulas turn or swing by over `coarse` in a step. Its
 * value within a step then lies far from the line between those at the ends. */
static bool outruns_step(const struct schedule *s, const struct wave *wave, struct ensemble member,
                         double coarse)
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
        quick += bends[i] > peak * within * (1 - within) * coarse * coarse / 2;
    return quick > 2; /* a pulse that is switched on and off has two such times at most */
}

/* The drive is sampled once or twice in a step, so a quick one acts like a slower one. */
static void check_drive(const struct reader *reader, const struct problem *problem, double coarse)
{
    enum { TRIED_MEMBERS = 16 };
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
    check_time(problem, limits.oscillation, reader->warnings);
    check_drive(reader, problem, limits.drive);
}
