#include "catalogue.h"

#define DECLARE(upper, name) model_description name##_describe;
#define ROW(upper, name) {#name, name##_describe},
MODELS(DECLARE)

struct problem problem_of(const struct settings *s, struct text *warnings)
{
    return (struct problem){.plasma = &s->plasma,
                            .schedule = &s->schedule,
                            .columns = &s->columns,
                            .quantities = &s->quantities,
                            .portraits = &s->portraits,
                            .ensemble = {.design = &s->design, .count = s->design.members},
                            .mesh = mesh_create(&s->plasma, s->plasma.particles),
                            .warnings = warnings};
}

struct model_traits traits_of(const struct settings *settings, int64_t model)
{
    static const struct {
        const char *name;
        model_description *describe;
    } rows[] = {MODELS(ROW)};
    const struct problem problem = problem_of(settings, NULL);
    struct model_traits traits = rows[model].describe(&problem, &settings->method);
    traits.name = rows[model].name;
    return traits;
}
