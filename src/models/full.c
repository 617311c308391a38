#include "full.h"

#include <stdlib.h>

/* Processes that do not divide the states divide the members. */
struct full {
    struct model model;
    struct communicator *comm; /* NULL unless the processes divide the members */
    struct share own;
    struct batch *batch; /* of those */
    struct matrix sent;  /* on the host: one member's state, for sending to other processes */
};

const struct batch *full_batch(const struct model *full)
{
    return ((const struct full *)full)->batch;
}

static void start(struct model *model)
{
    struct full *full = (struct full *)model;
    const struct problem *problem = &model->problem;
    const struct discretisation *d = problem->discretisation;
    full->comm = divides_states(problem) ? NULL : problem->comm;
    full->own = process_share(full->comm, problem->ensemble.count, 1);
    if (full->comm) full->sent = arena_host_matrix(&model->arena, d->rows.count, d->columns);
    full->batch = calloc(1, d->solver->batch_size);
    if (!full->batch) {
        fail_memory(&problem->backend->failure);
        return;
    }
    full->batch->problem =
        problem_with(problem, ensemble_slice(problem->ensemble, full->own.first, full->own.count));
    full->batch->arena = &model->arena;
    d->solver->start(full->batch);
    /* Between the ends of a stretch, only the moments are known. */
    if (!has_field_members(problem->fields) && !has_state_columns(problem->columns))
        model->max_intervals = full->batch->max_intervals;
}

static void advance(struct model *model, int64_t steps)
{
    const struct full *full = (struct full *)model;
    if (full->own.count) solver_of(&model->problem)->advance(full->batch, model->step, steps);
}

static void run_ahead(struct model *model, int64_t intervals)
{
    const struct full *full = (struct full *)model;
    if (full->own.count) solver_of(&model->problem)->run_ahead(full->batch, model->step, intervals);
}

static void view_field(const struct member_view *view, double *values)
{
    solver_of(view->problem)->field(view->source, view->member, values);
}

static void view_distributions(const struct member_view *view, struct bins bins, double *values)
{
    solver_of(view->problem)->distributions(view->source, view->member, bins, values);
}

static struct member_view view_of(const struct full *full, int64_t member)
{
    return (struct member_view){&full->batch->problem, member - full->own.first, full->batch,
                                view_field, view_distributions};
}

static bool holds(const struct full *full, int64_t member)
{
    return member >= full->own.first && member < full->own.first + full->own.count;
}

static void observe(struct model *model, struct matrix table)
{
    const struct full *full = (struct full *)model;
    const struct matrix own = rows_of(table, full->own.first, full->own.count);
    if (own.rows) solver_of(&model->problem)->observe(full->batch, model->step, own);
    diagnose_states(view_of(full, 0), own);
    all_gather(full->comm, rows_of(table, 0, full->own.total), full->own.first, full->own.count);
    if (solver_of(&model->problem)->review)
        solver_of(&model->problem)
            ->review(full->batch, &model->problem, rows_of(table, 0, full->own.total));
}

static void wide(struct model *model, int64_t member, double *values)
{
    const struct full *full = (struct full *)model;
    const struct member_view view = view_of(full, member);
    const int64_t size = wide_layout(&model->problem).size;
    if (holds(full, member)) diagnose_wide(&view, values);
    all_gather(full->comm, packed_matrix(values, size, 1), 0, holds(full, member) ? size : 0);
}

static void state(struct model *model, int64_t member, struct matrix out)
{
    const struct full *full = (struct full *)model;
    const bool is_here = holds(full, member);
    if (is_here)
        solver_of(&model->problem)->state(full->batch, model->step, member - full->own.first, out);
    if (!full->comm) return;
    if (is_here) download_matrix(model->problem.backend, full->sent, out);
    all_gather(full->comm, full->sent, 0, is_here ? out.rows : 0);
    upload_matrix(model->problem.backend, out, full->sent);
}

static void exchange(struct model *model, struct archive *archive)
{
    const struct full *full = (struct full *)model;
    solver_of(&model->problem)->exchange(full->batch, full->own, archive);
}

static void release(struct model *model) { free(((struct full *)model)->batch); }

static const struct model_type type = {.size = sizeof(struct full),
                                       .start = start,
                                       .advance = advance,
                                       .run_ahead = run_ahead,
                                       .observe = observe,
                                       .wide = wide,
                                       .state = state,
                                       .exchange = exchange,
                                       .release = release};

const struct model_traits full_traits = {"fom", .type = &type, .fewest_timed = 1};

static void describe(const struct problem *problem, int64_t verified_members UNUSED,
                     struct model_traits *traits)
{
    traits->type = &type;
    traits->together = traits->fewest_timed = 1;
    traits->solves_at_once = problem->ensemble.count;
    traits->cost.solves = (double)problem->ensemble.count;
    traits->checkpoint_bytes = traits->cost.solves * problem->discretisation->checkpoint_bytes;
}

const struct model_definition fom_model = {"fom", .describe = describe};
