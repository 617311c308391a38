/* The model auto: full solves are added until held-out members confirm a surrogate, or until all
 * members are solved. */
#include "auto.h"

#include "models/prediction.h"

/* The members' curves are predicted for several output times at once, since the work on a member's
 * place among the nodes is the same for all times. They take about this many bytes, or this many
 * times. */
#define CURVE_BYTES 6.4e7
enum { FEWEST_TIMES = 8 };

/* The number of solves that is typical when the results depend smoothly on the parameters. */
static int64_t usual_solves(const struct problem *problem)
{
    return min64(problem->ensemble.count, 20 + 8 * problem->ensemble.design->parameter_count);
}

static double usual_bytes(const struct problem *problem)
{
    return sizeof(double) * (double)usual_solves(problem) * (double)record_size(problem);
}

static void start(struct model *model)
{
    struct auto_model *a = (struct auto_model *)model;
    const struct problem *problem = &model->problem;
    struct arena *arena = &model->arena;
    solves_start(&a->solves);
    surrogate_start_for(&a->surrogate, problem, slot_count(problem->schedule), arena->planning);
    a->stored = arena_host(arena, problem->ensemble.count, sizeof *a->stored);
    a->points = arena_host_matrix(arena, problem->ensemble.design->parameter_count,
                                  problem->ensemble.count);
    a->pair = particle_matrix(arena, problem, 2);
    a->host_pair = arena_host_matrix(arena, problem->mesh.total, 2);
    a->portrayer = portrayer_create(arena, problem);
    if (arena_ready(arena)) find_points(problem->ensemble, a->points);
    /* The records are old and new as they grow, and the fits keep two numbers for each of theirs.
     */
    arena->bytes.host += a->surrogate.arena.bytes.host + 5 * usual_bytes(problem);
    /* The curves have at least one time. */
    arena->bytes.host +=
        sizeof(double) * (double)(problem->ensemble.count * diagnostic_count(problem->columns));
}

static void prepare_curves(struct auto_model *a, const bool *written)
{
    const struct problem *problem = &a->solves.model.problem;
    struct arena *arena = &a->solves.model.arena;
    int64_t count = 0;
    for (int64_t member = 0; member < problem->ensemble.count; member++)
        count += !written || written[member];
    a->written_points = written ? arena_host_matrix(arena, a->points.rows, count) : a->points;
    a->written = written ? arena_host(arena, count, sizeof *a->written) : NULL;
    for (int64_t member = 0, k = 0; a->written && member < problem->ensemble.count; member++) {
        if (!written[member]) continue;
        memcpy(&AT(a->written_points, 0, k), &AT(a->points, 0, member),
               (size_t)a->points.rows * sizeof(double));
        a->written[k++] = member;
    }
    const int64_t columns = diagnostic_count(problem->columns);
    const double per_time = sizeof(double) * (double)count * (double)columns,
                 times = fmin(fmax(FEWEST_TIMES, CURVE_BYTES / per_time),
                              1 + fmax(0, problem->spare_bytes) / 2 / per_time);
    a->curves =
        arena_host_matrix(arena, count, columns * min64((int64_t)times, a->surrogate.slots));
}

static void train(struct model *model, const struct trainer *trainer)
{
    struct auto_model *a = (struct auto_model *)model;
    const struct problem *problem = &model->problem;
    const struct schedule *schedule = problem->schedule;
    a->trainer = trainer;
    auto_train(a);
    trainer->save(trainer->run);
    if (schedule->snapshots.count || schedule->comparing)
        records_take_snapshots(a, &schedule->snapshot_members);
    solves_settle(&a->solves);
    a->room = arena_host(&model->arena, 2 * a->surrogate.nodes, sizeof *a->room);
    if (!a->complete) prepare_curves(a, trainer->written);
}

static void predict(struct auto_model *a, int64_t slot, struct matrix table)
{
    const struct surrogate *s = &a->surrogate;
    if (slot >= s->times && s->slots > a->curves.columns / table.columns) {
        /* A time of comparison between two output times, which must not displace those. */
        surrogate_curves(s, a->points, slot, table, (struct matrix){0});
        return;
    }
    if (slot < a->first_time || slot >= a->first_time + a->time_count) {
        a->first_time = slot;
        a->time_count = min64(a->curves.columns / table.columns, s->slots - slot);
        surrogate_curves(s, a->written_points, slot,
                         columns_of(a->curves, 0, table.columns * a->time_count),
                         (struct matrix){0});
    }
    for (int64_t j = 0; j < table.columns; j++) {
        const double *values = &AT(a->curves, 0, j * a->time_count + slot - a->first_time);
        for (int64_t k = 0; k < a->curves.rows; k++)
            AT(table, a->written ? a->written[k] : k, j) = values[k];
    }
}

