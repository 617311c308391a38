#include "schedule.h"

#include <stdio.h>
#include <stdlib.h>

double time_at(const struct schedule *schedule, int64_t step)
{
    char digits[32];
    snprintf(digits, sizeof digits, "%.15g", (double)step * schedule->step);
    return strtod(digits, NULL);
}

int64_t snapshot_step(const struct schedule *schedule, int index)
{
    return index < schedule->snapshots.count
               ? llround(schedule->snapshots.value[index] / schedule->step)
               : schedule->steps;
}

int64_t schedule_intervals(const struct schedule *schedule)
{
    int64_t length =
        common_divisor(schedule->steps, min64(schedule->output_steps, schedule->steps));
    for (int i = 0; i < schedule->snapshots.count; i++)
        length = common_divisor(length, snapshot_step(schedule, i));
    return schedule->steps / max64(1, length);
}

struct schedule schedule_with_steps(const struct schedule *schedule, int64_t steps)
{
    const double factor = (double)steps / (double)schedule->steps;
    struct schedule other = *schedule;
    other.step /= factor;
    other.steps = steps;
    other.output_steps = llround(factor * (double)min64(schedule->output_steps, schedule->steps));
    other.error_steps = max64(1, llround(factor * (double)schedule->error_steps));
    return other;
}
