#include "statistics_tables.h"

#include "ensemble/statistics.h"
#include "plasma/diagnostics.h"

#define STATISTICS_FILE "statistics.csv"
#define SENSITIVITY_FILE "sensitivity.csv"

struct statistics_tables {
    const struct settings *settings;
    struct file statistics, indices;
    struct sensitivity sensitivity;
    struct matrix table;
    struct statistics *found; /* for each diagnostic */
};

static void add_indices(const struct statistics_tables *d, const char *time, int64_t column)
{
    const struct indices indices = sensitivity_of(&d->sensitivity, &AT(d->table, 0, column));
    for (int j = 0; j < d->settings->design.parameter_count; j++)
        file_print(&d->indices, "%s,%s,%s,%.17g,%.17g,%.17g,%d\n", time,
                   diagnostic_name(&d->settings->columns, column).text,
                   d->settings->design.parameters[j].name, indices.first_order[j], indices.total[j],
                   indices.unexplained, indices.reliable);
}

/* An angle has no mean, nor an order. */
static bool is_summarised(const struct statistics_tables *d, int64_t column)
{
    return diagnostic_fitting(&d->settings->columns, column) != FIT_ANGLE;
}

static void add_time(const struct statistics_tables *d, const char *time, int threads)
{
    for (int64_t j = 0; d->indices.stream && j < d->table.columns; j++)
        if (is_summarised(d, j)) add_indices(d, time, j);
#pragma omp parallel for num_threads(threads) if (d->table.rows > 1000)
    for (int64_t j = 0; j < d->table.columns; j++)
        if (is_summarised(d, j)) d->found[j] = statistics_of(&AT(d->table, 0, j), d->table.rows);
    for (int64_t j = 0; j < d->table.columns; j++) {
        const struct statistics *s = &d->found[j];
        if (is_summarised(d, j))
            file_print(&d->statistics, "%s,%s,%.17g,%.17g,%.17g,%.17g,%.17g,%.17g,%.17g\n", time,
                       diagnostic_name(&d->settings->columns, j).text, s->mean, s->std, s->min,
                       s->q05, s->q50, s->q95, s->max);
    }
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
                             const struct problem *problem)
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
