#include "grouped.h"

#include "ensemble/strata.h"
#include "held_out.h"
#include "lowrank.h"

struct grouped {
    struct model model;
    int64_t count;
    struct model **groups;
    int64_t *order;  /* the members, group by group */
    int64_t *places; /* of each member in that order */
    struct matrix table;
};

static int64_t first_of(const struct grouped *g, int64_t group)
{
    return stratum_start((struct strata){g->model.problem.ensemble.count, g->count, g->order},
                         group);
}

static void start(struct model *model)
{
    struct grouped *g = (struct grouped *)model;
    struct arena *arena = &model->arena;
    const struct ensemble ensemble = model->problem.ensemble;
    g->count = min64(method_of(model)->reduction.groups, ensemble.count);
    g->groups = arena_host(arena, g->count, sizeof(struct model *));
    g->order = strata_create(arena, ensemble, g->count).order;
    g->places = arena_host(arena, ensemble.count, sizeof *g->places);
    g->table = diagnostics_table(arena, &model->problem, ceil_div(ensemble.count, g->count));
    for (int64_t i = 0; arena_ready(arena) && i < ensemble.count; i++) g->places[g->order[i]] = i;
    for (int64_t k = 0; k < g->count; k++) {
        const struct ensemble members =
            ensemble_subset(ensemble, g->order ? g->order + first_of(g, k) : NULL,
                            first_of(g, k + 1) - first_of(g, k), arena);
        struct model *group = model_nest(model, &lowrank_type, members);
        if (g->groups)
            g->groups[k] = group;
        else
            model_destroy(group);
    }
}

static void advance(struct model *model, int64_t steps)
{
    const struct grouped *g = (struct grouped *)model;
    for (int64_t k = 0; k < g->count; k++) model_advance(g->groups[k], steps);
}

/* Copies each row of a group's matrix to that member's row in a matrix of the whole ensemble. */
static void scatter(const struct grouped *g, int64_t group, struct matrix from, struct matrix to)
{
    const int64_t *members = g->order + first_of(g, group),
                  count = g->groups[group]->problem.ensemble.count;
    for (int64_t j = 0; j < from.columns; j++)
        for (int64_t i = 0; i < count; i++) AT(to, members[i], j) = AT(from, i, j);
}

static void observe(struct model *model, struct matrix table)
{
    const struct grouped *g = (struct grouped *)model;
    for (int64_t k = 0; k < g->count; k++) {
        model_observe(g->groups[k], g->table);
        scatter(g, k, g->table, table);
    }
}

/* Returns a member's group, and turns `member` into its number there. */
static struct model *group_of(const struct model *model, int64_t *member)
{
    const struct grouped *g = (const struct grouped *)model;
    const int64_t place = g->places[*member], k = place * g->count / model->problem.ensemble.count;
    *member = place - first_of(g, k);
    return g->groups[k];
}

static void state(struct model *model, int64_t member, struct matrix out)
{
    struct model *group = group_of(model, &member);
    group->type->state(group, member, out);
}

static void past_state(struct model *model, int64_t member, int64_t step, struct matrix out)
{
    struct model *group = group_of(model, &member);
    group->type->past_state(group, member, step, out);
}

static void wide(struct model *model, int64_t member, double *values)
{
    struct model *group = group_of(model, &member);
    group->type->wide(group, member, values);
}

static void exchange(struct model *model, struct archive *archive)
{
    const struct grouped *g = (struct grouped *)model;
    for (int k = 0; k < g->count; k++) {
        snprintf(archive->group, sizeof archive->group, "group%d/", k);
        g->groups[k]->step = model->step;
        g->groups[k]->type->exchange(g->groups[k], archive);
    }
    archive->group[0] = 0;
}

static void release(struct model *model)
{
    const struct grouped *g = (struct grouped *)model;
    for (int64_t k = 0; g->groups && k < g->count; k++) model_destroy(g->groups[k]);
}

static struct history history(const struct model *model)
{
    const struct grouped *g = (const struct grouped *)model;
    struct history all = {0};
    for (int64_t k = 0; k < g->count; k++) {
        const struct history own = g->groups[k]->type->history(g->groups[k]);
        all.initial_rank = max64(all.initial_rank, own.initial_rank);
        all.rank = max64(all.rank, own.rank);
        all.indicator = fmax(all.indicator, own.indicator);
        all.eim_particles += own.eim_particles;
        all.full_solves += own.full_solves;
        all.columns += own.columns;
        all.fits_fields |= own.fits_fields;
    }
    return all;
}

static void mark_samples(const struct model *model, bool *flags)
{
    const struct grouped *g = (const struct grouped *)model;
    for (int64_t k = 0; k < g->count; k++) g->groups[k]->type->mark_samples(g->groups[k], flags);
}

/* The bases lie side by side, and a member's coefficients are zero outside its group's. */
static void factors(struct model *model, struct factors out)
{
    const struct grouped *g = (struct grouped *)model;
    struct arena arena = {.backend = model->problem.backend};
    const int64_t room = method_of(model)->max_rank;
    const struct matrix y = arena_host_matrix(&arena, g->table.rows, room),
                        w = arena_host_matrix(&arena, g->table.rows, room);
    for (int64_t k = 0, first = 0; k < g->count && arena_ready(&arena); k++) {
        const int64_t n = lowrank_state(g->groups[k])->rank;
        g->groups[k]->type->factors(g->groups[k],
                                    (struct factors){columns_of(out.basis, first, n), {y, w}});
        scatter(g, k, columns_of(y, 0, n), columns_of(out.coefficients[0], first, n));
        scatter(g, k, columns_of(w, 0, n), columns_of(out.coefficients[1], first, n));
        first += n;
    }
    arena_free(&arena);
}

const struct model_type grouped_type = {.size = sizeof(struct grouped),
                                        .start = start,
                                        .advance = advance,
                                        .observe = observe,
                                        .wide = wide,
                                        .state = state,
                                        .past_state = past_state,
                                        .exchange = exchange,
                                        .release = release,
                                        .history = history,
                                        .mark_samples = mark_samples,
                                        .hold_out = lowrank_hold_out,
                                        .factors = factors,
                                        .summarise = lowrank_summarise};
