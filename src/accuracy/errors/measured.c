#include "measured.h"

/* A tolerance on a quantity is missed if a larger share of the members has a value that the full
 * model does not give. */
#define INVENTED_SHARE 0.1

/* A run gives up only if the tolerance would be missed by this factor, since its held-out members
 * are few and the future size of an output is a guess. */
#define HOPELESS_FACTOR 1.25

static int64_t parts_of(const struct problem *problem)
{
    return part_count(problem->portraits, problem->columns);
}

static int64_t first_part(const struct problem *problem)
{
    return output_count(problem->columns, problem->quantities);
}

int64_t measured_outputs(const struct problem *problem)
{
    return first_part(problem) + parts_of(problem);
}

struct output_name measured_output_name(const struct problem *problem, int64_t output)
{
    if (output < first_part(problem))
        return output_name(problem->columns, problem->quantities, output);
    struct output_name name;
    snprintf(name.text, sizeof name.text, "%s",
             part_name(problem->columns, output - first_part(problem)).text);
    return name;
}

int64_t measured_output_find(const struct problem *problem, const char *name)
{
    const int64_t part = part_find(problem->portraits, problem->columns, name);
    return part < 0 ? output_find(problem->columns, problem->quantities, name)
                    : first_part(problem) + part;
}

struct measured_errors measured_create(struct arena *arena, const struct problem *problem,
                                       const int64_t *members, int64_t count)
{
    struct measured_errors l = {
        problem,
        members,
        count,
        .end_time = output_times(problem->schedule),
        .roots = arena_host(arena, count, sizeof *l.roots),
        .portraits = arena_host(arena, count * parts_of(problem), sizeof(struct distance))};
    for (int side = 0; side < SIDES; side++) {
        l.tables[side] = arena_host_matrix(
            arena, count, output_times(problem->schedule) * diagnostic_count(problem->columns));
        l.quantities[side] = arena_host_matrix(arena, count, problem->quantities->count);
    }
    return l;
}

/* The k-th member's diagnostics at an output time. */
static struct matrix row_at(const struct measured_errors *l, int side, int64_t k, int64_t time)
{
    const int64_t width = l->tables[side].columns / output_times(l->problem->schedule);
    return columns_of(rows_of(l->tables[side], k, 1), time * width, width);
}

static double *entry(const struct measured_errors *l, int side, int64_t k, int64_t time,
                     int64_t column)
{
    const struct matrix row = row_at(l, side, k, time);
    return &AT(row, 0, column);
}

double measured_value(const struct measured_errors *l, int side, int64_t k, int64_t time,
                      int64_t column)
{
    return *entry(l, side, k, time, column);
}

void measured_enter(const struct measured_errors *l, int side, int64_t k, int64_t step,
                    struct matrix row)
{
    for (int64_t j = 0; j < row.columns; j++)
        *entry(l, side, k, ceil_div(step, l->problem->schedule->output_steps), j) = AT(row, 0, j);
}

void measured_enter_test(const struct measured_errors *l, struct test test)
{
    const int64_t times = output_times(l->problem->schedule);
    for (int side = 0; side < SIDES; side++)
        for (int64_t k = 0; k < l->count; k++) {
            for (int64_t i = 0; i < test.curves[side].columns; i++)
                *entry(l, side, k, i % times, i / times) = AT(test.curves[side], k, i);
            for (int64_t j = 0; j < test.quantities[side].columns; j++) {
                AT(l->quantities[side], k, j) = AT(test.quantities[side], k, j);
                if (l->problem->quantities->list[j].operation == TAKE_GROWTH_RATE)
                    l->roots[k][side] = root_from(NAN, AT(test.quantities[side], k, j));
            }
        }
}

void measured_compare_portraits(const struct measured_errors *l, int64_t k, const double *own,
                                const double *full)
{
    const int64_t points = field_points(&l->problem->plasma->grid);
    for (int64_t i = 0; i < portrait_size(l->problem); i++) {
        const int64_t part = i < points ? 0 : 1 + (i - points) / l->problem->portraits->bins;
        distance_add(&l->portraits[k * parts_of(l->problem) + part], own[i], full[i], 1);
    }
}

