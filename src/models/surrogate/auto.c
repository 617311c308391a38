/* The model auto: full solves are added until held-out members confirm a surrogate, or until all
 * members are solved. */
#include "auto.h"

#include "accuracy/errors/listing.h"
#include "models/full.h"
#include "models/solve.h"

/* The worst of so many random members bounds 95% of all, with a confidence of 95%. */
enum { USUALLY_HELD_OUT = 59 };

/* No fit is tried if solving all members takes no more than CHEAP_SECONDS and these bytes. */
#define CHEAP_BYTES 2e8

static struct auto_options options_for(const struct problem *problem, int64_t verified_members)
{
    const double members = (double)problem->ensemble.count;
    const bool is_free = verified_members == AUTO;
    const bool is_cheap = NOMINAL_PUSH_SECONDS * members * solve_work(problem) <= CHEAP_SECONDS &&
                          sizeof(double) * members * (double)record_size(problem) <= CHEAP_BYTES;
    return (struct auto_options){is_free ? USUALLY_HELD_OUT
                                         : max64(FEWEST_HELD_OUT, verified_members),
                                 !is_free, is_free && is_cheap};
}

/* The number of solves that is typical when the results depend smoothly on the parameters. */
static int64_t usual_solves(const struct problem *problem, struct auto_options options)
{
    const int64_t usual = 10 + 8 * problem->ensemble.design->parameter_count + options.held_out;
    return options.solves_all ? problem->ensemble.count : min64(problem->ensemble.count, usual);
}

static double usual_bytes(const struct problem *problem, struct auto_options options)
{
    return sizeof(double) * (double)usual_solves(problem, options) * (double)record_size(problem);
}

static void start(struct model *model)
{
    struct auto_model *a = (struct auto_model *)model;
    const struct problem *problem = &model->problem;
    struct arena *arena = &model->arena;
    solves_start(&a->solves);
    surrogate_start_for(&a->surrogate, problem, slot_count(problem), arena->planning);
    a->stored = arena_host(arena, problem->ensemble.count, sizeof *a->stored);
    a->state = state_matrix(arena, problem, problem->discretisation->columns);
    a->host_state = arena_host_matrix(arena, problem->discretisation->rows.total, a->state.columns);
    a->prediction.surrogate = &a->surrogate;
    prediction_start(&a->prediction, arena, problem);
    /* The records are old and new as they grow, and the fits keep two numbers for each of theirs.
     */
    arena->bytes.host += a->surrogate.arena.bytes.host +
                         (options_of(a).solves_all ? 1 : 5) * usual_bytes(problem, options_of(a));
    model->problem.batch = min64(problem->batch, filling_members(problem));
    if (arena->planning)
        model_destroy(model_nest(model, full_traits.type,
                                 ensemble_slice(problem->ensemble, 0, problem->batch)));
}

/* A checkpoint needs all processes at once, so with several, only a solve can be stopped. */
static void train_and_save(struct auto_model *a)
{
    const struct training *training = a->training;
    const struct problem *problem = &a->solves.model.problem;
    struct listener *listener = problem->backend->listener;
    listener->must_wait = training->save && process_count(problem->comm) > 1;
    listener->save = training->save;
    listener->work = training->run;
    auto_train(a);
    if (training->save) training->save(training->run);
    if (problem->schedule->snapshots.count || problem->comparing)
        records_take_snapshots(a, &problem->schedule->snapshot_members);
    listener->must_wait = false;
    listener->save = NULL;
}

static void train(struct model *model, const struct training *training)
{
    struct auto_model *a = (struct auto_model *)model;
    struct prediction *p = &a->prediction;
    const struct measured_errors *measured = &training->accuracy->measured;
    a->training = training;
    train_and_save(a);
    solves_settle(&a->solves);
    a->room = arena_host(&model->arena, 2 * a->surrogate.nodes, sizeof *a->room);
    if (!arena_ready(&model->arena)) return;
    p->solve_of = a->solves.solve_of;
    p->solved = a->solves.members;
    p->solves = a->solves.count;
    *training->omissions = (struct omissions){
        p->has_fits ? gross_errors(measured, &model->traits->tolerances) : cJSON_CreateObject(),
        .solve_of = p->solve_of};
    if (!training->omissions->reasons) fail_memory(&model->problem.backend->failure);
    if (!p->has_fits) return;
    measured_list_errors(measured, a->surrogate.errors);
    prediction_prepare(p, &model->arena, &model->problem, training->written, false);
}

