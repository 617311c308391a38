/* Checks the steps, and what the case asks to be written against what the run will have. */
#include "base/ascending.h"
#include "outputs/statistics.h"
#include "stages.h"

#include <stdlib.h>

static void check_members(struct reader *reader, const char *path, const struct number_list *list)
{
    const int64_t members = settings_of(reader)->design.members;
    for (int i = 0; i < list->count; i++)
        if (list->value[i] >= (double)members)
            complain(reader, path, "there is no member %s; they count from 0 to %lld",
                     exact(list->value[i]).text, (long long)members - 1);
}

static void check_fields(struct reader *reader)
{
    struct field_output *p = &settings_of(reader)->fields;
    check_members(reader, "output.field_members", &p->members);
    qsort(p->members.value, (size_t)p->members.count, sizeof(double), ascending_reals);
    for (int i = 1; i < p->members.count; i++)
        if (p->members.value[i] == p->members.value[i - 1])
            complain(reader, "output.field_members", "lists member %s twice; keep one",
                     exact(p->members.value[i]).text);
    if (p->bins.count && !has_field_members(p))
        complain(reader, "output.velocity_bins",
                 "is for the members of output.field_members; list some there, such as [0]");
    if (is_stated(settings_of(reader)->output.velocity_range) && !p->bins.count)
        complain(reader, "output.velocity_range",
                 "is for the bins of output.velocity_bins; give their number, such as 128");
}

/* A mesh cannot tell a shorter wave from a longer one. */
static void check_mode(struct reader *reader, struct phrase list, int index, int64_t mode)
{
    const struct problem problem = problem_of(settings_of(reader), NULL);
    if (is_given(reader, list.text) && 2 * mode >= problem.discretisation->field_points)
        complain(reader, path_within(list.text, exact(index).text, "mode").text,
                 "%lld wavelengths are too many for %lld cells; raise mesh.cells, or lower it",
                 (long long)mode, (long long)problem.plasma->box.cells);
}

static void check_modes(struct reader *reader)
{
    const struct settings *s = settings_of(reader);
    const struct plasma *plasma = &s->plasma;
    for (int k = 0; k < plasma->species_count; k++)
        for (int i = 0; i < plasma->species[k].perturbation_count; i++)
            check_mode(reader, species_path(reader, k, "perturbations"), i,
                       plasma->species[k].perturbations[i].mode);
    for (int i = 0; i < plasma->wave_count; i++)
        check_mode(reader, (struct phrase){"plasma.drive"}, i, plasma->drive[i].mode);
    if (s->columns.modes > plasma->box.cells)
        complain(reader, "output.modes", "is more than the mesh's %d cells; lower it",
                 (int)plasma->box.cells);
    if (s->columns.modes && s->columns.modes < highest_mode(plasma) &&
        highest_mode(plasma) <= plasma->box.cells)
        text_add(reader->warnings,
                 "the seeded wave is harmonic %lld of the box, and only %lld are recorded; raise "
                 "output.modes\n",
                 (long long)highest_mode(plasma), (long long)s->columns.modes);
}

void check_schedule(struct reader *reader)
{
    struct settings *s = settings_of(reader);
    struct schedule *schedule = &s->schedule;
    const double steps = s->time.end / schedule->step;
    schedule->steps = whole_steps(schedule, s->time.end);
    schedule->output_steps = whole_steps(schedule, s->output.every);
    schedule->error_steps = whole_steps(
        schedule, s->output.errors_every == AUTO ? s->time.end / 20 : s->output.errors_every);
    if (schedule->step * s->plasma.frequency >= 2)
        complain(reader, "time.step",
                 "must be a number above 0 and below %.6g, which is 2 over the plasma frequency, "
                 "not %s; lower it",
                 2 / s->plasma.frequency, exact(schedule->step).text);
    else if (steps > MAX_STEPS)
        complain(reader, "time.step",
                 "makes %.3g steps, and the most is %d; raise it, or lower time.end", steps,
                 MAX_STEPS);
    else if (fabs(steps - (double)schedule->steps) > 1e-6)
        text_add(reader->warnings,
                 "time.end is no multiple of time.step, so the run ends at %.15g\n",
                 (double)schedule->steps * schedule->step);
}

void check_output(struct reader *reader)
{
    const struct settings *s = settings_of(reader);
    for (int i = 0; i < s->schedule.snapshots.count; i++)
        if (round(s->schedule.snapshots.value[i] / s->schedule.step) > (double)s->schedule.steps)
            complain(reader, "output.snapshots", "%s is after time.end; remove it",
                     exact(s->schedule.snapshots.value[i]).text);
    check_members(reader, "output.snapshot_members", &s->schedule.snapshot_members);
    check_fields(reader);
    if (is_sound(reader, "plasma|mesh")) check_modes(reader);
    if (!reader->input_errors.length) check_quantities(reader);
}
