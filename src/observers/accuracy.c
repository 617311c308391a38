/* A run's errors against the Vlasov equation. Those of a resolution that picrom chose are known
 * from the search. A stated one is held against a reference, once the run has ended. */
#include "accuracy/errors/listing.h"
#include "accuracy/noise.h"
#include "base/machine.h"
#include "observers.h"
#include "store/formats/results.h"

/* Measuring a stated resolution may cost this share of the run, or that many seconds. */
#define MEASURING_SHARE 0.2
#define MEASURING_SECONDS 0.3

/* The reference's own error should be no more than this share of the run's. */
#define REFERENCE_SHARE 0.3

/* The plan has this much memory for the reference, which may also take what is spare. */
#define REFERENCE_BYTES 2.5e5

enum { FEW_MEMBERS = 3, MOST_MEMBERS = 8, MEMBERS_PER_PROBE = 16 };

/* ---- The full solver's outputs for some members ---- */

static void take_held_out(const struct measured_errors *measured, struct search *s,
                          struct probe_outputs *own)
{
    s->count = min64(s->count, measured->count);
    memcpy(s->members, measured->members, (size_t)s->count * sizeof *s->members);
    copy_on_host(own->outputs.curves, rows_of(measured->sides[FULL_MODELS].curves, 0, s->count));
}

/* The first solves lie far apart. */
static void take_solves(const struct prediction *p, struct search *s, struct probe_outputs *own)
{
    s->count = min64(s->count, p->solves);
    memcpy(s->members, p->solved, (size_t)s->count * sizeof *s->members);
    surrogate_solved_curves(p->surrogate, 0, rows_of(own->outputs.curves, 0, s->count));
}

/* A run that was extended may have rows between the output times of its case. */
static void read_member(const struct store *results, const struct problem *problem, int64_t member,
                        struct curves room, struct matrix row)
{
    const int64_t times = output_times(problem->schedule);
    for (int64_t j = 0; j < diagnostic_count(problem->columns); j++) {
        results_read(results, problem->columns, j, member, room);
        for (int64_t i = 0, found = 0; i < room.count && found < times; i++)
            if (room.time[i] == output_time(problem->schedule, found))
                AT(row, 0, j * times + found++) = AT(room.values, 0, j * room.count + i);
    }
}

/* Only the first process has the file, and the others get its numbers. */
static void take_written(const struct run *run, struct search *s, struct probe_outputs *own,
                         struct arena *arena)
{
    const struct problem *problem = &run->context->problem;
    const struct matrix curves = own->outputs.curves;
    spread_members(problem->ensemble, s->count, s->members);
    if (folder_writes(&run->claim.folder)) {
        struct store results = store_open(&run->claim.folder, RESULTS_FILE);
        const struct curves room = results_curves(&results, problem->columns, 1, arena);
        for (int64_t k = 0; k < s->count && arena_ready(arena); k++)
            read_member(&results, problem, s->members[k], room, rows_of(curves, k, 1));
        store_close(&results);
    }
    all_reduce(problem->comm, ADD_WORDS, curves.data, curves.rows * curves.columns);
}

/* Returns false if the run has no whole curves of the full solver. */
static bool take_full_solves(const struct run *run, struct search *s, struct probe_outputs *own,
                             struct arena *arena)
{
    const struct problem *problem = &run->context->problem;
    const struct measured_errors *measured = &run->accuracy.measured;
    const struct prediction *prediction = model_prediction(run->model);
    *own = probe_outputs_create(arena, problem, s->count);
    if (!arena_ready(arena)) return false;
    if (prediction && prediction->solves)
        take_solves(prediction, s, own);
    else if (measured->count && measured_is_whole(measured))
        take_held_out(measured, s, own);
    else if (run->history.exact && !prediction)
        take_written(run, s, own, arena);
    else
        return false;
    const struct ensemble members = ensemble_subset(problem->ensemble, s->members, s->count, arena);
    if (arena_ready(arena)) outputs_measure(own->outputs, problem, members, own->roots);
    return arena_ready(arena);
}

/* ---- The reference ---- */