void measured_exchange(struct measured_errors *l, int64_t step, struct archive *archive)
{
    const int64_t times = ceil_div(step, l->problem->schedule->output_steps) + 1;
    archive_number(archive, "first_output", ELEMENT_LONG, &l->first_time);
    for (int side = 0; side < SIDES; side++)
        archive_host(archive, side ? "full_curves" : "curves", ELEMENT_REAL, l->tables[side].data,
                     l->count * times * diagnostic_count(l->problem->columns));
    if (parts_of(l->problem))
        archive_host(archive, "portraits", ELEMENT_REAL, l->portraits,
                     2 * l->count * parts_of(l->problem));
}

/* ---- The errors ---- */

static struct output_error error_of(const struct distance *each, int64_t count, bool pooled)
{
    const struct ensemble_error all = over_members(each, count, pooled);
    return (struct output_error){all.error, all.bound, .compared = count};
}

/* The k-th member's, over the output times from `first` up to `end`. */
static struct distance distance_between(const struct measured_errors *l, int64_t k, int64_t column,
                                        int64_t first, int64_t end)
{
    const struct column_scales scales = column_scales_of(l->problem, l->members[k]);
    struct distance distance = {0};
    for (int64_t i = first; i < end; i++)
        distance_add_column(&distance, &scales, column, *entry(l, MODELS_OWN, k, i, column),
                            row_at(l, FULL_MODELS, k, i));
    return distance;
}

static struct output_error column_error(const struct measured_errors *l, int64_t column,
                                        struct distance *each)
{
    for (int64_t k = 0; k < l->count; k++)
        each[k] = distance_between(l, k, column, l->first_time, l->end_time);
    return error_of(each, l->count, false);
}

static struct output_error portrait_error(const struct measured_errors *l, int64_t part,
                                          struct distance *each)
{
    bool entered = false; /* a comparison enters no portraits */
    for (int64_t k = 0; k < l->count; k++) {
        each[k] = l->portraits[k * parts_of(l->problem) + part];
        entered |= each[k].norm > 0;
    }
    return error_of(each, entered ? l->count : 0, false);
}

static struct output_error quantity_error(const struct measured_errors *l, int64_t j,
                                          struct distance *each)
{
    int64_t count = 0, invented = 0, withheld = 0;
    for (int64_t k = 0; k < l->count; k++) {
        const double own = AT(l->quantities[MODELS_OWN], k, j),
                     full = AT(l->quantities[FULL_MODELS], k, j);
        invented += !isnan(own) && isnan(full);
        withheld += isnan(own) && !isnan(full);
        if (isnan(own) || isnan(full)) continue;
        distance_add(&each[count], own, full, 1);
        if (l->problem->quantities->list[j].operation == TAKE_FREQUENCY)
            each[count].norm =
                pow(frequency_size(root_from(full, cimag(l->roots[k][FULL_MODELS]))), 2);
        count++;
    }
    struct output_error e = error_of(
        each, count, !quantity_is_positive(l->problem->columns, &l->problem->quantities->list[j]));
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
                  part = output - first_part(l->problem);
    struct arena arena = {.backend = l->problem->backend};
    struct distance *each = arena_host(&arena, l->count, sizeof *each);
    struct output_error e = {NAN, NAN, .withheld = l->count};
    if (each && l->first_time < l->end_time) {
        if (quantity < 0)
            e = column_error(l, output, each);
        else if (part >= 0)
            e = portrait_error(l, part, each);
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
    for (int64_t k = 0; l->roots && k < l->count && measured_is_whole(l); k++) {
        const double complex miss = l->roots[k][MODELS_OWN] - l->roots[k][FULL_MODELS];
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
    if (!l->count || !measured_is_whole(l) || !l->problem->quantities->count) return;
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
        for (int side = 0; side < SIDES; side++) {
            l->roots[k][side] = meter.found[side].rate.root;
            for (int j = 0; j < problem->quantities->count; j++)
                AT(l->quantities[side], k, j) = meter.found[side].values[j];
        }
    }
    arena_free(&arena);
}
