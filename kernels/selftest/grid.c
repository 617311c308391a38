/* Compares a short run of the grid solver on two back ends. */
#include "backend_pair.h"
#include "base/machine.h"
#include "models/full.h"

enum { STEPS = 2, INTERVALS = 2 };

/* Takes single steps and then several intervals at once. Returns the last member's state, and the
 * diagnostics in `table`. */
static struct matrix run(struct backend_pair *pair, int side, struct matrix *table, double *seconds)
{
    struct arena *arena = &pair->arena[side];
    const struct problem *problem = &pair->problem[side];
    const struct matrix state = state_matrix(arena, problem, 1),
                        host = arena_host_matrix(arena, state.rows, 1);
    const struct matrix rows =
        diagnostics_table(arena, problem, (INTERVALS + 1) * problem->ensemble.count);
    struct model *model = model_create(&full_traits, problem);
    if (!model) return host;
    const double began = wall_seconds();
    for (int step = 0; step < STEPS; step++) model_advance(model, 1);
    model_observe(model, rows);
    model->type->run_ahead(model, INTERVALS);
    for (int64_t k = 1; k <= INTERVALS; k++) {
        model->step += STEPS;
        model_observe(model, rows_of(rows, k * problem->ensemble.count, problem->ensemble.count));
    }
    *seconds = (wall_seconds() - began) / (double)model->step;
    model->type->state(model, problem->ensemble.count - 1, state);
    download_matrix(problem->backend, host, state);
    model_destroy(model);
    *table = columns_of(
        rows, 0, FIRST_MODE + problem->columns->modes); /* a faint mode's phase is rounding */
    return host;
}

static void compare_runs(const struct trial *trial, const char *const *changes,
                         struct verdict verdict)
{
    struct backend_pair pair;

    struct matrix states[PAIRED] = {{0}}, tables[PAIRED] = {{0}};
    const bool opened = backend_pair_open(&pair, trial, changes);
    for (int side = 0; opened && side < PAIRED; side++)
        states[side] = run(&pair, side, &tables[side], &verdict.seconds);
    if (opened && backend_pair_is_sound(&pair)) {
        verdict.error = worse(distance(states[TRIED], states[REFERENCE]),
                              distance(tables[TRIED], tables[REFERENCE]));
        trial->hear(trial->context, &verdict);
    }
    backend_pair_close(&pair);
}

#define ON_THE_GRID "solver", "grid", "time.step", "0.25", "time.end", "2", "output.every", "0.5"

void try_grid(const struct trial *trial)
{
    const struct spelling velocities = exact((double)trial->shape.particles),
                          of_ions = exact((double)trial->shape.particles + 11);
    const char *const changes[] = {
        ON_THE_GRID,     "mesh.velocities",
        velocities.text, trial->weighted ? "plasma.species.1.velocities" : NULL,
        of_ions.text,    NULL};
    compare_runs(trial, changes, (struct verdict){.name = "grid", .tolerance = 1e-11});
}

#define COLLIDING(operator, more)                                                           \
    "{\"name\": \""                                                                         \
    operator"\", \"charge\": 1, \"mass\": 4, \"perturbations\": [{\"amplitude\": \"a\"}], " \
            "\"collisions\": {\"operator\": \"" operator"\", \"rate\": \"s^30\"}" more "}"

/* The field's iteration may end one correction earlier on one side, hence the tolerance. */
void try_collisions(const struct trial *trial)
{
    static const char plasma[] =
        "{\"wavenumber\": 0.5, \"boltzmann\": {\"temperature\": \"s\"}, \"species\": "
        "[" COLLIDING("dougherty", "") ", " COLLIDING("lenard_bernstein", "") ", " COLLIDING(
            "bgk", ", \"beams\": [{\"drift\": 1}]") ", " COLLIDING("krook", "") "]}";
    const struct spelling velocities = exact((double)trial->shape.particles);
    struct trial unweighted = *trial;
    unweighted.weighted = false;
    compare_runs(&unweighted,
                 (const char *const[]){ON_THE_GRID, "plasma", plasma, "mesh.velocities",
                                       velocities.text, NULL},
                 (struct verdict){.name = "collisions", .tolerance = 1e-9});
}
