#include "results.h"

#include "input/case.h"
#include "portraits.h"

#include <stdlib.h>

static double size_with(const struct settings *settings, int64_t times)
{
    const double members = (double)settings->design.members,
                 columns = (double)diagnostic_count(&settings->columns);
    return sizeof(double) * ((double)times * (members * columns + 1) +
                             members * (settings->design.parameter_count + 1)) +
           (double)(times + 1) * portraits_size(settings) + 2048 * columns;
}

double results_size(const struct settings *settings)
{
    return size_with(settings, output_times(&settings->schedule));
}

static void write_members(const struct store *store, struct ensemble ensemble, int64_t *numbers)
{
    const struct design *design = ensemble.design;
    for (int64_t s = 0; s < ensemble.count; s++) numbers[s] = s;
    axis_create(store, "member", H5T_NATIVE_INT64, ensemble.count, numbers);
    if (!design->parameter_count) return;
    const char *names[MAX_PARAMETERS];
    for (int j = 0; j < design->parameter_count; j++) names[j] = design->parameters[j].name;
    const hid_t string = H5Tcopy(H5T_C_S1);
    H5Tset_size(string, H5T_VARIABLE);
    axis_create(store, "parameter", string, design->parameter_count, names);
    H5Tclose(string);
    store_array(store, "parameters", H5T_NATIVE_DOUBLE,
                (struct extent){ensemble.count, design->parameter_count}, ensemble.values);
}

/* `users` has the `count` datasets of the portraits, and room for the others. */
static void name_axes(const struct store *store, const struct settings *settings,
                      struct axis_user *users, int64_t count, struct arena *arena)
{
    for (int64_t j = 0; j < diagnostic_count(&settings->columns); j++)
        users[count++] =
            (struct axis_user){diagnostic_name(&settings->columns, j), {"time", "member"}};
    if (settings->design.parameter_count)
        users[count++] = (struct axis_user){{"parameters"}, {"member", "parameter"}};
    axes_attach(
        store, (const char *const[]){"time", "member", "parameter", "field_member", "x", "v", NULL},
        users, count, arena);
}

/* Writes the file at its full size, with the first `rows` times copied from the old file. */
static void lay_out(const struct folder *folder, const char *file, const struct settings *settings,
                    struct ensemble ensemble, struct matrix times, const struct store *old,
                    int64_t rows, struct arena *arena)
{
    const struct extent one_row = {1, ensemble.count};
    struct store store = store_create(folder, file, size_with(settings, times.rows), false);
    void *buffer = arena_host(arena, ensemble.count, sizeof(double));
    char *text = case_print(settings, folder->error);
    store_stamp(&store);
    store_text(&store, "/", "case", text, 0);
    free(text);
    axis_create(&store, "time", H5T_NATIVE_DOUBLE, times.rows, times.data);
    if (buffer) write_members(&store, ensemble, buffer);
    for (int64_t j = 0; j < diagnostic_count(&settings->columns); j++) {
        const struct spelling name = diagnostic_name(&settings->columns, j);
        store_dataset(&store, name.text, H5T_NATIVE_DOUBLE,
                      (struct extent){times.rows, ensemble.count}, true);
        for (struct extent at = {0}; at.rows < rows; at.rows++) {
            store_read(old, name.text, H5T_NATIVE_DOUBLE, at, one_row, buffer);
            store_write(&store, name.text, H5T_NATIVE_DOUBLE, at, one_row, buffer);
        }
    }
    struct axis_user *users = arena_host(
        arena, diagnostic_count(&settings->columns) + 1 + MOST_PORTRAIT_DATASETS, sizeof *users);
    if (users)
        name_axes(
            &store, settings, users,
            portraits_lay_out(&store, settings, ensemble, times.rows, old, rows, users, arena),
            arena);
    store_close(&store);
}

struct store results_open(const struct folder *folder, const struct settings *settings,
                          struct ensemble ensemble, int64_t step, int64_t rows,
                          struct backend *backend)
{
    if (folder->read_only) return (struct store){0};
    const int64_t period = settings->schedule.output_steps, end = settings->schedule.steps;
    const int64_t done = rows ? step / period + 1 : 0,
                  to_come = rows && step == end ? 0 : times_due(&settings->schedule, period) - done;
    struct arena arena = {.backend = backend};
    struct store old = rows ? store_open(folder, RESULTS_FILE, false) : (struct store){0};
    const struct matrix times = arena_host_matrix(&arena, rows + to_come, 1);
    double last = NAN;
    const int64_t had = store_extent(&old, "time").columns;
    store_read(&old, "time", H5T_NATIVE_DOUBLE, (struct extent){0, had - 1}, (struct extent){0, 1},
               &last);
    store_read(&old, "time", H5T_NATIVE_DOUBLE, (struct extent){0}, (struct extent){0, rows},
               times.data);
    for (int64_t k = 0; times.data && k < to_come; k++)
        AT(times, rows + k, 0) = time_at(&settings->schedule, min64((done + k) * period, end));
    if (arena_ready(&arena) && (had != times.rows || last != time_at(&settings->schedule, end)))
        lay_out(folder, RESULTS_FILE, settings, ensemble, times, &old, rows, &arena);
    store_close(&old);
    arena_free(&arena);
    folder_admit(folder, RESULTS_FILE, NULL);
    return store_open(folder, RESULTS_FILE, true);
}

struct store results_create_like(const struct folder *folder, const char *name,
                                 const struct settings *settings, struct ensemble ensemble,
                                 struct matrix times, struct backend *backend)
{
    if (folder->read_only) return (struct store){0};
    struct arena arena = {.backend = backend};
    lay_out(folder, name, settings, ensemble, times, &(struct store){0}, 0, &arena);
    arena_free(&arena);
    folder_admit(folder, name, NULL);
    return store_open(folder, name, true);
}

void results_add(const struct store *store, const struct settings *settings, int64_t row,
                 int64_t first_member, struct matrix diagnostics)
{
    for (int64_t j = 0; j < diagnostics.columns; j++)
        store_write(store, diagnostic_name(&settings->columns, j).text, H5T_NATIVE_DOUBLE,
                    (struct extent){row, first_member}, (struct extent){1, diagnostics.rows},
                    &AT(diagnostics, 0, j));
    store_flush(store);
}

struct curves results_curves(const struct store *store, const struct columns *columns,
                             int64_t members, struct arena *arena)
{
    const int64_t count = store_extent(store, "time").columns;
    double *time = arena_host(arena, count, sizeof *time);
    store_read(store, "time", H5T_NATIVE_DOUBLE, (struct extent){0}, (struct extent){0, count},
               time);
    return (struct curves){count, time,
                           arena_host_matrix(arena, members, count * diagnostic_count(columns))};
}

void results_read(const struct store *store, const struct columns *columns, int64_t column,
                  int64_t first, struct curves curves)
{
    store_read(store, diagnostic_name(columns, column).text, H5T_NATIVE_DOUBLE,
               (struct extent){0, first}, (struct extent){curves.count, curves.values.rows},
               &AT(curves.values, 0, column * curves.count));
}