/* Gives the problem the cheapest solver for these members. Any other than its own has no keys. */
static void take_best_solver(struct problem *problem, union options *options,
                             struct ensemble probes)
{
    const struct problem sample = problem_with(problem, probes);
    const struct solver *best = solvers[suited_solver(&sample)];
    if (best == solver_of(problem) || best == solvers[GENERAL_SOLVER]) return;
    *options = (union options){0};
    problem->discretisation->solver = best;
}

/* Where the search for the reference starts. Given particles stay as they are. */
static void open_resolution(struct search *s)
{
    s->open.cells = s->open.steps = true;
    for (int k = 0; k < s->problem->plasma->species_count; k++)
        s->open.sizes[k] = !s->problem->plasma->is_given;
    s->resolution = resolution_of(s->problem);
    s->resolution = search_coarsest(s);
}

static void search_reference(struct run *run, struct search *s, struct arena *arena)
{
    static const struct field_output no_fields;
    struct text warnings = {0};
    struct refined reference = {*s->problem->plasma, *s->problem->schedule, .problem.comm = NULL};
    struct problem *problem = &reference.problem;
    const struct ensemble probes =
        ensemble_subset(s->problem->ensemble, s->members, s->count, arena);
    if (!arena_ready(arena)) return;
    *problem = problem_copy(s->problem, &reference.options);
    problem->plasma = &reference.plasma;
    problem->schedule = &reference.schedule;
    problem->fields = &no_fields;
    problem->warnings = &warnings;
    problem->comm = NULL;
    problem->comparing = false;
    reference.schedule.snapshots.count = 0;
    s->problem = problem;
    take_best_solver(problem, &reference.options, probes);
    open_resolution(s);
    s->aims[s->aim_count++] = (struct aim){FIELD_ENERGY, REFERENCE_SHARE};
    for (int j = 0; j < problem->quantities->count; j++)
        s->aims[s->aim_count++] =
            (struct aim){diagnostic_count(problem->columns) + j, REFERENCE_SHARE};
    search_run(s);
    /* A reference that fails only leaves the run unmeasured. */
    if (run->context->failure->status == PICROM_NON_FINITE)
        *run->context->failure = (picrom_error){0};
    solver_errors_take(&run->context->solver_errors, s);
    search_release(s);
    text_free(&warnings);
    s->problem = NULL;
}

static bool measures_stated(const struct run *run)
{
    return !run->context->problem.is_chosen && run->context->settings.verified_members &&
           !run->lost && run->traits == &run->context->traits;
}

static double planned_bytes(const struct context *context)
{
    return fmin(REFERENCE_BYTES,
                (context->device_limit > 0 ? context->device_limit : context->limit) / 8);
}

static void measure_stated(struct run *run)
{
    struct context *context = run->context;
    const struct problem *problem = &context->problem;
    const double began = wall_seconds();
    const double seconds =
        fmax(MEASURING_SECONDS, MEASURING_SHARE * nominal_cpu_seconds(context->work, 1));
    const int64_t wanted =
        max64(FEW_MEMBERS, min64(MOST_MEMBERS, problem->ensemble.count / MEMBERS_PER_PROBE));
    struct arena arena = {.backend = problem->backend};
    struct probe_outputs own;
    struct search search = {problem,
                            min64(wanted, problem->ensemble.count),
                            .judged = &own,
                            .budget =
                                fmin(seconds, context->settings.budget) / NOMINAL_PUSH_SECONDS,
                            .memory = planned_bytes(context) + fmax(0, problem->spare_bytes),
                            .purpose = "accuracy"};
    context->solver_errors.noise = NAN;
    if (take_full_solves(run, &search, &own, &arena)) {
        context->solver_errors.noise =
            noise_of(problem, search.members, rows_of(own.outputs.curves, 0, search.count));
        search_reference(run, &search, &arena);
    }
    arena_free(&arena);
    communicator_agree(&context->comm);
    context->solver_errors.seconds = wall_seconds() - began;
    run->seconds.output -= context->solver_errors.seconds; /* which counts all of the finish */
    run->accuracy_seconds = context->solver_errors.seconds;
}

/* ---- The observer ---- */