static void observe(struct model *model, struct matrix table)
{
    struct auto_model *a = (struct auto_model *)model;
    const struct surrogate *s = &a->surrogate;
    const int64_t slot = slot_of(model->problem.schedule, model->step);
    if (!a->complete) predict(a, slot, table);
    for (int64_t k = 0; k < a->solves.count; k++)
        for (int64_t j = 0; j < table.columns; j++)
            AT(table, a->solves.members[k], j) = AT(s->records, j * s->slots + slot, k);
}

static void particles(struct model *model, int64_t member, struct matrix out)
{
    struct auto_model *a = (struct auto_model *)model;
    if (!solves_weigh_own(&a->solves, member))
        fit_weights(&a->weighing[STATE_FIT], &AT(a->points, 0, member), a->solves.count,
                    a->solves.weights.data, a->room);
    solves_combine(&a->solves, out);
}

static void portray(struct model *model, int64_t member, const struct portrayer *room,
                    double *portrait)
{
    const struct auto_model *a = (struct auto_model *)model;
    const int64_t slot = slot_of(model->problem.schedule, model->step),
                  solve = a->solves.solve_of[member];
    if (solve < 0)
        auto_blend(a, &AT(a->points, 0, member), slot, a->room, portrait);
    else
        memcpy(portrait, &AT(a->surrogate.records, portrait_row(&model->problem, slot), solve),
               (size_t)portrait_size(&model->problem) * sizeof *portrait);
    (void)room;
}

static void release(struct model *model)
{
    struct auto_model *a = (struct auto_model *)model;
    for (int which = 0; which < WEIGHING_FITS; which++) arena_free(&a->weighing[which].arena);
    surrogate_release(&a->surrogate);
    model_destroy(a->solves.full);
}

static struct history history(const struct model *model)
{
    struct history history = solves_history(model);
    history.full_solves += ((const struct auto_model *)model)->repeats;
    return history;
}

static void summarise(const struct model *model, picrom_report *report, struct text *notes)
{
    const struct auto_model *a = (const struct auto_model *)model;
    const struct surrogate *s = &a->surrogate;
    const char *chosen = a->complete ? "fom" : "surrogate";
    char reason[160] =
        "no fit was confirmed before two thirds of the members were solved, so all were";
    if (!a->complete)
        snprintf(reason, sizeof reason, "%d held-out members confirm a fit to %d nodes",
                 (int)s->held_out, (int)s->nodes);
    else if (2 * model->problem.ensemble.count / 3 > MAX_SURROGATE_NODES)
        snprintf(reason, sizeof reason,
                 "no fit was confirmed within %d solves, so all members were solved",
                 MAX_SURROGATE_NODES);
    solves_summarise(model, report, notes);
    report_string(report, "chosen", chosen);
    report_string(report, "reason", reason);
    text_add(notes, "  chose %s: %s\n", chosen, reason);
    if (!a->complete) surrogate_describe(s, report);
}

static const struct model_type type = {.size = sizeof(struct auto_model),
                                       .start = start,
                                       .observe = observe,
                                       .particles = particles,
                                       .portray = portray,
                                       .exchange = records_exchange,
                                       .release = release,
                                       .history = history,
                                       .mark_samples = solves_mark_samples,
                                       .summarise = summarise,
                                       .train = train};

struct model_traits auto_describe(const struct problem *problem, const struct method *method)
{
    enum { USUAL_ROUND = 8 }; /* solves that it asks for at once */
    return (struct model_traits){.type = &type,
                                 .method = *method,
                                 .chosen = true,
                                 .replays = true,
                                 .cost = {.solves = (double)usual_solves(problem), .per_value = 2},
                                 .solves_at_once = min64(USUAL_ROUND, problem->ensemble.count),
                                 .checkpoint_bytes = usual_bytes(problem),
                                 .remedy = "raise verify.members, or set model to \"fom\"",
                                 .resolution = "the number of full solves"};
}

struct trained trained_of(const struct model *model)
{
    const struct auto_model *a = (const struct auto_model *)model;
    if (!model || model->type != &type) return (struct trained){0};
    return (struct trained){model, &a->surrogate, a->solves.solve_of, !a->complete};
}

void trained_curves(const void *model, int64_t column, int64_t first, struct matrix values)
{
    const struct auto_model *a = model;
    const struct surrogate *s = &a->surrogate;
    if (!a->complete) surrogate_curve(s, column, a->points, first, values, (struct matrix){0});
    for (int64_t k = 0; k < a->solves.count; k++)
        for (int64_t i = 0; i < values.columns; i++)
            AT(values, a->solves.members[k], i) = AT(s->records, column * s->slots + first + i, k);
}
