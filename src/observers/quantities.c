/* quantities.csv, from the run's curves or from its surrogate. */
#include "quantities.h"

#include "accuracy/errors/bars.h"
#include "outputs/derived.h"
#include "store/formats/quantities_table.h"
#include "store/formats/results.h"
#include "store/formats/stored_quantities.h"

static void allocate(struct run *run, void *self, struct arena *arena, struct needs *needs)
{
    enum { CELL_BYTES = 25, FURTHER_CELLS = 8 };
    const struct problem *problem = &run->context->problem;
    const int64_t members = problem->ensemble.count, count = problem->quantities->count;
    *(struct quantity_output *)self =
        (struct quantity_output){run, .quantities = problem->quantities};
    if (!count) return;
    run->quantities = arena_host_matrix(arena, members, count);
    needs->after.host += measuring_bytes(problem);
    needs->tables += CELL_BYTES * (double)members * (double)(2 * count + FURTHER_CELLS);
}

static void claim(struct run *run, void *self UNUSED)
{
    if (run->context->problem.quantities->count) folder_claim(&run->claim.folder, QUANTITIES_FILE);
}

static void remove_old(struct run *run, void *self UNUSED)
{
    folder_remove(&run->claim.folder, QUANTITIES_FILE);
}

/* Takes the omitted quantities out of a measurement. */
static void omit_quantities(const struct quantity_output *s, bool is_solved,
                            struct measurement *found)
{
    for (int k = 0; k < s->quantities->count; k++) {
        const struct quantity *q = &s->quantities->list[k];
        if (!is_omitted(&s->run->omissions, q->name) || isnan(found->values[k])) continue;
        if (is_solved && !is_unresolved(&s->run->omissions, q->name)) continue;
        found->values[k] = NAN;
        if (!is_main_fit(q)) continue;
        const double complex error = found->rate.error;
        found->rate.error = q->operation == TAKE_FREQUENCY ? root_from(NAN, cimag(error))
                                                           : root_from(creal(error), NAN);
        found->rate.status = RATE_LEFT_EMPTY;
        found->disagrees = false;
    }
}

/* A surrogate has given each member's own error already. */
static void find_errors(const struct quantity_output *s, int64_t member, struct measurement *found)
{
    const struct run *run = s->run;
    const struct problem *problem = &run->context->problem;
    const struct solver_errors *solver = &run->context->solver_errors;
    for (int k = 0; k < s->quantities->count; k++)
        if (run->solved[member] || !run->traits->gives_curves)
            found->errors[k] = run->solved[member]
                                   ? 0
                                   : member_bar(problem, k, s->model_errors[k], found->values[k]);
    const struct bar_sources sources = {
        problem, solver->outputs ? solver->outputs + diagnostic_count(problem->columns) : NULL,
        solver->is_bound};
    add_error_bars(sources, ensemble_slice(problem->ensemble, member, 1).values, found);
}

static void add_member(void *context, int64_t member, const struct measurement *measured)
{
    struct quantity_output *s = context;
    struct findings *f = &s->findings;
    struct measurement written = *measured, *found = &written;
    if (!s->run->lost) find_errors(s, member, found);
    for (int k = 0; k < s->quantities->count; k++) {
        AT(s->run->quantities, member, k) = found->values[k];
        if (!isnan(found->values[k]))
            s->run->quantity_doubts[k].summed_errors += fmax(0, found->errors[k]);
        else if (is_own_fit(&s->quantities->list[k]))
            f->reasons[k] = found->fit_statuses[k];
        f->disagreeing[k] += is_own_fit(&s->quantities->list[k]) && found->fit_disagrees[k];
    }
    omit_quantities(s, s->run->solved[member], found);
    quantities_table_add(&s->file, s->quantities, member, s->run->solved[member], found);
    if (!s->quantities->has_rate) return;
    if (!f->counts[DISAGREEING]) {
        f->member = member;
        f->root = found->rate.root;
        f->error = found->rate.error;
        f->theory = found->theory;
    }
    f->counts[found->rate.status]++;
    f->counts[DISAGREEING] += found->disagrees;
    f->counts[APPROXIMATED] += found->rate.status == RATE_OK && !s->run->solved[member];
}

static bool has_any_value(const struct quantity_output *s, int k)
{
    for (int64_t member = 0; member < s->run->quantities.rows; member++)
        if (!isnan(AT(s->run->quantities, member, k))) return true;
    return false;
}

/* The error bars count the model's own error in the rates, if that is known. */
static void measure_all(struct quantity_output *s)
{
    const struct context *context = s->run->context;
    const struct folder *folder = &s->run->claim.folder;
    const double complex rate_error = measured_rate_error(&s->run->accuracy.measured);
    const bool is_known = !isnan(cabs(rate_error));
    struct store results =
        folder_writes(folder) ? store_open(folder, RESULTS_FILE) : (struct store){0};
    measure_stored(&context->problem, &results, s->run->quantities.rows,
                   (struct approximation){rate_error, is_known ? s->run->solved : NULL}, add_member,
                   s);
    store_close(&results);
    if (is_known) s->findings.counts[APPROXIMATED] = 0;
    /* The other processes have only zeros, and get the first one's numbers. */
    all_reduce(context->problem.comm, ADD_WORDS, s->run->quantities.data,
               s->run->quantities.rows * s->run->quantities.columns);
    all_reduce(context->problem.comm, ADD_WORDS, &s->findings, sizeof s->findings / sizeof(double));
    /* A quantity that no member has is missing for a reason of its own. */
    for (int k = 0; k < s->quantities->count; k++)
        if (!has_any_value(s, k))
            cJSON_DeleteItemFromObjectCaseSensitive(s->run->omissions.reasons,
                                                    s->quantities->list[k].name);
}

