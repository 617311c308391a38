/* The model collocation: a few members, the nodes, are solved in full, and the rest are
 * interpolated between them. */
#include "interpolant.h"
#include "models/full.h"

struct collocation {
    struct solves solves;
    struct interpolant interpolant;
    struct matrix table;     /* the solves' diagnostics */
    struct matrix portraits; /* and their portraits, a column each, if `portrayed` */
    bool portrayed;
};

static void start(struct model *model)
{
    struct collocation *c = (struct collocation *)model;
    const int64_t wanted = model->method->collocation.nodes;
    solves_start(&c->solves);
    c->interpolant = interpolant_create(&c->solves, wanted);
    solves_settle(&c->solves);
    c->table = diagnostics_table(&model->arena, &model->problem, c->solves.count);
    c->portraits =
        arena_host_matrix(&model->arena, portrait_size(&model->problem), c->solves.count);
    if (solves_reach(&c->solves, 0) &&
        c->solves.count < min64(wanted, model->problem.ensemble.count))
        text_add_once(
            model->problem.warnings,
            "collocation.nodes is lowered: the members tell no more Legendre functions apart\n");
}

static void advance(struct model *model, int64_t steps)
{
    solves_reach((struct solves *)model, model->step + steps);
}

static void observe(struct model *model, struct matrix table)
{
    struct collocation *c = (struct collocation *)model;
    c->portrayed = false;
    model_observe(c->solves.full, c->table);
    interpolant_evaluate(&c->interpolant, c->table, table);
}

static void particles(struct model *model, int64_t member, struct matrix out)
{
    struct collocation *c = (struct collocation *)model;
    interpolant_weigh(&c->interpolant, member);
    solves_combine(&c->solves, out);
}

static void portray(struct model *model, int64_t member, const struct portrayer *room,
                    double *portrait)
{
    struct collocation *c = (struct collocation *)model;
    for (int64_t k = 0; !c->portrayed && k < c->portraits.columns; k++)
        c->solves.full->type->portray(c->solves.full, k, room, &AT(c->portraits, 0, k));
    c->portrayed = true;
    interpolant_weigh(&c->interpolant, member);
    blend_columns(c->portraits, c->solves.weights.data, portrait);
}

static void exchange(struct model *model, struct archive *archive)
{
    struct model *full = ((struct solves *)model)->full;
    full->step = model->step;
    full->type->exchange(full, archive);
}

static void release(struct model *model)
{
    struct collocation *c = (struct collocation *)model;
    model_destroy(c->solves.full);
    arena_free(&c->interpolant.arena);
}

/* The basis is each node's x and v in turn. */
static void factors(struct model *model, struct factors out)
{
    const struct collocation *c = (struct collocation *)model;
    const struct solves *s = &c->solves;
    for (int64_t k = 0; k < s->count; k++) {
        s->full->type->particles(s->full, k, s->pair);
        download_matrix(model->problem.backend, columns_of(out.basis, 2 * k, 2), s->pair);
    }
    for (int64_t member = 0; member < out.y.rows; member++) {
        interpolant_weigh(&c->interpolant, member);
        for (int64_t k = 0; k < s->count; k++)
            AT(out.y, member, 2 * k) = AT(out.w, member, 2 * k + 1) = AT(s->weights, k, 0);
    }
}

static const struct model_type type = {.size = sizeof(struct collocation),
                                       .start = start,
                                       .advance = advance,
                                       .observe = observe,
                                       .particles = particles,
                                       .portray = portray,
                                       .exchange = exchange,
                                       .release = release,
                                       .history = solves_history,
                                       .mark_samples = solves_mark_samples,
                                       .factors = factors,
                                       .summarise = solves_summarise};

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
