/* Short whole runs. Longer ones would drift apart, as any two roundings of a plasma do. */
#include "base/machine.h"
#include "models/model.h"
#include "twin.h"

enum { STEPS = 6 };

static const struct {
    const char *name, *changes[5];
    double tolerance;
} runs[] = {
    {"fom", {"model", "fom"}, 1e-10},
    {"fom, random", {"model", "fom", "plasma.loading", "random"}, 1e-10},
    {"rom", {"model", "rom"}, 1e-8},
    {"hrom, fitted", {"model", "hrom", "reduction.force", "fitted"}, 1e-8},
    {"rom, adaptive", {"model", "rom", "adapt.enabled", "true"}, 1e-7},
    {"hrom", {"model", "hrom"}, 1e-4}, /* rounding can flip a choice of the greedy */
};

static struct matrix run(struct twin *twin, int side, double *seconds)
{
    const struct matrix table = arena_host_matrix(
        &twin->arena[side], twin->settings.derived.members, diagnostic_count(&twin->settings));
    struct model *model = model_create(twin->settings.model, &twin->problem[side]);
    if (!model) return table;
    const double began = wall_seconds();
    model_advance(model, STEPS);
    *seconds = (wall_seconds() - began) / STEPS;
    model_observe(model, table);
    model_destroy(model);
    return table;
}

void try_models(const struct trial *trial)
{
    for (size_t i = 0; i < sizeof runs / sizeof *runs; i++) {
        struct twin twin;
        struct verdict verdict = {.name = runs[i].name, .tolerance = runs[i].tolerance};
        struct matrix tables[SIDES] = {{0}};
        const bool opened = twin_open(&twin, trial, runs[i].changes);
        for (int side = 0; opened && side < SIDES; side++)
            tables[side] = run(&twin, side, &verdict.seconds);
        if (opened && twin_is_sound(&twin)) {
            verdict.error = distance(tables[TRIED], tables[REFERENCE]);
            trial->hear(trial->context, &verdict);
        }
        twin_close(&twin);
    }
}
