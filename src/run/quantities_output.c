#include "quantities_output.h"

#include "store/formats/quantities_table.h"
#include "store/formats/stored_quantities.h"

static const char *const remedies[RATE_STATUSES] = {
    [RATE_NOISE] = "the mode is lost in noise; take more particles, or a quieter loading",
    [RATE_NONLINEAR] = "the linear phase is too short; lower the amplitude",
    [RATE_UNSTEADY] = "the windows of the fit disagree; raise time.end, or the particles",
    [RATE_SHORT] = "there are too few output times; raise time.end, or lower output.every",
    [RATE_SPARSE] = "the output times are too far apart to follow the waves; lower output.every",
    [RATE_DRIVEN] = "the drive never ends; let it end, so that a free wave remains",
    [RATE_NO_PHASE] = "the run was begun by a release that kept no phases; run it again",
    [RATE_FEW_MODES] = "no unseeded mode is recorded that would tell the noise; raise output.modes",
};

struct survey survey_create(struct arena *arena, const struct settings *settings)
{
    struct survey s = {.quantities = &settings->quantities};
    if (!s.quantities->count) return s;
    s.values = arena_host_matrix(arena, settings->design.members, s.quantities->count);
    s.solved = arena_host(arena, settings->design.members, sizeof *s.solved);
    return s;
}

void survey_mark_solved(const struct survey *s, const struct model *model, struct history history)
{
    for (int64_t member = 0; member < s->values.rows; member++) s->solved[member] = history.exact;
    if (s->solved && history.exact_samples) model->type->mark_samples(model, s->solved);
}

/* Takes the omitted quantities out of a measurement. */
static void omit_quantities(const struct survey *s, struct measurement *found)
{
    for (int k = 0; k < s->quantities->count; k++) {
        const struct quantity *q = &s->quantities->list[k];
        if (!is_omitted(s->omissions, q->name) || isnan(found->values[k])) continue;
        found->values[k] = NAN;
        if (q->operation != TAKE_GROWTH_RATE && q->operation != TAKE_FREQUENCY) continue;
        const double complex error = found->rate.error;
        found->rate.error = q->operation == TAKE_FREQUENCY ? root_from(NAN, cimag(error))
                                                           : root_from(creal(error), NAN);
        found->rate.status = RATE_LEFT_EMPTY;
        found->disagrees = false;
    }
}

static void add_member(void *context, int64_t member, const struct measurement *measured)
{
    struct survey *s = context;
    struct findings *f = &s->findings;
    struct measurement written = *measured, *found = &written;
    for (int k = 0; k < s->quantities->count; k++) AT(s->values, member, k) = found->values[k];
    if (!s->solved[member]) omit_quantities(s, found);
    quantities_table_add(&s->file, s->quantities, member, s->solved[member], found);
    if (!s->quantities->has_rate) return;
    if (!f->counts[DISAGREEING]) {
        f->member = member;
        f->root = found->rate.root;
        f->error = found->rate.error;
        f->theory = found->theory;
    }
    f->counts[found->rate.status]++;
    f->counts[DISAGREEING] += found->disagrees;
    f->counts[APPROXIMATED] += found->rate.status == RATE_OK && !s->solved[member];
}

static bool has_any_value(const struct survey *s, int k)
{
    for (int64_t member = 0; member < s->values.rows; member++)
        if (!isnan(AT(s->values, member, k))) return true;
    return false;
}

void survey_take(struct survey *s, struct context *context, const struct folder *folder,
                 const struct store *results, double complex rate_error)
{
    if (!s->values.rows || context->failure->status) return;
    s->file = quantities_table_open(folder, s->quantities);
    const bool is_known = !isnan(cabs(rate_error));
    measure_stored(context, results, s->values.rows,
                   (struct approximation){rate_error, is_known ? s->solved : NULL}, add_member, s);
    if (is_known) s->findings.counts[APPROXIMATED] = 0;
    draft_commit(&s->file);
    /* The other processes have only zeros, and get the first one's numbers. */
    all_reduce(context->problem.comm, ADD_WORDS, s->values.data,
               s->values.rows * s->values.columns);
    all_reduce(context->problem.comm, ADD_WORDS, &s->findings, sizeof s->findings / sizeof(double));
    /* A quantity that no member has is missing for a reason of its own. */
    for (int k = 0; k < s->quantities->count; k++)
        if (!has_any_value(s, k))
            cJSON_DeleteItemFromObjectCaseSensitive(s->omissions->reasons,
                                                    s->quantities->list[k].name);
}