static void leave_empty(struct run *run)
{
    const struct context *context = run->context;
    if (!context->problem.is_chosen || !context->solver_errors.outputs || run->omissions.unresolved)
        return;
    const struct tolerances tolerances = resolution_tolerances(&context->settings);
    omit_unresolved(&run->omissions, &context->problem, context->solver_errors.outputs,
                    &tolerances);
}

static void allocate(struct run *run, void *self UNUSED, struct arena *arena UNUSED,
                     struct needs *needs)
{
    if (measures_stated(run)) needs->after.backend += planned_bytes(run->context);
}

static void visit(struct run *run, void *self UNUSED, const struct event *event)
{
    if (event->output && !omits_late(run)) leave_empty(run);
}

static void finish(struct run *run, void *self UNUSED)
{
    if (run->context->failure->status) return;
    leave_empty(run);
    if (measures_stated(run)) measure_stated(run);
}

double total_error(const struct run *run, int64_t output)
{
    const struct output_error *solvers_own = run->context->solver_errors.outputs;
    const struct measured_errors *measured = &run->accuracy.measured;
    if (!solvers_own) return NAN;
    if (run->history.exact) return solvers_own[output].error;
    const double models_own = measured->count ? measured_error(measured, output).error : NAN;
    return isnan(models_own) ? NAN : hypot(solvers_own[output].error, models_own);
}

static void describe_choice(const struct context *context, struct text *text)
{
    const struct problem *problem = &context->problem;
    const struct resolution r = resolution_of(problem);
    text_add(text, "chose the solver %s, with %lld cells, ", solver_of(problem)->name,
             (long long)r.cells);
    for (int k = 0; k < problem->plasma->species_count; k++)
        text_add(text, "%s%lld", k ? " + " : "", (long long)r.sizes[k]);
    text_add(text, " %s and a step of %.4g, in %s\n",
             solver_of(problem)->knobs(problem).list[SIZE_KNOB].name, problem->schedule->step,
             duration(context->solver_errors.seconds).text);
}

static void summarise(struct run *run, void *self UNUSED, picrom_report *report)
{
    struct context *context = run->context;
    const struct problem *problem = &context->problem;
    const struct solver_errors *errors = &context->solver_errors;
    if (!problem->is_chosen && !measures_stated(run)) return;
    if (problem->is_chosen) describe_choice(context, &report->text);
    report_number(report, "seconds.accuracy", errors->seconds);
    report_string(report, "accuracy.reference", errors->outputs ? errors->reference.text : "none");
    report_put(report, "accuracy.members", cJSON_CreateArray());
    report_put(report, "accuracy.columns", cJSON_CreateObject());
    if (!errors->outputs && !problem->is_chosen && !isnan(errors->noise)) {
        report_number(report, "accuracy.noise", errors->noise);
        text_add(
            &report->text,
            "by the modes that nothing seeds, noise changes the field energy by roughly %.1e\n",
            errors->noise);
    }
    if (!errors->outputs) {
        text_add(&report->text, "the error against the Vlasov equation is unmeasured, as that "
                                "would cost too much; `picrom converge` measures it\n");
        return;
    }
    for (int64_t k = 0; k < errors->count; k++)
        report_append(report, "accuracy.members", cJSON_CreateNumber((double)errors->members[k]));
    report_number(report, "accuracy.solves", errors->solves);
    report_put(report, "accuracy.is_bound", cJSON_CreateBool(errors->is_bound));
    if (problem->is_chosen) report_number(report, "accuracy.holds_until", errors->holds_until);
    text_add(&report->text, "against the Vlasov equation, %sby %s on %lld member%s:\n",
             errors->is_bound ? "at most, " : "", errors->reference.text, (long long)errors->count,
             errors->count == 1 ? "" : "s");

    const int64_t outputs = output_count(problem->columns, problem->quantities);
    struct arena arena = {.backend = problem->backend};
    double *totals = arena_host(&arena, outputs, sizeof *totals);
    for (int64_t j = 0; totals && j < outputs; j++) totals[j] = total_error(run, j);
    if (totals) list_total_errors(problem, totals, report);
    arena_free(&arena);
    if (!problem->is_chosen && !errors->is_bound)
        warn_of_resolution(problem, errors->outputs, &context->warnings);
}

const struct observer accuracy_observer = {0, allocate, .visit = visit, .finish = finish,
                                           .summarise = summarise};
