#include "measured.h"

/* A tolerance on a quantity is missed if a larger share of the members has a value that the full
 * model does not give. */
#define INVENTED_SHARE 0.1

/* A run gives up only if the tolerance would be missed by this factor, since its held-out members
 * are few and the future size of an output is a guess. */
#define HOPELESS_FACTOR 1.25

/* The least size of a rate, in e-folds over the whole run. */
#define LEAST_GROWTH 0.1

static int64_t wide_count(const struct problem *problem) { return wide_layout(problem).count; }

static int64_t first_wide(const struct problem *problem)
{
    return output_count(problem->columns, problem->quantities);
}

int64_t measured_outputs(const struct problem *problem)
{
    return first_wide(problem) + wide_count(problem);
}

struct output_name measured_output_name(const struct problem *problem, int64_t output)
{
    if (output < first_wide(problem))
        return output_name(problem->columns, problem->quantities, output);
    struct output_name name;
    snprintf(name.text, sizeof name.text, "%s",
             wide_layout(problem).entries[output - first_wide(problem)].name.text);
    return name;
}

int64_t measured_output_find(const struct problem *problem, const char *name)
{
    const int64_t part = wide_find(problem, name);
    return part < 0 ? output_find(problem->columns, problem->quantities, name)
                    : first_wide(problem) + part;
}

struct measured_errors measured_create(struct arena *arena, const struct problem *problem,
                                       const int64_t *members, int64_t count)
{
    struct measured_errors l = {problem, members, count,
                                .end_time = output_times(problem->schedule)};
    l.wide = arena_host(arena, count * wide_count(problem), sizeof *l.wide);
    for (int side = 0; side < SIDES; side++) {
        l.sides[side] = outputs_create(arena, problem, count);
        l.roots[side] = arena_host(arena, count, sizeof *l.roots[side]);
    }
    return l;
}

/* The members' diagnostics at an output time. */
static struct matrix table_at(const struct measured_errors *l, int side, int64_t time)
{
    return curves_at(
        (struct curves){output_times(l->problem->schedule), NULL, l->sides[side].curves}, time);
}

void measured_compare_wide(const struct measured_errors *l, int64_t k, const double *own,
                           const double *full)
{
    const struct wide_layout layout = wide_layout(l->problem);
    for (int j = 0; j < layout.count; j++) {
        const struct wide_entry *entry = &layout.entries[j];
        for (int64_t i = entry->first; i < entry->first + entry->axis.points; i++)
            distance_add(&l->wide[k * layout.count + j], own[i], full[i], 1);
    }
}

/* A checkpoint has one time's table after another's, so that the end time may change. */
static void exchange_curves(const struct measured_errors *l, int side, int64_t times,
                            struct archive *archive)
{
    struct arena arena = {.backend = l->problem->backend};
    const int64_t columns = diagnostic_count(l->problem->columns);
    const struct matrix stored = arena_host_matrix(&arena, l->count, times * columns);
    for (int64_t i = 0; stored.data && i < times; i++)
        copy_on_host(columns_of(stored, i * columns, columns), table_at(l, side, i));
    if (stored.data)
        archive_host(archive, side ? "full_curves" : "curves", ELEMENT_REAL, stored.data,
                     stored.rows * stored.columns);
    for (int64_t i = 0; stored.data && i < times; i++)
        copy_on_host(table_at(l, side, i), columns_of(stored, i * columns, columns));
    arena_free(&arena);
}

void measured_exchange(struct measured_errors *l, int64_t step, struct archive *archive)
{
    const int64_t times = ceil_div(step, l->problem->schedule->output_steps) + 1;
    archive_number(archive, "first_output", ELEMENT_LONG, &l->first_time);
    for (int side = 0; side < SIDES; side++) exchange_curves(l, side, times, archive);
    if (wide_count(l->problem))
        archive_host(archive, "portraits", ELEMENT_REAL, l->wide,
                     2 * l->count * wide_count(l->problem));
}

/* ---- The errors ---- */

static struct output_error error_of(const struct distance *each, int64_t count, bool pooled)
{
    const struct ensemble_error all = over_members(each, count, pooled);
    return (struct output_error){all.error, all.bound, all.worst, all.size, .compared = count};
}

