#include "ledger.h"

#include "ensemble/statistics.h"

#include <stdlib.h>

/* Without a tolerance, a larger error than this draws a warning. */
#define GROSS_ERROR 0.1
/* A tolerance on a quantity is missed if a larger share of the members has a value that the full
 * model does not give. */
#define INVENTED_SHARE 0.1

static int64_t part_count(const struct problem *problem)
{
    return has_portraits(problem->portraits) +
           (problem->portraits->bins ? problem->plasma->species_count : 0);
}

struct ledger ledger_create(struct arena *arena, const struct problem *problem,
                            const int64_t *members, int64_t count)
{
    struct ledger l = {problem, members, count,
                       .portraits =
                           arena_host(arena, count * part_count(problem), sizeof(struct distance))};
    for (int side = 0; side < SIDES; side++) {
        l.tables[side] = arena_host_matrix(
            arena, count, output_times(problem->schedule) * diagnostic_count(problem->columns));
        l.quantities[side] = arena_host_matrix(arena, count, problem->quantities->count);
    }
    return l;
}

static double *entry(const struct ledger *l, int side, int64_t k, int64_t time, int64_t column)
{
    return &AT(l->tables[side], k,
               time * (l->tables[side].columns / output_times(l->problem->schedule)) + column);
}

void ledger_enter(const struct ledger *l, int side, int64_t k, int64_t step, struct matrix row)
{
    for (int64_t j = 0; j < row.columns; j++)
        *entry(l, side, k, ceil_div(step, l->problem->schedule->output_steps), j) = AT(row, 0, j);
}

void ledger_enter_test(const struct ledger *l, struct test test)
{
    const int64_t times = output_times(l->problem->schedule);
    for (int side = 0; side < SIDES; side++)
        for (int64_t k = 0; k < l->count; k++) {
            for (int64_t i = 0; i < test.curves[side].columns; i++)
                *entry(l, side, k, i % times, i / times) = AT(test.curves[side], k, i);
            for (int64_t j = 0; j < test.quantities[side].columns; j++)
                AT(l->quantities[side], k, j) = AT(test.quantities[side], k, j);
        }
}

void ledger_compare_portraits(const struct ledger *l, int64_t k, const double *own,
                              const double *full)
{
    const int64_t points = field_points(&l->problem->plasma->grid);
    for (int64_t i = 0; i < portrait_size(l->problem); i++) {
        const int64_t part = i < points ? 0 : 1 + (i - points) / l->problem->portraits->bins;
        distance_add(&l->portraits[k * part_count(l->problem) + part], own[i], full[i], 1);
    }
}

void ledger_exchange(struct ledger *l, int64_t step, struct archive *archive)
{
    const int64_t times = ceil_div(step, l->problem->schedule->output_steps) + 1;
    if (archive->lacks(archive, "verify/first_output")) {
        l->first_time = step / l->problem->schedule->output_steps + 1;
        return;
    }
    archive_number(archive, "first_output", ELEMENT_LONG, &l->first_time);
    for (int side = 0; side < SIDES; side++)
        archive_host(archive, side ? "full_curves" : "curves", ELEMENT_REAL, l->tables[side].data,
                     l->count * times * diagnostic_count(l->problem->columns));
    if (part_count(l->problem))
        archive_host(archive, "portraits", ELEMENT_REAL, l->portraits,
                     2 * l->count * part_count(l->problem));
}

/* ---- The errors ---- */

/* The root mean square of the members' relative errors, whose distances lie `stride` apart. If
 * `pooled`, each is relative to the members' mean norm. */
static struct output_error over_members(const struct distance *each, int64_t count, int64_t stride,
                                        bool pooled)
{
    double mean_norm = 0, sum = 0, sum_of_squares = 0;
    for (int64_t k = 0; k < count; k++) mean_norm += each[k * stride].norm / (double)count;
    for (int64_t k = 0; k < count; k++) {
        const struct distance own = {each[k * stride].misfit,
                                     pooled ? mean_norm : each[k * stride].norm};
        const double square = pow(member_error(own, mean_norm), 2);
        sum += square;
        sum_of_squares += square * square;
    }
    return (struct output_error){count ? sqrt(sum / (double)count) : NAN,
                                 confident_bound(sum, sum_of_squares, count), .compared = count};
}

/* That of a phase is in radians, and counts where its mode is large. */
static struct output_error column_error(const struct ledger *l, int64_t column,
                                        struct distance *each)
{
    const int64_t mode = mode_of_phase(l->problem->columns, column);
    for (int64_t k = 0; k < l->count; k++)
        for (int64_t i = l->first_time; i < output_times(l->problem->schedule); i++) {
            const double own = *entry(l, MODELS_OWN, k, i, column),
                         full = *entry(l, FULL_MODELS, k, i, column);
            if (mode < 0)
                distance_add(&each[k], own, full, 1);
            else
                distance_add(&each[k], 1 + remainder(own - full, 2 * M_PI), 1,
                             pow(*entry(l, FULL_MODELS, k, i, mode), 2));
        }
    return over_members(each, l->count, 1, false);
}

