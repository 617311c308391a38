#include "backend_pair.h"

#include "base/error.h"
#include "ensemble/design.h"
#include "input/case.h"
#include "ref/ref.h"

static bool resolve(struct backend_pair *pair, const struct shape *shape,
                    const char *const *changes, picrom_error *error)
{
    char json[1024];
    snprintf(
        json, sizeof json,
        "{\"plasma\": {\"wavenumber\": 0.5, \"amplitude\": \"a\", \"particles\": %lld, \"beams\":"
        " [{\"fraction\": 0.8, \"spread\": \"s\"}, {\"drift\": 2, \"spread\": 0.7}]},"
        " \"parameters\": {\"a\": {\"min\": 0.3, \"max\": 0.5}, \"s\": {\"min\": 0.9, \"max\": "
        "1.1}},"
        " \"ensemble\": {\"design\": \"random\", \"members\": %lld},"
        " \"mesh\": {\"cells\": %d, \"degree\": %d}, \"time\": {\"end\": 1, \"step\": 0.02},"
        " \"reduction\": {\"rank\": %lld}}",
        (long long)shape->particles, (long long)shape->members, shape->cells, shape->degree,
        (long long)shape->rank);
    picrom_case *document = case_parse(json, "selftest", error);
    for (; document && *changes; changes += 2) case_set(document, changes[0], changes[1], error);
    const bool resolved =
        document && case_resolve(document, &pair->settings, &pair->warnings, error);
    case_destroy(document);
    return resolved;
}

bool backend_pair_open(struct backend_pair *pair, const struct trial *trial,
                       const char *const *changes)
{
    *pair =
        (struct backend_pair){.arena = {{.backend = ref_create()}, {.backend = trial->backend}}};
    if (!pair->arena[REFERENCE].backend) return fail_memory(&trial->backend->failure);
    if (!resolve(pair, &trial->shape, changes, &trial->backend->failure)) return false;
    for (int side = 0; side < SIDES; side++) {
        struct problem *problem = &pair->problem[side];
        *problem = problem_of(&pair->settings, &pair->warnings);
        problem->ensemble = ensemble_design(&pair->settings.design, &pair->arena[side]);
        problem->backend = pair->arena[side].backend;
        problem->spare_bytes = INFINITY;
        problem_prepare(&pair->arena[side], problem);
    }
    return backend_pair_is_sound(pair);
}

bool backend_pair_is_sound(const struct backend_pair *pair)
{
    return arena_ready(&pair->arena[REFERENCE]) && arena_ready(&pair->arena[TRIED]);
}

void backend_pair_close(struct backend_pair *pair)
{
    struct backend *reference = pair->arena[REFERENCE].backend, *tried = pair->arena[TRIED].backend;
    for (int side = 0; side < SIDES; side++) arena_free(&pair->arena[side]);
    text_free(&pair->warnings);
    if (!reference) return;
    if (!tried->failure.status) tried->failure = reference->failure;
    reference->ops.destroy(reference);
}

double worse(double a, double b) { return isnan(a) || a > b ? a : b; }

double distance(struct matrix got, struct matrix wanted)
{
    double gap = 0, size = 0;
    for (int64_t j = 0; j < wanted.columns; j++)
        for (int64_t i = 0; i < wanted.rows; i++) {
            gap = worse(gap, fabs(AT(got, i, j) - AT(wanted, i, j)));
            size = fmax(size, fabs(AT(wanted, i, j)));
        }
    return gap == 0 ? 0 : gap / size;
}