/* The k-th member's, over the output times from `first` up to `end`. */
static struct distance distance_between(const struct measured_errors *l, int64_t k, int64_t column,
                                        int64_t first, int64_t end)
{
    const struct column_scales scales = column_scales_of(l->problem, l->members[k]);
    struct distance distance = {0};
    for (int64_t i = first; i < end; i++) {
        const struct matrix own = rows_of(table_at(l, MODELS_OWN, i), k, 1);
        distance_add_column(&distance, &scales, column, AT(own, 0, column),
                            rows_of(table_at(l, FULL_MODELS, i), k, 1));
    }
    return distance;
}

static struct output_error column_error(const struct measured_errors *l, int64_t column,
                                        struct distance *each)
{
    for (int64_t k = 0; k < l->count; k++)
        each[k] = distance_between(l, k, column, l->first_time, l->end_time);
    return error_of(each, l->count, false);
}

static struct output_error wide_error(const struct measured_errors *l, int64_t part,
                                      struct distance *each)
{
    bool entered = false; /* a comparison enters no wide diagnostics */
    for (int64_t k = 0; k < l->count; k++) {
        each[k] = l->wide[k * wide_count(l->problem) + part];
        entered |= each[k].norm > 0;
    }
    return error_of(each, entered ? l->count : 0, false);
}

/* A standing wave passes through 0, so a minimum is measured against the outputs around it. */
static double size_around_minimum(const struct measured_errors *l, int64_t k,
                                  const struct quantity *q)
{
    enum { AROUND = 4 };
    const struct schedule *s = l->problem->schedule;
    const int64_t times = output_times(s);
    const struct matrix curve = columns_of(l->sides[FULL_MODELS].curves, q->column * times, times);
    int64_t lowest = -1;
    for (int64_t i = 0; i < times && (q->to < 0 || output_time(s, i) <= q->to); i++)
        if (output_time(s, i) >= q->from && (lowest < 0 || AT(curve, k, i) < AT(curve, k, lowest)))
            lowest = i;
    double size = 0;
    for (int64_t i = max64(0, lowest - AROUND);
         lowest >= 0 && i < min64(times, lowest + AROUND + 1); i++)
        size = fmax(size, fabs(AT(curve, k, i)));
    return size;
}

static double quantity_size(const struct measured_errors *l, int64_t k, int64_t j)
{
    const struct quantity *q = &l->problem->quantities->list[j];
    const struct schedule *s = l->problem->schedule;
    const double value = AT(l->sides[FULL_MODELS].quantities, k, j),
                 least_rate = LEAST_GROWTH / time_at(s, s->steps);
    const struct column_scales scales =
        column_scales_of(l->problem, l->members ? l->members[k] : 0);
    const struct matrix start = rows_of(table_at(l, FULL_MODELS, 0), k, 1);
    switch (q->operation) {
    case TAKE_FREQUENCY:
        return fmax(least_rate, frequency_size(root_from(value, cimag(l->roots[FULL_MODELS][k]))));
    case TAKE_OWN_RATE:
    case TAKE_OWN_FREQUENCY:
    case TAKE_GROWTH_RATE: return fmax(least_rate, fabs(value));
    case TAKE_MIN: return fmax(size_around_minimum(l, k, q), least_size(&scales, q->column, start));
    case TAKE_DRIFT: return fmax(LEAST_DRIFT, value);
    case TAKE_TIME_OF_MAX:
    case TAKE_FORMULA:
    case TAKE_TIME_OF_PEAK: return value;
    default: return fmax(fabs(value), least_size(&scales, q->column, start));
    }
}

