#include "statistics_tables.h"

#include "fitting/sensitivity.h"
#include "outputs/diagnostics.h"
#include "outputs/statistics.h"
#include "results.h"

#define STATISTICS_FILE "statistics.csv"
#define SENSITIVITY_FILE "sensitivity.csv"

#define NEARLY_ALL 0.99

/* The curves of one column are taken for many times at once: for about this many bytes, but for no
 * more than a quarter of the memory that is spare. */
#define BLOCK_BYTES 2.2e8

struct statistics_tables {
    const struct folder *folder;
    const struct settings *settings;
    const struct omissions *omissions;
    struct file statistics, indices;
    struct sensitivity sensitivity;
    double effective_members; /* as many of equal weight would give a mean as well */
    struct matrix table;      /* a row for each member */
    struct matrix room;       /* for weighted members, three doubles for each in each column */
};

static void put_words(const struct file *file, const char *first, const char *second)
{
    file_put(file, first);
    file_put(file, ",");
    file_put(file, second);
}

static void add_indices(const struct statistics_tables *d, const char *time, const char *name,
                        struct indices indices)
{
    for (int j = 0; j < d->settings->design.parameter_count; j++) {
        put_words(&d->indices, time, name);
        put_words(&d->indices, "", d->settings->design.parameters[j].name);
        file_numbers(&d->indices,
                     (double[]){indices.first_order[j], indices.total[j], indices.unexplained,
                                indices.reliable, indices.first_order_error[j],
                                indices.total_error[j]},
                     6, 1);
        file_put(&d->indices, "\n");
    }
}

/* The error of a mean from the choice of the members. The fit of the indices knows the mean better
 * than an even design or a grid does, so it shows how far those are off. Without a fit, the members
 * count as random. */
static double sampling_error(const struct statistics_tables *d, struct statistics s, int64_t count,
                             struct indices fit)
{
    const double share = (double)count / (double)d->table.rows;
    const double of_random =
        count > 1 ? s.std / sqrt(fmax(1, share * d->effective_members - 1)) : 0;
    const double of_fit = isnan(fit.mean_error) ? NAN : hypot(s.mean - fit.mean, fit.mean_error);
    return d->settings->design.kind == DESIGN_GRID && !isnan(of_fit) ? of_fit
                                                                     : fmin(of_fit, of_random);
}

static void add_statistics(const struct statistics_tables *d, const char *time, const char *name,
                           struct statistics s, int64_t count, double mean_error)
{
    put_words(&d->statistics, time, name);
    file_numbers(
        &d->statistics,
        (double[]){s.mean, s.std, s.min, s.q05, s.q50, s.q95, s.max, (double)count, mean_error}, 9,
        1);
    file_put(&d->statistics, "\n");
}

static bool is_angle(const struct settings *settings, int64_t column)
{
    return diagnostic_fitting(&settings->columns, column) == FIT_ANGLE;
}

/* The columns up to the last that is no angle, since an angle has no mean, nor an order. */
static int64_t summarised_count(const struct settings *settings)
{
    int64_t count = diagnostic_count(&settings->columns);
    while (is_angle(settings, count - 1)) count--;
    return count;
}

static bool is_summarised(const struct statistics_tables *d, int64_t column)
{
    return !is_angle(d->settings, column) &&
           !is_omitted(d->omissions, diagnostic_name(&d->settings->columns, column).text);
}

/* Of the first `count` values in a column of the table, which it may reorder. */
static struct statistics statistics_in(const struct statistics_tables *d, int64_t column,
                                       int64_t count, const double *weights)
{
    return weights ? weighted_statistics_of(&AT(d->table, 0, column), weights, count,
                                            &AT(d->room, 0, column))
                   : statistics_of(&AT(d->table, 0, column), count);
}

/* What is found for a column at a time is packed, since there are many times and mostly few
 * parameters. */
enum {
    STATISTICS_NUMBERS = sizeof(struct statistics) / sizeof(double),
    UNEXPLAINED = STATISTICS_NUMBERS,
    RELIABLE,
    FIT_MEAN,
    FIT_MEAN_ERROR,
    FIT_STD,
    FIRST_INDEX
};

static int64_t finding_size(const struct settings *settings)
{
    return FIRST_INDEX + 4 * settings->design.parameter_count;
}

static double *index_number(struct indices *indices, int64_t i)
{
    double *const lists[] = {indices->first_order, indices->total, indices->first_order_error,
                             indices->total_error};
    return &lists[i % 4][i / 4];
}

static void pack_indices(struct indices indices, struct matrix finding)
{
    const double numbers[] = {indices.unexplained, indices.reliable, indices.mean,
                              indices.mean_error, indices.std};
    memcpy(&AT(finding, UNEXPLAINED, 0), numbers, sizeof numbers);
    for (int64_t i = 0; i < finding.rows - FIRST_INDEX; i++)
        AT(finding, FIRST_INDEX + i, 0) = *index_number(&indices, i);
}

