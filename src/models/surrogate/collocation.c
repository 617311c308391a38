#include "collocation.h"

#include "models/full/full.h"
#include "nodes.h"

void collocation_allocate(struct collocation *c)
{
    struct arena *arena = &c->model.arena;
    const struct surrogate *s = &c->surrogate;
    c->solved = ensemble_subset(s->ensemble, s->solved, s->solve_count, arena);
    c->table = diagnostics_table(arena, &c->model.problem, s->solve_count);
    c->weights = arena_host_matrix(arena, s->solve_count, 1);
    c->pair = particle_matrix(arena, &c->model.problem, 2);
    c->factor = arena_matrix(arena, 2, 2);
}

/* Advances the nodes' full model to `step`, restarting it if it is already past that step. Returns
 * false on failure, or while planning. */
static bool reach(struct collocation *c, int64_t step)
{
    if (!c->nodes || c->nodes->step > step) {
        model_destroy(c->nodes);
        c->nodes = model_nest(&c->model, fom_traits.type, c->solved);
    }
    if (c->nodes && c->nodes->step < step) model_advance(c->nodes, step - c->nodes->step);
    return arena_ready(&c->model.arena);
}

static void start(struct model *model)
{
    struct collocation *c = (struct collocation *)model;
    const int64_t wanted = model->method->collocation.nodes;
    c->surrogate = nodes_choose(&model->arena, &model->problem, wanted);
    collocation_allocate(c);
    c->portraits =
        arena_host_matrix(&model->arena, portrait_size(&model->problem), c->surrogate.solve_count);
    if (reach(c, 0) && c->surrogate.solve_count < min64(wanted, model->problem.ensemble.count))
        text_add_once(
            model->problem.warnings,
            "collocation.nodes is lowered: the members tell no more Legendre functions apart\n");
}

static void advance(struct model *model, int64_t steps)
{
    reach((struct collocation *)model, model->step + steps);
}

static void observe(struct model *model, struct matrix table)
{
    struct collocation *c = (struct collocation *)model;
    c->portrayed = false;
    model_observe(c->nodes, c->table);
    surrogate_evaluate(&c->surrogate, c->table, table, backend_threads(model->problem.backend));
}

void collocation_particles(struct model *model, int64_t member, struct matrix out)
{
    struct collocation *c = (struct collocation *)model;
    if (!reach(c, model->step)) return;
    surrogate_weights(&c->surrogate, member, c->weights.data);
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

void blend_portraits(struct matrix portraits, const double *weights, double *portrait)
{
    memset(portrait, 0, (size_t)portraits.rows * sizeof *portrait);
    for (int64_t k = 0; k < portraits.columns; k++)
        for (int64_t i = 0; weights[k] != 0 && i < portraits.rows; i++)
            portrait[i] += weights[k] * AT(portraits, i, k);
}

void collocation_blend(const struct collocation *c, struct matrix portraits, int64_t member,
                       double *portrait)
{
    surrogate_weights(&c->surrogate, member, c->weights.data);
    blend_portraits(columns_of(portraits, 0, c->weights.rows), c->weights.data, portrait);
}

static void portray(struct model *model, int64_t member, const struct portrayer *room,
                    double *portrait)
{
    struct collocation *c = (struct collocation *)model;
    for (int64_t k = 0; !c->portrayed && k < c->portraits.columns; k++)
        c->nodes->type->portray(c->nodes, k, room, &AT(c->portraits, 0, k));
    c->portrayed = true;
    collocation_blend(c, c->portraits, member, portrait);
}

static void exchange(struct model *model, struct archive *archive)
{
    struct model *nodes = ((struct collocation *)model)->nodes;
    nodes->step = model->step;
    nodes->type->exchange(nodes, archive);
}

void collocation_release(struct model *model)
{
    struct collocation *c = (struct collocation *)model;
    model_destroy(c->nodes);
    surrogate_release(&c->surrogate);
}

struct history collocation_history(const struct model *model)
{
    const int64_t solves = ((const struct collocation *)model)->surrogate.solve_count;
    return (struct history){.rank = solves,
                            .full_solves = solves,
                            .columns = 2 * solves,
                            .exact_samples = true,
                            .exact = solves == model->problem.ensemble.count};
}

void collocation_mark_samples(const struct model *model, bool *flags)
{
    const struct surrogate *s = &((const struct collocation *)model)->surrogate;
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
        surrogate_weights(&c->surrogate, s, c->weights.data);
        for (int64_t k = 0; k < c->weights.rows; k++)
            AT(out.y, s, 2 * k) = AT(out.w, s, 2 * k + 1) = AT(c->weights, k, 0);
    }
}

void collocation_summarise(const struct model *model, picrom_report *report, struct text *notes)
{
    const int64_t solves = model->type->history(model).full_solves;
    text_add(&report->text, " with %lld full solve%s", (long long)solves, solves == 1 ? "" : "s");
    (void)notes;
}

static const struct model_type type = {.size = sizeof(struct collocation),
                                       .start = start,
                                       .advance = advance,
                                       .observe = observe,
                                       .particles = collocation_particles,
                                       .portray = portray,
                                       .exchange = exchange,
                                       .release = collocation_release,
                                       .history = collocation_history,
                                       .mark_samples = collocation_mark_samples,
                                       .factors = factors,
                                       .summarise = collocation_summarise};

struct model_traits collocation_describe(const struct problem *problem, const struct method *method)
{
    const int64_t nodes = min64(method->collocation.nodes, problem->ensemble.count);
    return (struct model_traits){.type = &type,
                                 .method = *method,
                                 .replays = true,
                                 .cost.solves = (double)nodes,
                                 .solves_at_once = nodes,
                                 .factor_columns = 2 * nodes,
                                 .checkpoint_bytes = (double)nodes * fom_member_bytes(problem),
                                 .remedy = "set model to \"auto\", or raise collocation.nodes",
                                 .resolution = "the number of full solves"};
}