static struct output_error quantity_error(const struct measured_errors *l, int64_t j,
                                          struct distance *each)
{
    int64_t count = 0, invented = 0, withheld = 0;
    bool is_condition = l->problem->quantities->list[j].operation == TAKE_FORMULA;
    for (int64_t k = 0; k < l->count; k++) {
        const double own = AT(l->sides[MODELS_OWN].quantities, k, j),
                     full = AT(l->sides[FULL_MODELS].quantities, k, j);
        invented += !isnan(own) && isnan(full);
        withheld += isnan(own) && !isnan(full);
        if (isnan(own) || isnan(full)) continue;
        is_condition &= (own == 0 || own == 1) && (full == 0 || full == 1);
        each[count++] = (struct distance){pow(own - full, 2), pow(quantity_size(l, k, j), 2)};
    }
    struct output_error e = error_of(
        each, count, !quantity_is_positive(l->problem->columns, &l->problem->quantities->list[j]));
    if (is_condition && count) { /* whose error is the share of the members that it gets wrong */
        double wrong = 0;
        for (int64_t k = 0; k < count; k++) wrong += each[k].misfit / (double)count;
        e = (struct output_error){wrong, wrong + 1 / (double)count, wrong > 0, 1,
                                  .compared = count};
    }
    e.invented = invented;
    e.withheld = withheld;
    return e;
}

bool measured_is_whole(const struct measured_errors *l)
{
    return !l->first_time && l->end_time == output_times(l->problem->schedule);
}

struct output_error measured_error(const struct measured_errors *l, int64_t output)
{
    const int64_t quantity = output - diagnostic_count(l->problem->columns),
                  part = output - first_wide(l->problem);
    struct arena arena = {.backend = l->problem->backend};
    struct distance *each = arena_host(&arena, l->count, sizeof *each);
    struct output_error e = {NAN, NAN, .withheld = l->count};
    if (each && l->first_time < l->end_time) {
        if (quantity < 0)
            e = column_error(l, output, each);
        else if (part >= 0)
            e = wide_error(l, part, each);
        else if (measured_is_whole(l))
            e = quantity_error(l, quantity, each);
    }
    arena_free(&arena);
    return e;
}

bool measured_is_hopeless(const struct measured_errors *l, int64_t column, double tolerance,
                          int64_t times)
{
    const double left = (double)(output_times(l->problem->schedule) - times);
    struct arena arena = {.backend = l->problem->backend};
    struct distance *each = arena_host(&arena, l->count, sizeof *each);
    for (int64_t k = 0; each && k < l->count; k++) {
        each[k] = distance_between(l, k, column, l->first_time, times);
        each[k].norm += left * fmax(each[k].norm / (double)(times - l->first_time),
                                    distance_between(l, k, column, times - 1, times).norm);
    }
    const bool hopeless =
        each && over_members(each, l->count, false).error > HOPELESS_FACTOR * tolerance;
    arena_free(&arena);
    return hopeless;
}

double complex measured_rate_error(const struct measured_errors *l)
{
    double count = 0, frequency = 0, rate = 0;
    for (int64_t k = 0; k < l->count && measured_is_whole(l); k++) {
        const double complex miss = l->roots[MODELS_OWN][k] - l->roots[FULL_MODELS][k];
        if (isnan(cabs(miss))) continue;
        count++;
        frequency += pow(creal(miss), 2);
        rate += pow(cimag(miss), 2);
    }
    return count ? root_from(sqrt(frequency / count), sqrt(rate / count)) : NAN;
}

void measured_list_errors(const struct measured_errors *l, double *errors)
{
    for (int64_t output = 0; output < output_count(l->problem->columns, l->problem->quantities);
         output++)
        errors[output] = measured_error(l, output).error;
}

bool output_is_invented(struct output_error e)
{
    return (double)e.invented > INVENTED_SHARE * (double)(e.compared + e.invented);
}

bool output_error_meets(struct output_error e, double tolerance, bool sample)
{
    if (output_is_invented(e)) return false;
    if (!e.compared) return !e.withheld; /* both sides agree that there is no value */
    return (sample ? e.bound : e.error) <= tolerance;
}

void measured_measure(const struct measured_errors *l)
{
    if (!l->count || !measured_is_whole(l)) return;
    struct arena arena = {.backend = l->problem->backend};
    const struct ensemble members =
        ensemble_subset(l->problem->ensemble, l->members, l->count, &arena);
    for (int side = 0; side < SIDES && arena_ready(&arena); side++)
        outputs_measure(l->sides[side], l->problem, members, l->roots[side]);
    arena_free(&arena);
}
