#include "statistics_tables.h"

#include "ensemble/statistics.h"
#include "plasma/diagnostics.h"

#define STATISTICS_FILE "statistics.csv"
#define SENSITIVITY_FILE "sensitivity.csv"

#define NEARLY_ALL 0.99

struct statistics_tables {
    const struct settings *settings;
    struct file statistics, indices;
    struct sensitivity sensitivity;
    struct matrix table;
    struct matrix room;       /* for weighted members, three doubles for each in each column */
    struct statistics *found; /* for each diagnostic */
};

static void add_indices(const struct statistics_tables *d, const char *time, const char *name,
                        struct indices indices)
{
    for (int j = 0; j < d->settings->design.parameter_count; j++)
        file_print(&d->indices, "%s,%s,%s,%.17g,%.17g,%.17g,%d\n", time, name,
                   d->settings->design.parameters[j].name, indices.first_order[j], indices.total[j],
                   indices.unexplained, indices.reliable);
}

static void add_statistics(const struct statistics_tables *d, const char *time, const char *name,
                           struct statistics s)
{
    file_print(&d->statistics, "%s,%s,%.17g,%.17g,%.17g,%.17g,%.17g,%.17g,%.17g\n", time, name,
               s.mean, s.std, s.min, s.q05, s.q50, s.q95, s.max);
}

/* An angle has no mean, nor an order. */
static bool is_summarised(const struct statistics_tables *d, int64_t column)
{
    return diagnostic_fitting(&d->settings->columns, column) != FIT_ANGLE;
}

/* Of the first `count` values in a column of the table, which it may reorder. */
static struct statistics statistics_in(const struct statistics_tables *d, int64_t column,
                                       int64_t count, const double *weights)
{
    return weights ? weighted_statistics_of(&AT(d->table, 0, column), weights, count,
                                            &AT(d->room, 0, column))
                   : statistics_of(&AT(d->table, 0, column), count);
}

static void add_time(const struct statistics_tables *d, const char *time, int threads)
{
    const struct columns *columns = &d->settings->columns;
    for (int64_t j = 0; d->indices.stream && j < d->table.columns; j++)
        if (is_summarised(d, j))
            add_indices(d, time, diagnostic_name(columns, j).text,
                        sensitivity_of(&d->sensitivity, &AT(d->table, 0, j)));
#pragma omp parallel for num_threads(threads) if (d->table.rows > 1000)
    for (int64_t j = 0; j < d->table.columns; j++)
        if (is_summarised(d, j))
            d->found[j] = statistics_in(d, j, d->table.rows, d->settings->design.weights);
    for (int64_t j = 0; j < d->table.columns; j++)
        if (is_summarised(d, j))
            add_statistics(d, time, diagnostic_name(columns, j).text, d->found[j]);
}

/* A quantity has no time, and counts only the members that have it. The indices are of the
 * parameters' whole ranges, so they are reliable only if nearly all members do. */
static void add_quantity(const struct statistics_tables *d, const struct problem *problem,
                         const char *name, const double *values)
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
    if (count && d->indices.stream) {
        const struct sensitivity own =
            sensitivity_create(&arena, ensemble_subset(problem->ensemble, members, count, &arena));
        struct indices indices =
            arena_ready(&arena) ? sensitivity_of(&own, d->table.data) : (struct indices){0};
        indices.reliable &= (double)count >= NEARLY_ALL * (double)d->table.rows;
        add_indices(d, "", name, indices);
    }
    if (count) add_statistics(d, "", name, statistics_in(d, 0, count, weights));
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

void statistics_tables_write(const struct store *results, const struct settings *settings,
                             const struct problem *problem, struct matrix quantities)
{
    const int64_t members = problem->ensemble.count, times = store_extent(results, "time").columns;
    const bool varied = is_varied(settings);
    if (!store_is_sound(results)) return;
    struct arena arena = {.backend = problem->backend};
    struct statistics_tables d = {
        .settings = settings,
        .table = arena_host_matrix(&arena, members, diagnostic_count(&settings->columns))};
    d.found = arena_host(&arena, d.table.columns, sizeof *d.found);
    if (settings->design.weights) d.room = arena_host_matrix(&arena, 3 * members, d.table.columns);
    d.statistics = draft_open(results->folder, STATISTICS_FILE);
    if (varied) {
        d.sensitivity = sensitivity_create(&arena, problem->ensemble);
        d.indices = draft_open(results->folder, SENSITIVITY_FILE);
    }
    file_print(&d.statistics, "time,quantity,mean,std,min,q05,q50,q95,max\n");
    file_print(&d.indices, "time,quantity,parameter,first_order,total,unexplained,reliable\n");
    for (int64_t row = 0; row < times && arena_ready(&arena); row++) {
        double time = NAN;
        store_read(results, "time", H5T_NATIVE_DOUBLE, (struct extent){0, row},
                   (struct extent){0, 1}, &time);
        for (int64_t j = 0; j < d.table.columns; j++)
            if (is_summarised(&d, j))
                store_read(results, diagnostic_name(&settings->columns, j).text, H5T_NATIVE_DOUBLE,
                           (struct extent){row, 0}, (struct extent){1, members},
                           &AT(d.table, 0, j));
        add_time(&d, exact(time).text, backend_threads(problem->backend));
    }
    for (int k = 0; k < quantities.columns && arena_ready(&arena); k++)
        add_quantity(&d, problem, settings->quantities.list[k].name, &AT(quantities, 0, k));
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
    return sizeof(double) * ((settings->design.weights ? 4 : 1) * (double)settings->design.members *
                                 (double)diagnostic_count(&settings->columns) +
                             sensitivity_doubles(settings->design.members));
}

double statistics_tables_size(const struct settings *settings)
{
    return (double)output_times(&settings->schedule) *
           (double)diagnostic_count(&settings->columns) *
           (200 + 110.0 * settings->design.parameter_count);
}
