/* Checks what the case asks to be written against what the run will have. */
#include "outputs/statistics.h"
#include "stages.h"

#include <stdlib.h>

static void check_members(struct reader *reader, const char *path, const struct number_list *list)
{
    const int64_t members = reader->settings->design.members;
    for (int i = 0; i < list->count; i++)
        if (list->value[i] >= (double)members)
            complain(reader, path, "there is no member %s; they count from 0 to %lld",
                     exact(list->value[i]).text, (long long)members - 1);
}

static void check_portraits(struct reader *reader)
{
    struct portraits *p = &reader->settings->portraits;
    const struct number_list *range = &reader->settings->output.velocity_range;
    check_members(reader, "output.field_members", &p->members);
    qsort(p->members.value, (size_t)p->members.count, sizeof(double), ascending_reals);
    for (int i = 1; i < p->members.count; i++)
        if (p->members.value[i] == p->members.value[i - 1])
            complain(reader, "output.field_members", "lists member %s twice; keep one",
                     exact(p->members.value[i]).text);
    if (p->bins && !has_portraits(p))
        complain(reader, "output.velocity_bins",
                 "is for the members of output.field_members; list some there, such as [0]");
    if (range->count && !p->bins)
        complain(reader, "output.velocity_range",
                 "is for the bins of output.velocity_bins; give their number, such as 128");
    if (range->count && (range->count != 2 || !(range->value[0] < range->value[1]) ||
                         !isfinite(range->value[1] - range->value[0])))
        complain(reader, "output.velocity_range",
                 "must be a lowest and a highest velocity, such as [-8, 8]");
}

static void check_eim_bound(struct reader *reader)
{
    const struct settings *s = reader->settings;
    if (s->model != MODEL_HROM || s->method.reduction.force != FORCE_EIM)
        complain(
            reader, "output.eim_bound",
            "needs model \"hrom\" with reduction.force \"eim\"; set those, or remove this key");
    else if (s->plasma.population_count || s->plasma.wave_count)
        complain(
            reader, "output.eim_bound",
            "the paper's bound is for electrons of equal weights without a drive; remove this key");
    else if (s->method.reduction.groups > 1)
        complain(reader, "output.eim_bound",
                 "is for one basis only; remove this key, or set reduction.groups to 1");
}

void check_output(struct reader *reader)
{
    const struct settings *s = reader->settings;
    for (int i = 0; i < s->schedule.snapshots.count; i++)
        if (round(s->schedule.snapshots.value[i] / s->schedule.step) > (double)s->schedule.steps)
            complain(reader, "output.snapshots", "%s is after time.end; remove it",
                     exact(s->schedule.snapshots.value[i]).text);
    check_members(reader, "output.snapshot_members", &s->schedule.snapshot_members);
    check_portraits(reader);
    if (!reader->input_errors.length) check_quantities(reader);
    if (s->output.eim_bound) check_eim_bound(reader);
}