void survey_leave_empty(struct survey *s, struct context *context, const struct folder *folder)
{
    if (!s->values.rows) return;
    struct measurement none = {.rate = no_rate(RATE_LEFT_EMPTY), .theory = root_from(NAN, NAN)};
    for (int k = 0; k < s->quantities->count; k++) {
        none.values[k] = NAN;
        if (!json_put(s->omissions->reasons, s->quantities->list[k].name,
                      cJSON_CreateString("the run ended early")))
            fail_memory(context->failure);
    }
    s->file = quantities_table_open(folder, s->quantities);
    for (int64_t member = 0; member < s->values.rows; member++) add_member(s, member, &none);
    draft_commit(&s->file);
}

/* Predicts the members from `first` on, as many as a meter takes. */
static void predict_some(struct survey *s, const struct meter *meter,
                         const struct surrogate *surrogate, const int *solve_of, int64_t first)
{
    const struct ensemble members = ensemble_slice(meter->problem->ensemble, first,
                                                   min64(MEASURED_AT_ONCE, s->values.rows - first));
    double coordinates[MEASURED_AT_ONCE * MAX_PARAMETERS],
        own_errors[MEASURED_AT_ONCE * MAX_QUANTITIES];
    const struct matrix points = packed_matrix(coordinates, surrogate->points.rows, members.count),
                        values = rows_of(s->values, first, members.count),
                        errors = s->errors.data
                                     ? rows_of(s->errors, first, members.count)
                                     : packed_matrix(own_errors, members.count, values.columns);
    find_points((struct ensemble){&surrogate->design, members.count, .values = members.values},
                points);
    bool all_solved = true;
    for (int64_t k = 0; k < members.count; k++) all_solved &= s->solved[first + k];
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
        /* Without both parts of a root, it cannot be held against theory. */
        meter->found[k].disagrees &=
            !isnan(creal(meter->found[k].rate.error) + cimag(meter->found[k].rate.error));
        add_member(s, first + k, &meter->found[k]);
    }
}

void survey_predict(struct survey *s, struct context *context, const struct folder *folder,
                    const struct surrogate *surrogate, const int *solve_of)
{
    if (!s->values.rows) return;
    struct arena arena = {.backend = context->problem.backend};
    const struct meter meter = meter_create(&arena, &context->problem, 0);
    s->file = quantities_table_open(folder, s->quantities);
    s->predicted = true;
    for (int64_t first = 0;
         first < s->values.rows &&
         context_progress(context, "quantities", (double)first / (double)s->values.rows);
         first += MEASURED_AT_ONCE)
        predict_some(s, &meter, surrogate, solve_of, first);
    if (context->stopping)
        fail(context->failure, PICROM_STOPPED, "stopped while the quantities were predicted");
    s->findings.counts[APPROXIMATED] = 0; /* their error bars hold the surrogate's error */
    draft_commit(&s->file);
    arena_free(&arena);
}

/* Rates have reasons of their own, which summarise_rates gives. */
static void explain_missing(const struct survey *s, const struct quantity *q, int64_t missing,
                            struct text *text)
{
    const bool peak = q->operation == TAKE_PEAK || q->operation == TAKE_TIME_OF_PEAK;
    if (!missing || (!peak && q->operation != TAKE_DRIFT)) return;
    text_add(text, "  %lld %s no %s, as the curve%s %s\n", (long long)missing,
             missing == 1 ? "member has" : "members have", q->name,
             s->predicted ? ", or that of a solve nearby," : "",
             peak ? "is largest at an end; raise time.end, or set the quantity's \"from\""
                  : "starts at 0; take its min and max instead");
}

