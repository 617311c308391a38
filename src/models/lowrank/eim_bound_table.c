#include "eim_bound_table.h"

#include "base/error.h"
#include "cpu/cpu.h"
#include "eim_bound.h"
#include "lowrank.h"

enum { TESTED = 4 }; /* evenly spaced members */

/* The problem with all of its particles, even if the processes divide them. */
static struct problem undivided(const struct problem *problem, union options *room)
{
    const struct problem whole = problem_copy(problem, room);
    pic_of(&whole)->mesh =
        mesh_create(mesh_of(problem)->cells, mesh_of(problem)->degree, mesh_of(problem)->total);
    whole.discretisation->rows = all_of(mesh_of(problem)->total);
    return whole;
}

double bound_table_bytes(const struct problem *divided, const struct method *method)
{
    union options room;
    const struct problem whole = undivided(divided, &room), *problem = &whole;
    struct arena plan = {.backend = problem->backend, .planning = true};
    const struct state state = state_create(&plan, problem, method->max_rank);
    const struct eim eim =
        eim_create(&plan, problem, method, &state, eim_modes(&plan, problem, method));
    return plan.bytes.backend + eim_error_bound_bytes(&eim, &state, TESTED);
}

static void add_rows(struct text *rows, const struct model *model, struct arena *arena)
{
    union options room;
    struct problem host = undivided(&model->problem, &room);
    host.backend = arena->backend;
    const struct state *running = lowrank_state(model);
    const int64_t members = host.ensemble.count, count = min64(TESTED, members);
    const struct state state = state_create(arena, &host, running->rank);
    struct eim eim = eim_create(arena, &host, method_of(model), &state,
                                eim_modes(arena, &host, method_of(model)));
    const struct matrix y = arena_matrix(arena, count, state.rank);
    if (!arena_ready(arena)) return;
    download_states(&model->problem, state.basis, running->basis);
    download_matrix(model->problem.backend, state.yw, running->yw);
    for (int64_t t = 0; t < count; t++)
        copy_matrix(host.backend, rows_of(y, t, 1),
                    rows_of(state.y, evenly_spaced(t, count, members), 1));
    eim_inherit(&eim, lowrank_eim(model));
    eim_build(&eim, &state, model->step);
    struct eim_error errors[TESTED];
    eim_error_bound(&eim, &state, y, errors);
    for (int64_t t = 0; t < count && arena_ready(arena); t++) {
        const int64_t member = evenly_spaced(t, count, members);
        const struct eim_error *e = &errors[t];
        const double dx = cell_width(&host, member);
        text_add(rows, "%s,%lld,%.17g,%.17g,%.17g,%.17g,%.17g,%.17g\n",
                 exact(time_at(host.schedule, model->step)).text, (long long)member,
                 dx * e->gradient, dx * e->error, dx * e->dropped, dx * e->bound, dx * e->k1,
                 dx * e->k2);
    }
}

void bound_table_add(const struct model *model, struct text *rows)
{
    picrom_error *failure = &model->problem.backend->failure;
    struct arena arena = {.backend = cpu_create(NULL, backend_threads(model->problem.backend))};
    if (!arena.backend) {
        fail_memory(failure);
        return;
    }
    add_rows(rows, model, &arena);
    if (!failure->status) *failure = arena.backend->failure;
    arena_free(&arena);
    arena.backend->ops.destroy(arena.backend);
}
