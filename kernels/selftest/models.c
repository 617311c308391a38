/* Compares short runs of each model on two back ends. Longer runs would drift apart, since a plasma
 * amplifies differences in rounding. */
#include "backend_pair.h"
#include "base/machine.h"
#include "models/model.h"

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
    /* Rounding can flip a choice of the EIM's greedy search. */
    {"hrom", {"model", "hrom", "reduction.force", "eim"}, 1e-4},
};

static struct matrix run(struct backend_pair *pair, int side, double *seconds)
{
    const struct matrix table = arena_host_matrix(&pair->arena[side], pair->settings.design.members,
                                                  diagnostic_count(&pair->settings.columns));
    const struct model_traits traits = traits_of(&pair->settings, &pair->problem[side]);
    struct model *model = model_create(&traits, &pair->problem[side]);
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
        /* The fitted force cannot follow a drive that varies. */
        if (trial->weighted && strstr(runs[i].name, "fitted")) continue;
        struct backend_pair pair;
        struct verdict verdict = {.name = runs[i].name, .tolerance = runs[i].tolerance};
        struct matrix tables[PAIRED] = {{0}};
        const bool opened = backend_pair_open(&pair, trial, runs[i].changes);
        for (int side = 0; opened && side < PAIRED; side++)
            tables[side] = run(&pair, side, &verdict.seconds);
        if (opened && backend_pair_is_sound(&pair)) {
            verdict.error = distance(tables[TRIED], tables[REFERENCE]);
            trial->hear(trial->context, &verdict);
        }
        backend_pair_close(&pair);
    }
}
