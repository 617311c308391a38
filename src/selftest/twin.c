#include "twin.h"

#include "base/error.h"
#include "case/case.h"
#include "case/design.h"

static bool resolve(struct twin *twin, const struct shape *shape, const char *const *changes,
                    picrom_error *error)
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
        document && case_resolve(document, &twin->settings, &twin->warnings, error);
    case_destroy(document);
    return resolved;
}

bool twin_open(struct twin *twin, const struct trial *trial, const char *const *changes)
{
    const struct shape *shape = &trial->shape;
    *twin = (struct twin){.arena = {{.backend = ref_create()}, {.backend = trial->backend}}};
    if (!twin->arena[REFERENCE].backend) return fail_memory(&trial->backend->failure);
    if (!resolve(twin, shape, changes, &trial->backend->failure)) return false;
    for (int side = 0; side < SIDES; side++)
        twin->problem[side] = (struct problem){
            .settings = &twin->settings,
            .ensemble = ensemble_design(&twin->settings, &twin->arena[side]),
            .mesh = mesh_create(shape->cells, shape->degree, shape->particles),
            .backend = twin->arena[side].backend,
            .warnings = &twin->warnings,
            .spare_bytes = INFINITY,
        };
    return twin_is_sound(twin);
}

bool twin_is_sound(const struct twin *twin)
{
    return arena_ready(&twin->arena[REFERENCE]) && arena_ready(&twin->arena[TRIED]);
}

void twin_close(struct twin *twin)
{
    struct backend *reference = twin->arena[REFERENCE].backend, *tried = twin->arena[TRIED].backend;
    for (int side = 0; side < SIDES; side++) arena_free(&twin->arena[side]);
    text_free(&twin->warnings);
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
