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

static void add_time(const struct statistics_tables *d, const char *time, int threads)
{
    const struct columns *columns = &d->settings->columns;
    for (int64_t j = 0; d->indices.stream && j < d->table.columns; j++)
        if (is_summarised(d, j))
            add_indices(d, time, diagnostic_name(columns, j).text,
                        sensitivity_of(&d->sensitivity, &AT(d->table, 0, j)));
#pragma omp parallel for num_threads(threads) if (d->table.rows > 1000)
    for (int64_t j = 0; j < d->table.columns; j++)
        if (is_summarised(d, j)) d->found[j] = statistics_of(&AT(d->table, 0, j), d->table.rows);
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
    for (int64_t s = 0; members && s < d->table.rows; s++)
        if (!isnan(values[s])) {
            members[count] = s;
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
    if (count) add_statistics(d, "", name, statistics_of(d->table.data, count));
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
    return sizeof(double) *
           ((double)settings->design.members * (double)diagnostic_count(&settings->columns) +
            sensitivity_doubles(settings->design.members));
}

double statistics_tables_size(const struct settings *settings)
{
    return (double)output_times(&settings->schedule) *
           (double)diagnostic_count(&settings->columns) *
           (200 + 110.0 * settings->design.parameter_count);
}