static void add_finding(const struct statistics_tables *d, const char *time, const char *name,
                        struct matrix finding, double error)
{
    struct indices indices = {.mean = AT(finding, FIT_MEAN, 0),
                              d->indices.stream ? AT(finding, FIT_MEAN_ERROR, 0) : NAN,
                              AT(finding, FIT_STD, 0),
                              AT(finding, UNEXPLAINED, 0),
                              AT(finding, RELIABLE, 0) != 0};
    struct statistics statistics;
    for (int64_t i = 0; i < finding.rows - FIRST_INDEX; i++)
        *index_number(&indices, i) = AT(finding, FIRST_INDEX + i, 0);
    memcpy(&statistics, finding.data, sizeof statistics);
    indices_widen(&indices, d->settings->design.parameter_count, error);
    add_indices(d, time, name, indices);
    add_statistics(d, time, name, statistics, d->table.rows,
                   hypot(sampling_error(d, statistics, d->table.rows, indices), error));
}

/* Fills a column of `found` for each time. */
static void examine(const struct statistics_tables *d, struct curve_source curves, int64_t column,
                    int threads, struct matrix found)
{
    for (int64_t first = 0; first < curves.times; first += d->table.columns) {
        const int64_t count = min64(d->table.columns, curves.times - first);
        curves.fill(curves.context, column, first, columns_of(d->table, 0, count));
        const double done = ((double)column + (double)first / (double)curves.times) /
                            (double)summarised_count(d->settings);
        if (!listener_lets_go_on(d->folder->listener, "statistics", done, d->folder->error)) return;
        for (int64_t i = 0; d->indices.stream && i < count; i++)
            pack_indices(sensitivity_of(&d->sensitivity, &AT(d->table, 0, i)),
                         columns_of(found, first + i, 1));
#pragma omp parallel for schedule(dynamic) num_threads(threads) if (d->table.rows > 1000)
        for (int64_t i = 0; i < count; i++) {
            const struct statistics s =
                statistics_in(d, i, d->table.rows, d->settings->design.weights);
            memcpy(&AT(found, 0, first + i), &s, sizeof s);
        }
    }
}

/* What the members that might have a value could do to the mean. An event that no member has, or
 * every one, may still have a probability of about one in their count. */
static double unseen_error(const struct quantity *q, struct statistics s, int64_t count,
                           struct doubts doubts)
{
    const bool is_condition =
        q->formula && (s.min == 0 || s.min == 1) && (s.max == 0 || s.max == 1);
    const double farthest =
        is_condition ? fmax(s.mean, 1 - s.mean) : fmax(s.max - s.mean, s.mean - s.min);
    return hypot(farthest / 2 * (double)doubts.members / (double)(count + doubts.members),
                 is_condition && count > 1 ? 1 / (double)count : 0);
}

/* A quantity has no time, and counts only the members that have it. The indices are of the
 * parameters' whole ranges, so they are reliable only if nearly all members do. */
static void add_quantity(const struct statistics_tables *d, const struct problem *problem,
                         const struct quantity *q, const double *values, struct doubts doubts)
{
    struct arena arena = {.backend = problem->backend};
    int64_t count = 0, *members = arena_host(&arena, d->table.rows, sizeof *members);
    double *weights = d->room.rows ? &AT(d->room, 2 * d->table.rows, 0) : NULL;
    for (int64_t s = 0; members && s < d->table.rows; s++)
        if (!isnan(values[s])) {
            members[count] = s;
            if (weights) weights[count] = d->settings->design.weights[s];
            AT(d->table, count++, 0) = values[s];
        }
    const double error = doubts.summed_errors / fmax(1, (double)count);
    struct indices indices = {.mean_error = NAN};
    if (count && d->indices.stream) {
        const struct sensitivity own =
            sensitivity_create(&arena, ensemble_subset(problem->ensemble, members, count, &arena));
        if (arena_ready(&arena)) indices = sensitivity_of(&own, d->table.data);
        indices.reliable &= (double)count >= NEARLY_ALL * (double)d->table.rows;
        if (count < d->table.rows) indices.mean_error = NAN;
        indices_widen(
            &indices, d->settings->design.parameter_count,
            hypot(error, indices.std * sqrt(1 - (double)count / (double)d->table.rows) / 2));
        add_indices(d, "", q->name, indices);
    }
    if (count) {
        const struct statistics s = statistics_in(d, 0, count, weights);
        add_statistics(
            d, "", q->name, s, count,
            hypot(hypot(sampling_error(d, s, count, indices), unseen_error(q, s, count, doubts)),
                  error));
    }
    arena_free(&arena);
}

static bool is_varied(const struct settings *settings)
{
    return settings->design.members > 1 && settings->design.parameter_count;
}

const char *statistics_tables_note(const struct settings *settings)
{
    return is_varied(settings) && settings->design.kind == DESIGN_GRID
               ? "A grid has too many members at the ends of each range, which inflates the "
                 "variance. For statistics, set ensemble.design to \"sobol\" or \"latin\"."
               : NULL;
}

