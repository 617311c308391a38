#include "settings.h"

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
                            .warnings = warnings};
}

struct model_traits traits_of(const struct settings *s, const struct problem *problem)
{
    struct model_traits traits = {models[s->model]->name,
                                  .options = s->model_options[options_owner(s->model)],
                                  s->tolerances, .together = s->design.members};
    models[s->model]->describe(problem, s->verified_members, &traits);
    return traits;
}