static void observe(struct model *model, struct matrix table)
{
    prediction_fill(&((struct auto_model *)model)->prediction,
                    slot_of(model->problem.schedule, model->step), table);
}

static void past_state(struct model *model, int64_t member, int64_t step, struct matrix out)
{
    struct auto_model *a = (struct auto_model *)model;
    if (!solves_weigh_own(&a->solves, member))
        fit_weights(&a->state_fit, &AT(a->prediction.points, 0, member), a->solves.count,
                    a->solves.weights.data, a->room);
    solves_combine(&a->solves, step, out);
}

static void wide(struct model *model, int64_t member, double *values)
{
    const struct auto_model *a = (struct auto_model *)model;
    const int64_t slot = slot_of(model->problem.schedule, model->step),
                  solve = a->solves.solve_of[member];
    if (solve < 0)
        auto_blend(a, &AT(a->prediction.points, 0, member), slot, a->room, values);
    else
        memcpy(values, &AT(a->surrogate.records, wide_row(&model->problem, slot), solve),
               (size_t)wide_layout(&model->problem).size * sizeof *values);
}

static void release(struct model *model)
{
    struct auto_model *a = (struct auto_model *)model;
    arena_free(&a->state_fit.arena);
    for (int k = 0; k < MAX_WIDE; k++) arena_free(&a->wide_fits[k].arena);
    surrogate_release(&a->surrogate);
    model_destroy(a->solves.full);
}

static const struct prediction *prediction(const struct model *model)
{
    return &((const struct auto_model *)model)->prediction;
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
    const char *chosen = a->prediction.has_fits ? "surrogate" : "fom";
    char reason[160] =
        "no fit was confirmed before two thirds of the members were solved, so all were";
    if (a->prediction.has_fits && a->is_out_of_budget)
        snprintf(reason, sizeof reason,
                 "the budget has ended with a fit to %d nodes; raise budget for a better one",
                 (int)s->nodes);
    else if (options_of(a).solves_all && !a->prediction.has_fits)
        snprintf(reason, sizeof reason, "solving all members costs little");
    else if (fits_cost_too_much(a) && !a->prediction.has_fits)
        snprintf(reason, sizeof reason, "solving all members costs less than more fitting would");
    else if (a->prediction.has_fits)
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
    if (a->prediction.has_fits) surrogate_describe(s, report);
}

static const struct model_type type = {.size = sizeof(struct auto_model),
                                       .start = start,
                                       .train = train,
                                       .observe = observe,
                                       .wide = wide,
                                       .past_state = past_state,
                                       .exchange = records_exchange,
                                       .release = release,
                                       .history = history,
                                       .mark_samples = solves_mark_samples,
                                       .prediction = prediction,
                                       .summarise = summarise};

static void check(struct reader *reader, const struct problem *problem,
                  struct model_request request)
{
    check_interpolation(reader, problem);
    if (request.tolerances->form == TOLERANCE_UNSET)
        tolerate_usual(request.tolerances, problem->quantities, USUAL_TOLERANCE);
}

static void describe(const struct problem *problem, int64_t verified_members,
                     struct model_traits *traits)
{
    enum { USUAL_ROUND = 8 }; /* solves that it asks for at once */
    const struct auto_options options = options_for(problem, verified_members);
    memcpy(&traits->options, &options, sizeof options);
    traits->type = &type;
    traits->chosen = traits->gives_curves = true;
    traits->cost = (struct cost){.solves = (double)usual_solves(problem, options), .per_value = 2};
    traits->solves_at_once = min64(USUAL_ROUND, problem->ensemble.count);
    traits->checkpoint_bytes = usual_bytes(problem, options);
    traits->remedy = "raise budget or verify.members, or set model to \"fom\"";
    traits->output_remedy = "name them in tolerance, or set model to \"fom\"";
    traits->resolution = "the number of full solves";
}

const struct model_definition auto_model = {"auto", NULL, check, .describe = describe,
                                            .fit_tolerance = USUAL_TOLERANCE};
