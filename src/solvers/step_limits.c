#include "step_limits.h"

#include <complex.h>
#include <stdlib.h>

#include "base/ascending.h"

#define SHORT_RUN 1e-3

#define UNITS                                                                                     \
    "picrom's times are in inverse plasma frequencies, and its speeds in its lengths times that " \
    "frequency, so convert any that are in SI units\n"

/* By the fastest beam, in a unit of time. */
static double wavelengths_crossed(const struct plasma *plasma)
{
    return plasma->scales.speed * (double)highest_mode(plasma) / (double)plasma->box.cells;
}

static void check_time(const struct problem *problem, struct step_limits limits,
                       struct text *warnings)
{
    const double longest = limits.oscillation;
    const double frequency = problem->plasma->frequency,
                 waves = wavelengths_crossed(problem->plasma) * problem->schedule->step;
    if (problem->schedule->step * frequency > longest * (1 + 1e-9))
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
    enum { FEWEST_PLACES = 13, MAX_SCANNED = 10000 }; /* in each step, and steps */
    enum { FEWEST_IN_ALL = 20000 };
    if (wave->amplitude.kind != FORMULAIC && wave->phase.kind != FORMULAIC) return false;
    const int64_t scanned = min64(s->steps, MAX_SCANNED),
                  places = max64(FEWEST_PLACES, FEWEST_IN_ALL / scanned);
    double bend = 0, size = 0, peak = 0, worst = 0;
    for (int64_t k = 0; k < scanned; k++) {
        const double time = s->step * (double)evenly_spaced(k, scanned, s->steps);
        const double complex before = wave_at(wave, member, time),
                             after = wave_at(wave, member, time + s->step);
        double own = 0;
        for (int64_t i = 0; i < places; i++) {
            const double within = ((double)i + 0.5) / (double)places;
            const double complex value = wave_at(wave, member, time + within * s->step);
            own += cabs(value - (1 - within) * before - within * after);
            size += cabs(value);
            peak = fmax(peak, cabs(value));
        }
        bend += own;
        worst = fmax(worst, own);
    }
    /* A pulse of several steps may be switched on and off at once. */
    if (size > 5 * (double)places * peak) bend -= 2 * worst;
    return bend > size * coarse * coarse / 12;
}

/* A wave that turns by this angle in a step looks like a slower one. */
#define ALIASED 2.9

enum { TRIED_MEMBERS = 4 };

static bool formulas_outrun(const struct problem *problem, const struct schedule *schedule,
                            double coarse)
{
    const struct ensemble all = problem->ensemble;
    for (int i = 0; i < problem->plasma->wave_count; i++) {
        const struct wave *wave = &problem->plasma->drive[i];
        const bool varies =
            expression_parameters(wave->amplitude) | expression_parameters(wave->phase);
        const int64_t tried = min64(all.count, varies ? TRIED_MEMBERS : 1);
        for (int64_t k = 0; k < tried; k++)
            if (outruns_step(schedule, wave,
                             ensemble_slice(all, evenly_spaced(k, tried, all.count), 1), coarse))
                return true;
    }
    return false;
}

void warn_of_step(struct reader *reader, const struct problem *problem)
{
    const struct step_limits limits = solver_of(problem)->step_limits;
    double values[SAMPLED_VALUES];
    const struct problem sample = problem_with(problem, checked_sample(reader, values));
    const double highest = problem->plasma->scales.drive_frequency;
    check_time(problem, limits, reader->warnings);
    if (highest * problem->schedule->step > limits.drive)
        text_add(reader->warnings,
                 "time.step is over %.3g, which distorts the drive of frequency %.3g; lower it\n",
                 limits.drive / highest, highest);
    if (formulas_outrun(&sample, problem->schedule, limits.drive))
        text_add(reader->warnings, "a drive's amplitude or phase changes too quickly for "
                                   "time.step, which distorts it; lower time.step\n");
}

bool steps_miss_drive(const struct problem *problem)
{
    return problem->plasma->scales.drive_frequency * problem->schedule->step > ALIASED ||
           formulas_outrun(problem, problem->schedule, ALIASED);
}

int64_t stable_steps(const struct problem *problem, int64_t cells)
{
    /* The largest wavenumber that the differences give, and the angle of a step that is still
     * stable. */
    const double per_cell = 2, stable_angle = 2.2;
    const struct plasma *plasma = problem->plasma;
    if (!plasma->has_boltzmann) return 0;
    const double of_sound =
        per_cell * plasma->scales.sound_speed * (double)cells / (double)plasma->box.cells;
    const double frequency = 1 / hypot(1 / of_sound, 1 / plasma->scales.unscreened_frequency);
    const double steps = fmin(MAX_STEPS, time_at(problem->schedule, problem->schedule->steps) *
                                             frequency / stable_angle);
    const int64_t intervals = schedule_intervals(problem->schedule);
    return intervals * (int64_t)ceil(steps / (double)intervals);
}

int64_t fewest_steps(const struct problem *problem, double longest)
{
    const struct step_limits limits = solver_of(problem)->step_limits;
    const struct schedule *s = problem->schedule;
    const int64_t intervals = schedule_intervals(s);
    const double angle = longest ? fmin(longest, limits.oscillation) : limits.oscillation;
    const double per_time = fmax(fmax(problem->plasma->frequency / angle,
                                      problem->plasma->scales.drive_frequency / limits.drive),
                                 wavelengths_crossed(problem->plasma) / limits.wavelengths);
    const double most = floor((double)MAX_STEPS / (double)intervals);
    double parts = fmax(1, ceil(per_time * time_at(s, s->steps) / (double)intervals * (1 - 1e-12)));
    parts =
        fmax(parts, (double)stable_steps(problem, problem->plasma->box.cells) / (double)intervals);
    while (parts < most) {
        const struct schedule trial = schedule_with_steps(s, intervals * (int64_t)parts);
        if (!formulas_outrun(problem, &trial, limits.drive)) break;
        parts = ceil(1.5 * parts);
    }
    return intervals * (int64_t)fmin(parts, most);
}

/* A wave may turn through its phase, and not its frequency. The median passes over jumps. */
static double turning_of(const struct wave *wave, struct ensemble members, int64_t k, double end)
{
    enum { TIMES = 15 };
    const double moment = 1e-7 * end;
    double rates[TIMES];
    for (int i = 0; i < TIMES; i++) {
        const double time = end * (i + 0.5) / TIMES;
        const double turned = expression_at(wave->phase, members, k, time + moment) -
                              expression_at(wave->phase, members, k, time);
        rates[i] = fabs(turned / moment - expression_of(wave->frequency, members, k));
    }
    qsort(rates, TIMES, sizeof *rates, ascending_reals);
    return rates[TIMES / 2];
}

double fastest_oscillation(const struct problem *problem, double end)
{
    const struct plasma *plasma = problem->plasma;
    double highest = fmax(fmax(plasma->frequency, plasma->scales.drive_frequency),
                          TWO_PI * wavelengths_crossed(plasma));
    for (int i = 0; i < plasma->wave_count; i++)
        for (int64_t k = 0; k < problem->ensemble.count; k++)
            highest = fmax(highest, turning_of(&plasma->drive[i], problem->ensemble, k, end));
    return highest;
}
