#include "settings.h"

static bool is_any_open(const struct open_parts *open)
{
    bool any = open->cells || open->steps;
    for (int k = 0; k < MAX_SPECIES; k++) any |= open->sizes[k];
    return any;
}

struct problem problem_of(const struct settings *s, struct text *warnings)
{
    return (struct problem){.plasma = &s->plasma,
                            .schedule = &s->schedule,
                            .columns = &s->columns,
                            .quantities = &s->quantities,
                            .fields = &s->fields,
                            .discretisation =
                                (struct discretisation *)&s->solver_options[s->solver],
                            .ensemble = {.design = &s->design, .count = s->design.members},
                            .is_chosen = is_any_open(&s->derived.open),
                            .warnings = warnings};
}

struct model_traits traits_of(const struct settings *s, const struct problem *problem)
{
    struct model_traits traits = {
        models[s->model]->name, .options = s->model_options[options_owner(s->model)], s->tolerances,
        s->budget / NOMINAL_PUSH_SECONDS, .together = s->design.members};
    models[s->model]->describe(problem, s->verified_members, &traits);
    return traits;
}

struct tolerances resolution_tolerances(const struct settings *s)
{
    struct tolerances all = s->tolerances;
    if (!all.count) tolerate_usual(&all, &s->quantities, USUAL_TOLERANCE);
    return all;
}