static void summarise_quantity(const struct survey *s, int k, picrom_report *report)
{
    const char *name = s->quantities->list[k].name;
    const bool omitted = is_omitted(s->omissions, name);
    double count = 0, sum = 0, lowest = NAN, highest = NAN;
    for (int64_t member = 0; member < s->values.rows; member++) {
        const double value = AT(s->values, member, k);
        if (isnan(value) || omitted) continue;
        count++;
        sum += value;
        lowest = fmin(lowest, value);
        highest = fmax(highest, value);
    }
    const double numbers[] = {count, sum / count, lowest, highest};
    for (int i = 0; i < (count ? 4 : 1); i++) {
        char path[NAME_SIZE + 64];
        snprintf(path, sizeof path, "quantities.%s.%s", name,
                 word_at("members|mean|min|max", i).text);
        report_number(report, path, numbers[i]);
    }
    text_add(&report->text, "  %-19s ", name);
    if (!count) text_add(&report->text, omitted ? "left empty" : "no value");
    if (count) text_add(&report->text, "%.6g", lowest);
    if (count > 1) text_add(&report->text, " to %.6g", highest);
    if (count && count < (double)s->values.rows)
        text_add(&report->text, ", in %.0f of the members", count);
    const int64_t operation = s->quantities->list[k].operation;
    if (s->values.rows == 1 && (operation == TAKE_GROWTH_RATE || operation == TAKE_FREQUENCY)) {
        const double complex turn = operation == TAKE_GROWTH_RATE ? -I : 1;
        if (count) text_add(&report->text, " +- %.2g", creal(turn * s->findings.error));
        if (!isnan(creal(s->findings.theory)))
            text_add(&report->text, "; linear theory has %.6g", creal(turn * s->findings.theory));
    }
    text_add(&report->text, "\n");
    if (!omitted)
        explain_missing(s, &s->quantities->list[k], s->values.rows - (int64_t)count, &report->text);
}

static void summarise_rates(const struct findings *f, struct text *warnings, picrom_report *report)
{
    for (int status = 0; status < RATE_STATUSES; status++) {
        char path[48];
        snprintf(path, sizeof path, "fit.%s", word_at(RATE_WORDS, status).text);
        if (f->counts[status]) report_number(report, path, (double)f->counts[status]);
        if (f->counts[status] && status != RATE_OK && status != RATE_LEFT_EMPTY)
            text_add(&report->text, "  %lld %s no rate, as %s\n", (long long)f->counts[status],
                     f->counts[status] == 1 ? "member has" : "members have", remedies[status]);
    }
    report_number(report, "fit.disagreeing", (double)f->counts[DISAGREEING]);
    if (f->counts[DISAGREEING])
        text_add(warnings,
                 "%lld of the rates disagree with linear theory. Member %lld has the rate %.3g +- "
                 "%.1g at the frequency %.4g, and theory "
                 "%.3g at %.4g, for a small, free wave; lower the amplitude, raise time.end, or "
                 "try `picrom converge`\n",
                 (long long)f->counts[DISAGREEING], (long long)f->member, cimag(f->root),
                 cimag(f->error), creal(f->root), cimag(f->theory), creal(f->theory));
    if (f->counts[APPROXIMATED])
        text_add(warnings,
                 "%lld rates are fitted to approximate curves, and their error bars leave out the "
                 "model's own error, which no held-out member shows; "
                 "the column \"solved\" marks the others\n",
                 (long long)f->counts[APPROXIMATED]);
}

void survey_summarise(const struct survey *s, struct context *context, picrom_report *report)
{
    if (!s->values.rows) return;
    text_add(&report->text, "quantities:\n");
    for (int k = 0; k < s->quantities->count; k++) summarise_quantity(s, k, report);
    if (s->quantities->has_rate) report_number(report, "fit.mode", (double)s->quantities->mode);
    if (s->quantities->has_rate) summarise_rates(&s->findings, &context->warnings, report);
}
