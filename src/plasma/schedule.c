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