struct stored_curves {
    const struct store *results;
    const struct columns *columns;
};

static void read_curves(const void *context, int64_t column, int64_t first, struct matrix values)
{
    const struct stored_curves *s = context;
    store_read(s->results, diagnostic_name(s->columns, column).text, H5T_NATIVE_DOUBLE,
               (struct extent){first, 0}, (struct extent){values.columns, values.rows},
               values.data);
}

struct curve_source curves_in_results(const struct store *results, const struct settings *settings,
                                      struct arena *arena)
{
    const struct curves curves = results_curves(results, &settings->columns, 0, arena);
    struct stored_curves *context = arena_host(arena, 1, sizeof *context);
    if (context) *context = (struct stored_curves){results, &settings->columns};
    return (struct curve_source){curves.count, curves.time, read_curves, context};
}

/* The bytes of one time of one column. */
static double time_bytes(const struct settings *settings)
{
    return sizeof(double) * (settings->design.weights ? 4.0 : 1.0) *
           (double)settings->design.members;
}

/* Kish's count. */
static double effective_members(const struct design *design)
{
    double sum = 0, squares = 0;
    for (int64_t s = 0; design->weights && s < design->members; s++) {
        sum += design->weights[s];
        squares += design->weights[s] * design->weights[s];
    }
    return design->weights ? sum * sum / squares : (double)design->members;
}

void statistics_tables_write(const struct folder *folder, const struct settings *settings,
                             const struct problem *problem, struct summarised results,
                             const struct omissions *omissions)
{
    if (!folder_writes(folder)) return;
    const struct curve_source curves = results.curves;
    const struct matrix quantities = results.quantities;
    const int64_t members = problem->ensemble.count, columns = summarised_count(settings),
                  most = (int64_t)fmin((double)curves.times,
                                       1 + fmax(0, fmin(BLOCK_BYTES, problem->spare_bytes / 4)) /
                                               time_bytes(settings));
    const int64_t at_once = most ? ceil_div(curves.times, ceil_div(curves.times, most)) : 0;
    struct arena arena = {.backend = problem->backend};
    struct statistics_tables d = {folder, settings, omissions,
                                  .effective_members = effective_members(&settings->design),
                                  .table = arena_host_matrix(&arena, members, at_once)};
    const struct matrix found =
        arena_host_matrix(&arena, finding_size(settings), columns * curves.times);
    if (settings->design.weights) d.room = arena_host_matrix(&arena, 3 * members, at_once);
    d.statistics = draft_open(folder, STATISTICS_FILE);
    if (is_varied(settings)) {
        d.sensitivity = sensitivity_create(&arena, problem->ensemble);
        d.indices = draft_open(folder, SENSITIVITY_FILE);
    }
    for (int64_t j = 0; j < columns && arena_ready(&arena); j++)
        if (is_summarised(&d, j))
            examine(&d, curves, j, backend_threads(problem->backend),
                    columns_of(found, j * curves.times, curves.times));
    file_print(&d.statistics, "time,quantity,mean,std,min,q05,q50,q95,max,count,mean_error\n");
    file_print(&d.indices, "time,quantity,parameter,first_order,total,unexplained,reliable,first_"
                           "order_error,total_error\n");
    for (int64_t i = 0; i < curves.times && arena_ready(&arena); i++) {
        const struct spelling time = exact(curves.time[i]);
        for (int64_t j = 0; j < columns; j++)
            if (is_summarised(&d, j))
                add_finding(&d, time.text, diagnostic_name(&settings->columns, j).text,
                            columns_of(found, j * curves.times + i, 1), results.column_errors[j]);
    }
    for (int k = 0; k < quantities.columns && arena_ready(&arena); k++)
        if (!is_omitted(omissions, settings->quantities.list[k].name))
            add_quantity(&d, problem, &settings->quantities.list[k], &AT(quantities, 0, k),
                         results.doubts[k]);
    draft_commit(&d.statistics);
    draft_commit(&d.indices);
    arena_free(&arena);
}

void statistics_tables_claim(const struct folder *folder, const struct settings *settings)
{
    folder_claim(folder, STATISTICS_FILE);
    if (is_varied(settings)) folder_claim(folder, SENSITIVITY_FILE);
}

void statistics_tables_remove(const struct folder *folder)
{
    folder_remove(folder, STATISTICS_FILE);
    folder_remove(folder, SENSITIVITY_FILE);
}

double statistics_tables_memory(const struct settings *settings)
{
    return time_bytes(settings) + sizeof(double) * sensitivity_doubles(settings->design.members) +
           sizeof(double) * (double)(finding_size(settings) * output_times(&settings->schedule) *
                                     summarised_count(settings));
}

double statistics_tables_size(const struct settings *settings)
{
    return (double)output_times(&settings->schedule) *
           (double)diagnostic_count(&settings->columns) *
           (225 + 160.0 * settings->design.parameter_count);
}
