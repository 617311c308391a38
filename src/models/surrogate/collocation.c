#include "collocation.h"

#include "models/full/full.h"
#include "nodes.h"

struct collocation {
    struct model model;
    struct surrogate own;
    const struct surrogate *surrogate;
    struct model *nodes; /* a replay solves them again only if it is asked for particles */
    struct matrix table, weights, pair, factor;
};

int64_t slot_of(const struct settings *settings, int64_t step)
{
    const int64_t period = settings->schedule.output_steps;
    if (step % period == 0 || step == settings->schedule.steps) return ceil_div(step, period);
    return times_due(&settings->schedule, period) + step / settings->schedule.error_steps;
}

static void allocate(struct collocation *c)
{
    struct arena *arena = &c->model.arena;
    c->table = diagnostics_table(arena, &c->model.problem, c->surrogate->solve_count);
    c->weights = arena_host_matrix(arena, c->surrogate->solve_count, 1);
    c->pair = particle_matrix(arena, &c->model.problem, 2);
    c->factor = arena_matrix(arena, 2, 2);
}

static void load_nodes(struct collocation *c)
{
    const struct surrogate *s = c->surrogate;
    c->nodes = model_nest(&c->model, &fom_type,
                          ensemble_subset(s->ensemble, s->solved, s->solve_count, &c->model.arena));
}

static void start(struct model *model)
{
    struct collocation *c = (struct collocation *)model;
    const int64_t wanted = model->method->collocation.nodes;
    c->own = nodes_choose(&model->arena, &model->problem, wanted);
    c->surrogate = &c->own;
    allocate(c);
    load_nodes(c);
    if (arena_ready(&model->arena) &&
        c->own.solve_count < min64(wanted, model->problem.ensemble.count))
        text_add_once(
            model->problem.warnings,
            "collocation.nodes is lowered: the members tell no more Legendre functions apart\n");
}

static void advance(struct model *model, int64_t steps)
{
    model_advance(((struct collocation *)model)->nodes, steps);
}

static void observe(struct model *model, struct matrix table)
{
    const struct collocation *c = (struct collocation *)model;
    model_observe(c->nodes, c->table);
    surrogate_evaluate(c->surrogate, c->table, table, backend_team(model->problem.backend));
}

static void particles(struct model *model, int64_t member, struct matrix out)
{
    const struct collocation *c = (struct collocation *)model;
    surrogate_weights(c->surrogate, member, c->weights.data);
    fill_matrix(&model->arena, c->factor, 1, 0);
    bool add = false;
    for (int64_t k = 0; k < c->weights.rows; k++) {
        if (AT(c->weights, k, 0) == 0) continue;
        c->nodes->type->particles(c->nodes, k, c->pair);
        RUN(model->problem.backend, combine, .in = c->pair, .factor = c->factor, .out = out,
            .scale = AT(c->weights, k, 0), .add = add);
        add = true;
    }
}

static void exchange(struct model *model, struct archive *archive)
{
    struct model *nodes = ((struct collocation *)model)->nodes;
    nodes->step = model->step;
    nodes->type->exchange(nodes, archive);
}

static void release(struct model *model)
{
    struct collocation *c = (struct collocation *)model;
    model_destroy(c->nodes);
    surrogate_release(&c->own);
}

static struct history history(const struct model *model)
{
    const int64_t solves = ((const struct collocation *)model)->surrogate->solve_count;
    return (struct history){.rank = solves, .full_solves = solves, .columns = 2 * solves};
}

static void mark_samples(const struct model *model, bool *flags)
{
    const struct surrogate *s = ((const struct collocation *)model)->surrogate;
    for (int64_t k = 0; k < s->solve_count; k++) flags[s->solved[k]] = true;
}

/* The basis is each node's x and v in turn. */
static void factors(struct model *model, struct factors out)
{
    const struct collocation *c = (struct collocation *)model;
    for (int64_t k = 0; k < c->weights.rows; k++) {
        c->nodes->type->particles(c->nodes, k, c->pair);
        download_matrix(model->problem.backend, columns_of(out.basis, 2 * k, 2), c->pair);
    }
    for (int64_t s = 0; s < out.y.rows; s++) {
        surrogate_weights(c->surrogate, s, c->weights.data);
        for (int64_t k = 0; k < c->weights.rows; k++)
            AT(out.y, s, 2 * k) = AT(out.w, s, 2 * k + 1) = AT(c->weights, k, 0);
    }
}

const struct model_type collocation_type = {sizeof(struct collocation),
                                            start,
                                            advance,
                                            observe,
                                            particles,
                                            exchange,
                                            release,
                                            history,
                                            mark_samples,
                                            factors};

static void replay_start(struct model *model)
{
    struct collocation *c = (struct collocation *)model;
    c->surrogate = model->problem.solves ? &model->problem.solves->surrogate : &c->own;
    allocate(c);
}

static void replay_advance(struct model *model, int64_t steps)
{
    (void)model;
    (void)steps;
}

static void replay_observe(struct model *model, struct matrix table)
{
    const struct collocation *c = (struct collocation *)model;
    const struct solves *solves = model->problem.solves;
    const int64_t slot = slot_of(model->problem.settings, model->step);
    for (int64_t k = 0; k < c->table.rows; k++)
        for (int64_t j = 0; j < c->table.columns; j++)
            AT(c->table, k, j) = AT(solves->records, j * solves->slots + slot, k);
    surrogate_evaluate(c->surrogate, c->table, table, backend_team(model->problem.backend));
}

static void replay_particles(struct model *model, int64_t member, struct matrix out)
{
    struct collocation *c = (struct collocation *)model;
    if (!c->nodes) load_nodes(c);
    if (!arena_ready(&model->arena)) return;
    if (c->nodes->step < model->step) model_advance(c->nodes, model->step - c->nodes->step);
    particles(model, member, out);
}

const struct model_type replay_type = {.size = sizeof(struct collocation),
                                       .start = replay_start,
                                       .advance = replay_advance,
                                       .observe = replay_observe,
                                       .particles = replay_particles,
                                       .release = release,
                                       .history = history};
