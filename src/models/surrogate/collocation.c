/* The model collocation: a few members, the nodes, are solved in full, and the rest are
 * interpolated between them. */
#include "interpolant.h"
#include "models/full.h"

struct collocation_options {
    int64_t nodes;
};

struct collocation {
    struct solves solves;
    struct interpolant interpolant;
    struct matrix table; /* the solves' diagnostics */
    struct matrix wide;  /* and their wide ones, a column each, if `has_wide` */
    bool has_wide;
    struct ensemble snapshot_members;
    struct model *snapshots; /* of those */
};

static int64_t nodes_of(const struct model_traits *traits)
{
    return ((const struct collocation_options *)&traits->options)->nodes;
}

/* States that are interpolated between solves have velocities that no plasma has. So the members of
 * the snapshots are solved in full: from the start, also after resuming. */
static struct model *snapshot_source(struct model *model)
{
    struct collocation *c = (struct collocation *)model;
    if (!c->snapshots && c->snapshot_members.count)
        c->snapshots = model_nest(model, full_traits.type, c->snapshot_members);
    if (c->snapshots && arena_ready(&model->arena))
        model_advance(c->snapshots, model->step - c->snapshots->step);
    return c->snapshots;
}

static void start(struct model *model)
{
    struct collocation *c = (struct collocation *)model;
    const struct problem *problem = &model->problem;
    const struct number_list *listed = &problem->schedule->snapshot_members;
    const int64_t wanted = nodes_of(model->traits);
    solves_start(&c->solves);
    c->interpolant = interpolant_create(&c->solves, wanted);
    solves_settle(&c->solves);
    c->table = diagnostics_table(&model->arena, problem, c->solves.count);
    c->wide = arena_host_matrix(&model->arena, wide_layout(problem).size, c->solves.count);
    int64_t *members = arena_host(&model->arena, listed->count, sizeof *members);
    for (int i = 0; members && i < listed->count; i++) members[i] = (int64_t)listed->value[i];
    c->snapshot_members = ensemble_subset(problem->ensemble, members, listed->count, &model->arena);
    if (model->arena.planning && (problem->comparing || problem->schedule->snapshots.count))
        snapshot_source(model);
    if (solves_reach(&c->solves, 0) && c->solves.count < min64(wanted, problem->ensemble.count))
        text_add_once(
            problem->warnings,
            "collocation.nodes is lowered: the members tell no more Legendre functions apart\n");
}

static void advance(struct model *model, int64_t steps)
{
    solves_reach((struct solves *)model, model->step + steps);
}

static void observe(struct model *model, struct matrix table)
{
    struct collocation *c = (struct collocation *)model;
    c->has_wide = false;
    model_observe(c->solves.full, c->table);
    interpolant_evaluate(&c->interpolant, c->table, table);
}

static void wide(struct model *model, int64_t member, double *values)
{
    struct collocation *c = (struct collocation *)model;
    for (int64_t k = 0; !c->has_wide && k < c->wide.columns; k++)
        c->solves.full->type->wide(c->solves.full, k, &AT(c->wide, 0, k));
    c->has_wide = true;
    interpolant_weigh(&c->interpolant, member);
    blend_columns(c->wide, c->solves.weights.data, values);
}

static void past_state(struct model *model, int64_t member, int64_t step, struct matrix out)
{
    struct collocation *c = (struct collocation *)model;
    interpolant_weigh(&c->interpolant, member);
    solves_combine(&c->solves, step, out);
}

static void state(struct model *model, int64_t member, struct matrix out)
{
    past_state(model, member, model->step, out);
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
    model_destroy(c->snapshots);
    arena_free(&c->interpolant.arena);
}

/* The basis is the columns of one node's state after another's. */
static void factors(struct model *model, struct factors out)
{
    const struct collocation *c = (struct collocation *)model;
    const struct solves *s = &c->solves;
    const int64_t columns = s->state.columns;
    for (int64_t k = 0; k < s->count; k++) {
        s->full->type->state(s->full, k, s->state);
        download_matrix(model->problem.backend, columns_of(out.basis, columns * k, columns),
                        s->state);
    }
    for (int64_t member = 0; member < model->problem.ensemble.count; member++) {
        interpolant_weigh(&c->interpolant, member);
        for (int64_t j = 0; j < columns * s->count; j++)
            AT(out.coefficients[j % columns], member, j) = AT(s->weights, j / columns, 0);
    }
}

static const struct model_type type = {.size = sizeof(struct collocation),
                                       .start = start,
                                       .advance = advance,
                                       .observe = observe,
                                       .wide = wide,
                                       .state = state,
                                       .past_state = past_state,
                                       .exchange = exchange,
                                       .release = release,
                                       .history = solves_history,
                                       .mark_samples = solves_mark_samples,
                                       .hold_out = hold_out_unsampled,
                                       .factors = factors,
                                       .snapshot_source = snapshot_source,
                                       .summarise = solves_summarise};

static const struct key keys[] = {
    {ENTRY(
         "collocation.nodes", collocation_options, nodes, KEY_COUNT, "10",
         "the number of members that collocation solves in full, and interpolates the others from"),
     RANGE(1, 1024)},
    {0},
};

static void check(struct reader *reader, const struct problem *problem,
                  struct model_request request)
{
    check_interpolation(reader, problem);
    check_verified(reader, request);
}

static void describe(const struct problem *problem, int64_t verified_members,
                     struct model_traits *traits)
{
    const int64_t nodes = min64(nodes_of(traits), problem->ensemble.count);
    traits->type = &type;
    traits->held_out = held_out_count(problem, verified_members, traits);
    traits->cost.solves = (double)nodes;
    traits->solves_at_once = nodes;
    traits->factor_columns = problem->discretisation->columns * nodes;
    traits->checkpoint_bytes = (double)nodes * problem->discretisation->checkpoint_bytes;
    traits->remedy = "set model to \"auto\", or raise collocation.nodes";
    traits->resolution = "the number of full solves";
}

const struct model_definition collocation_model = {"collocation", keys, check,
                                                   .describe = describe};
