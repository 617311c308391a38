#include "backend_pair.h"

#include "base/error.h"
#include "case/case.h"
#include "ensemble/design.h"
#include "ref/ref.h"

static const char plain_plasma[] = "\"loading\": \"hammersley\", "
                                   "\"amplitude\": \"a\", \"beams\": [{\"fraction\": 0.8, "
                                   "\"spread\": \"s\"}, {\"drift\": 2, \"spread\": 0.7}]";

static const char weighted_plasma[] =
    "\"drive\": [{\"mode\": 1, \"frequency\": \"s\", \"amplitude\": \"a * (1 + t)\"}],"
    " \"species\": [{\"perturbations\": [{\"amplitude\": \"a\"}, {\"amplitude\": 0.1, \"of\": "
    "\"velocity\", \"beam\": 1}],"
    " \"beams\": [{\"fraction\": 0.8, \"spread\": \"s\"}, {\"drift\": 2, \"shape\": \"v^2 * "
    "exp(-v^2)\"}]},"
    " {\"name\": \"ions\", \"charge\": 2, \"mass\": 9, \"density\": 0.4, \"beams\": [{\"spread\": "
    "\"s / 3\"}]}]";

static bool resolve(struct backend_pair *pair, const struct trial *trial,
                    const char *const *changes, picrom_error *error)
{
    const struct shape *shape = &trial->shape;
    const int64_t ions = trial->weighted ? shape->particles / 3 : 0;
    char json[2048];
    snprintf(json, sizeof json,
             "{\"parameters\": {\"a\": {\"min\": 0.3, \"max\": 0.5}, \"s\": {\"min\": 0.9, "
             "\"max\": 1.1}},"
             " \"plasma\": {\"wavenumber\": 0.5, \"particles\": %lld, %s},"
             " \"ensemble\": {\"design\": \"random\", \"members\": %lld},"
             " \"mesh\": {\"cells\": %d, \"degree\": %d}, \"time\": {\"end\": 1, \"step\": 0.02},"
             " \"reduction\": {\"rank\": %lld}}",
             (long long)(shape->particles - ions), trial->weighted ? weighted_plasma : plain_plasma,
             (long long)shape->members, shape->cells, shape->degree, (long long)shape->rank);
    picrom_case *document = case_parse(json, "selftest", error);
    if (document && ions)
        case_set(document, "plasma.species.1.particles", exact((double)ions).text, error);
    for (; document && *changes; changes += 2) case_set(document, changes[0], changes[1], error);
    const bool resolved =
        document && case_resolve(document, &pair->settings, &pair->warnings, NULL, error);
    case_destroy(document);
    return resolved;
}

bool backend_pair_open(struct backend_pair *pair, const struct trial *trial,
                       const char *const *changes)
{
    *pair =
        (struct backend_pair){.arena = {{.backend = ref_create()}, {.backend = trial->backend}}};
    if (!pair->arena[REFERENCE].backend) return fail_memory(&trial->backend->failure);
    if (!resolve(pair, trial, changes, &trial->backend->failure)) return false;
    for (int side = 0; side < PAIRED; side++) {
        struct problem *problem = &pair->problem[side];
        *problem = problem_of(&pair->settings, &pair->warnings);
        *problem = problem_copy(problem, &pair->discretisations[side]);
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
    for (int side = 0; side < PAIRED; side++) arena_free(&pair->arena[side]);
    text_free(&pair->warnings);
    settings_release(&pair->settings);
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