static struct output_error quantity_error(const struct ledger *l, int64_t j, struct distance *each)
{
    int64_t count = 0, invented = 0, withheld = 0;
    for (int64_t k = 0; k < l->count; k++) {
        const double own = AT(l->quantities[MODELS_OWN], k, j),
                     full = AT(l->quantities[FULL_MODELS], k, j);
        invented += !isnan(own) && isnan(full);
        withheld += isnan(own) && !isnan(full);
        if (!isnan(own) && !isnan(full)) distance_add(&each[count++], own, full, 1);
    }
    struct output_error e =
        over_members(each, count, 1,
                     !quantity_is_positive(l->problem->columns, &l->problem->quantities->list[j]));
    e.invented = invented;
    e.withheld = withheld;
    return e;
}

struct output_error ledger_error(const struct ledger *l, int64_t output)
{
    const int64_t quantity = output - diagnostic_count(l->problem->columns);
    struct arena arena = {.backend = l->problem->backend};
    struct distance *each = arena_host(&arena, l->count, sizeof *each);
    struct output_error e = {NAN, NAN, .withheld = l->count};
    /* A quantity needs whole curves. */
    if (each && l->first_time < (quantity < 0 ? output_times(l->problem->schedule) : 1))
        e = quantity < 0 ? column_error(l, output, each) : quantity_error(l, quantity, each);
    arena_free(&arena);
    return e;
}

void ledger_errors(const struct ledger *l, double *errors)
{
    for (int64_t output = 0; output < output_count(l->problem->columns, l->problem->quantities);
         output++)
        errors[output] = ledger_error(l, output).error;
}

bool output_error_meets(struct output_error e, double tolerance, bool sample)
{
    if ((double)e.invented > INVENTED_SHARE * (double)(e.compared + e.invented)) return false;
    if (!e.compared) return !e.withheld; /* both sides agree that there is no value */
    return (sample ? e.bound : e.error) <= tolerance;
}

void ledger_measure(const struct ledger *l)
{
    if (!l->count || l->first_time || !l->problem->quantities->count) return;
    const struct problem *problem = l->problem;
    const struct schedule *s = problem->schedule;
    const int64_t times = output_times(s), columns = diagnostic_count(problem->columns);
    struct arena arena = {.backend = problem->backend};
    const struct meter meter = meter_create(&arena, problem, times);
    double *time = arena_host(&arena, times, sizeof *time);
    const struct curves pair = {times, time, arena_host_matrix(&arena, SIDES, times * columns)};
    for (int64_t k = 0; k < l->count && arena_ready(&arena); k++) {
        for (int64_t i = 0; i < times; i++) {
            time[i] = output_time(s, i);
            for (int64_t j = 0; j < SIDES * columns; j++)
                AT(pair.values, j % SIDES, j / SIDES * times + i) =
                    *entry(l, (int)(j % SIDES), k, i, j / SIDES);
        }
        const struct ensemble twice = ensemble_subset(
            problem->ensemble, (int64_t[]){l->members[k], l->members[k]}, SIDES, &arena);
        if (arena_ready(&arena)) meter_measure(&meter, twice, pair);
        for (int side = 0; side < SIDES; side++)
            for (int j = 0; j < problem->quantities->count; j++)
                AT(l->quantities[side], k, j) = meter.found[side].values[j];
    }
    arena_free(&arena);
}

struct listing {
    struct ledger_report how;
    picrom_report *report;
    double limit;     /* of an output without a tolerance */
    bool has_verdict; /* on the outputs that have one, which then need no warning */
    struct text missed;
    size_t line; /* where the text's present line begins */
};

static bool is_phase(const struct columns *columns, int64_t output)
{
    return output < diagnostic_count(columns) && mode_of_phase(columns, output) >= 0;
}

static void list_error(struct listing *l, const char *name, bool is_angle, double error)
{
    struct text *text = &l->report->text;
    char path[NAME_SIZE + 64];
    if (text->length - l->line > 76) {
        l->line = text->length;
        text_add(text, "\n   ");
    }
    if (isnan(error)) {
        text_add(text, " %s unmeasured,", name);
        return;
    }
    snprintf(path, sizeof path, "%s.columns.%s", l->how.section, name);
    report_number(l->report, path, error);
    text_add(text, " %s %.1e,", name, error);
    const double own = tolerance_of(l->how.tolerances, name);
    if (!(isfinite(own) ? !l->has_verdict && error > own : error > l->limit)) return;
    if (is_angle)
        text_add(&l->missed, "%s%s by %.2g radians", l->missed.length ? ", " : "", name, error);
    else
        text_add(&l->missed, "%s%s by %.*f%%", l->missed.length ? ", " : "", name,
                 error < 0.001 ? 4
                 : error < 0.1 ? 2
                               : 0,
                 100 * error);
}

