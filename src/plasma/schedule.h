/* The steps of a run, and those at which something is due. */
#ifndef PICROM_SCHEDULE_H
#define PICROM_SCHEDULE_H

#include "shared/team.h"

enum { MAX_LISTED = 256, MAX_STEPS = 2000000000 };

struct number_list {
    int count;
    bool all; /* the case says "all" in place of a list */
    double value[MAX_LISTED];
};

struct schedule {
    double step;
    int64_t steps;
    int64_t output_steps, error_steps; /* between output times, and between comparison times */
    struct number_list snapshots;      /* their times */
    struct number_list snapshot_members;
};

/* The time at a step, rounded to 15 digits to remove the rounding error of the product. */
double time_at(const struct schedule *schedule, int64_t step);

/* The nearest number of steps to a time, and at least one. */
static inline int64_t whole_steps(const struct schedule *schedule, double time)
{
    return (int64_t)fmin(fmax(1, round(time / schedule->step)), MAX_STEPS);
}

/* Something with a period, in steps, is due at its multiples and at the end. */
static inline bool is_due(const struct schedule *schedule, int64_t step, int64_t period)
{
    return step % period == 0 || step == schedule->steps;
}

static inline int64_t times_due(const struct schedule *schedule, int64_t period)
{
    return ceil_div(schedule->steps, period) + 1;
}

static inline int64_t output_times(const struct schedule *schedule)
{
    return times_due(schedule, schedule->output_steps);
}

/* The step of an entry of `snapshots`. The index after the last entry gives the final step, at
 * which a comparison takes its own snapshot. */
int64_t snapshot_step(const struct schedule *schedule, int index);

static inline int64_t common_divisor(int64_t a, int64_t b)
{
    for (int64_t rest; b; a = b, b = rest) rest = a % b;
    return a;
}

/* The fewest equal parts of the run that end at every output time and every snapshot. */
int64_t schedule_intervals(const struct schedule *schedule);

/* The same times in another number of steps, which is a multiple of those intervals. */
struct schedule schedule_with_steps(const struct schedule *schedule, int64_t steps);

/* The step of the i-th output time, and that time. */
static inline int64_t output_step(const struct schedule *s, int64_t i)
{
    return min64(i * s->output_steps, s->steps);
}

static inline double output_time(const struct schedule *s, int64_t i)
{
    return time_at(s, output_step(s, i));
}

#endif