static void leave_empty(struct quantity_output *s)
{
    struct measurement none = {.rate = no_rate(RATE_LEFT_EMPTY), .theory = root_from(NAN, NAN)};
    for (int k = 0; k < s->quantities->count; k++) {
        none.values[k] = NAN;
        if (!json_put(s->run->omissions.reasons, s->quantities->list[k].name,
                      cJSON_CreateString("the run ended early")))
            fail_memory(s->run->context->failure);
    }
    for (int64_t member = 0; member < s->run->quantities.rows; member++)
        add_member(s, member, &none);
}

/* Whether a surrogate withholds a quantity that a solve at that point might have. */
static bool is_in_doubt(const struct surrogate *surrogate, int k, const double *point,
                        const double *values)
{
    const struct quantity *q = &surrogate->quantities.list[k];
    if (!isnan(values[k])) return false;
    if (!q->formula) return surrogate_presence(surrogate, k, point) > SURELY_ABSENT;
    for (int i = 0; i < q->input_count; i++)
        if (input_quantity(q, i) >= 0 &&
            is_in_doubt(surrogate, input_quantity(q, i), point, values))
            return true;
    return false;
}

/* Predicts the members from `first` on, as many as a meter takes. */
static void predict_some(struct quantity_output *s, const struct meter *meter,
                         const struct surrogate *surrogate, const int *solve_of, int64_t first)
{
    const struct ensemble members = ensemble_slice(
        meter->problem->ensemble, first, min64(MEASURED_AT_ONCE, s->run->quantities.rows - first));
    double coordinates[MEASURED_AT_ONCE * MAX_PARAMETERS],
        own_errors[MEASURED_AT_ONCE * MAX_QUANTITIES];
    const struct matrix points = packed_matrix(coordinates, surrogate->points.rows, members.count),
                        values = rows_of(s->run->quantities, first, members.count),
                        errors = s->run->quantity_errors.data
                                     ? rows_of(s->run->quantity_errors, first, members.count)
                                     : packed_matrix(own_errors, members.count, values.columns);
    find_points((struct ensemble){&surrogate->design, members.count, .values = members.values},
                points);
    bool all_solved = true;
    for (int64_t k = 0; k < members.count; k++) all_solved &= s->run->solved[first + k];
    for (int j = 0; j < s->quantities->count && !all_solved; j++)
        surrogate_quantity(surrogate, j, points, columns_of(values, j, 1),
                           columns_of(errors, j, 1));
    for (int64_t k = 0; k < members.count; k++)
        meter->found[k] = solve_of && solve_of[first + k] >= 0
                              ? surrogate_measurement(surrogate, solve_of[first + k])
                              : surrogate_interpret(surrogate, &AT(points, 0, k),
                                                    rows_of(values, k, 1), rows_of(errors, k, 1));
    meter_add_theory(meter, members);
    for (int64_t k = 0; k < members.count; k++) {
        for (int j = 0; j < s->quantities->count && !all_solved; j++)
            meter->found[k].errors[j] = AT(errors, k, j);
        for (int j = 0; j < s->quantities->count && !s->run->solved[first + k]; j++)
            s->run->quantity_doubts[j].members +=
                is_in_doubt(surrogate, j, &AT(points, 0, k), meter->found[k].values);
        /* Without both parts of a root, it cannot be held against theory. */
        meter->found[k].disagrees &=
            !isnan(creal(meter->found[k].rate.error) + cimag(meter->found[k].rate.error));
        add_member(s, first + k, &meter->found[k]);
    }
}

/* A surrogate fits each quantity itself. */
static void predict_all(struct quantity_output *s, const struct prediction *prediction)
{
    const struct context *context = s->run->context;
    struct arena arena = {.backend = context->problem.backend};
    const struct meter meter = meter_create(&arena, &context->problem, 0);
    for (int64_t first = 0; first < s->run->quantities.rows &&
                            progress_goes_on(&context->problem, "quantities",
                                             (double)first / (double)s->run->quantities.rows);
         first += MEASURED_AT_ONCE)
        predict_some(s, &meter, prediction->surrogate, prediction->solve_of, first);
    if (context->listener.is_stopping)
        fail(context->failure, PICROM_STOPPED, "stopped while the quantities were predicted");
    s->findings.counts[APPROXIMATED] = 0; /* their error bars hold the surrogate's error */
    arena_free(&arena);
}

static void finish(struct run *run, void *self)
{
    struct quantity_output *s = self;
    if (!run->quantities.rows || run->context->failure->status) return;
    const int64_t columns = diagnostic_count(run->context->problem.columns);
    for (int k = 0; k < s->quantities->count; k++)
        s->model_errors[k] = run->accuracy.measured.count
                                 ? measured_error(&run->accuracy.measured, columns + k)
                                 : (struct output_error){.error = NAN};
    s->file = quantities_table_open(&run->claim.folder, s->quantities);
    if (run->lost)
        leave_empty(s);
    else if (run->traits->gives_curves)
        predict_all(s, model_prediction(run->model));
    else
        measure_all(s);
    draft_commit(&s->file);
}

const struct observer quantities_observer = {
    sizeof(struct quantity_output),   allocate, claim, remove_old, .finish = finish,
    .summarise = summarise_quantities};