/* Says where the model and the full model disagree on whether a member has the quantity. */
static void list_presence(struct listing *l, const char *name, struct output_error e,
                          int64_t members)
{
    char path[NAME_SIZE + 64];
    for (int k = 0; k < 2; k++) {
        snprintf(path, sizeof path, "%s.%s.%s", l->how.section, k ? "withheld" : "invented", name);
        if (k ? e.withheld : e.invented)
            report_number(l->report, path, (double)(k ? e.withheld : e.invented));
    }
    if (e.invented && l->how.warnings)
        text_add(l->how.warnings,
                 "%lld of the %lld members that were checked got a %s, although the full model "
                 "gives them none; trust it only among solved members that have one\n",
                 (long long)e.invented, (long long)members, name);
}

/* The error over all times is that of the large values, and says little of a damped tail. */
static void report_times(const struct ledger *l, const char *section, picrom_report *report)
{
    const int64_t count = output_times(l->problem->schedule) - l->first_time;
    struct arena arena = {.backend = l->problem->backend};
    double *errors = arena_host(&arena, count, sizeof *errors);
    if (!errors) return;
    for (int64_t i = 0; i < count; i++) {
        struct distance now = {0};
        for (int64_t k = 0; k < l->count; k++)
            distance_add(&now, *entry(l, MODELS_OWN, k, l->first_time + i, FIELD_ENERGY),
                         *entry(l, FULL_MODELS, k, l->first_time + i, FIELD_ENERGY), 1);
        errors[i] = member_error(now, 0);
    }
    const struct statistics s = statistics_of(errors, count);
    arena_free(&arena);
    char path[64];
    for (int k = 0; k < 2; k++) {
        snprintf(path, sizeof path, "%s.at_one_time.%s", section, k ? "largest" : "median");
        report_number(report, path, k ? s.max : s.q50);
    }
    text_add(&report->text,
             "  at single times the field energy is off by a median of %.2e, and at most %.2e\n",
             s.q50, s.max);
}

static struct listing begin_listing(struct ledger_report how, picrom_report *report)
{
    const bool has_number = how.tolerances->count && how.tolerances->form != TOLERANCE_OBJECT;
    const struct listing listing = {how, report,
                                    has_number ? how.tolerances->list[0].value : GROSS_ERROR,
                                    .has_verdict = true, .line = report->text.length};
    text_add(&report->text, "  each output's error:");
    return listing;
}

static void end_listing(struct listing *l)
{
    picrom_report *report = l->report;
    if (!report->text.failed) report->text.data[report->text.length - 1] = '\n';
    if (l->how.warnings && l->missed.length)
        text_add(l->how.warnings,
                 "the measured errors are over %.3g%%: %s; if you need these, %s\n", 100 * l->limit,
                 l->missed.data, l->how.remedy);
    report->text.failed |= l->missed.failed;
    text_free(&l->missed);
}

void report_output_errors(const struct ledger *l, const double *errors, struct ledger_report how,
                          picrom_report *report)
{
    const struct problem *problem = l->problem;
    struct listing listing = begin_listing(how, report);
    listing.has_verdict = false;
    for (int64_t output = 0; output < output_count(problem->columns, problem->quantities);
         output++) {
        const struct output_name name = output_name(problem->columns, problem->quantities, output);
        list_error(&listing, name.text, is_phase(problem->columns, output), errors[output]);
        if (output >= diagnostic_count(problem->columns))
            list_presence(&listing, name.text, ledger_error(l, output), l->count);
    }
    end_listing(&listing);
}

void ledger_report(const struct ledger *l, struct ledger_report how, picrom_report *report)
{
    if (!l->count || l->first_time >= output_times(l->problem->schedule)) return;
    const struct columns *columns = l->problem->columns;
    const struct quantities *quantities = l->problem->quantities;
    report_times(l, how.section, report);
    struct listing listing = begin_listing(how, report);
    for (int64_t output = 0; output < output_count(columns, quantities); output++) {
        const struct output_name name = output_name(columns, quantities, output);
        const struct output_error e = ledger_error(l, output);
        list_error(&listing, name.text, is_phase(columns, output), e.error);
        if (!l->first_time) list_presence(&listing, name.text, e, l->count);
    }
    for (int64_t part = 0; part < part_count(l->problem); part++) {
        char name[NAME_SIZE];
        snprintf(name, sizeof name, part ? "distribution_%s" : "field",
                 columns->names[max64(0, part - 1)]);
        bool entered = false; /* a comparison enters no portraits */
        for (int64_t k = 0; k < l->count; k++)
            entered |= l->portraits[k * part_count(l->problem) + part].norm > 0;
        if (entered)
            list_error(
                &listing, name, false,
                over_members(l->portraits + part, l->count, part_count(l->problem), false).error);
    }
    end_listing(&listing);
}
