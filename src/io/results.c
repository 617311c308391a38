#include "results.h"

#include "case/case.h"
#include "models/model.h"

#include <hdf5_hl.h>
#include <stdlib.h>

static double size_with(const struct settings *settings, int64_t times)
{
    const double members = (double)settings->derived.members,
                 columns = (double)diagnostic_count(settings);
    return sizeof(double) * ((double)times * (members * columns + 1) +
                             members * (settings->parameter_count + 1)) +
           2048 * columns;
}

double results_size(const struct settings *settings)
{
    return size_with(settings, times_due(settings, settings->derived.output_steps));
}

static void make_scale(const struct store *store, const char *name, hid_t type, int64_t count,
                       const void *values)
{
    store_array(store, name, type, (struct extent){0, count}, values);
    if (!store_is_sound(store)) return;
    const hid_t scale = H5Dopen2(store->file, name, H5P_DEFAULT);
    store_check(store, H5DSset_scale(scale, name));
    H5Dclose(scale);
}

static void name_axes(const struct store *store, const char *path, const char *rows,
                      const char *columns)
{
    for (unsigned axis = 0; axis < 2 && store_is_sound(store); axis++) {
        const hid_t dataset = H5Dopen2(store->file, path, H5P_DEFAULT),
                    scale = H5Dopen2(store->file, axis ? columns : rows, H5P_DEFAULT);
        store_check(store, H5DSattach_scale(dataset, scale, axis));
        H5Dclose(scale);
        H5Dclose(dataset);
    }
}

static void write_members(const struct store *store, struct ensemble ensemble, int64_t *numbers)
{
    const struct settings *settings = ensemble.settings;
    for (int64_t s = 0; s < ensemble.count; s++) numbers[s] = s;
    make_scale(store, "member", H5T_NATIVE_INT64, ensemble.count, numbers);
    if (!settings->parameter_count) return;
    const char *names[MAX_PARAMETERS];
    for (int j = 0; j < settings->parameter_count; j++) names[j] = settings->parameters[j].name;
    const hid_t string = H5Tcopy(H5T_C_S1);
    H5Tset_size(string, H5T_VARIABLE);
    make_scale(store, "parameter", string, settings->parameter_count, names);
    H5Tclose(string);
    store_array(store, "parameters", H5T_NATIVE_DOUBLE,
                (struct extent){ensemble.count, settings->parameter_count}, ensemble.values);
    name_axes(store, "parameters", "member", "parameter");
}

/* Takes the first `rows` from the old file. */
static void lay_out(const struct folder *folder, struct ensemble ensemble, struct matrix times,
                    const struct store *old, int64_t rows, struct arena *arena)
{
    const struct extent one_row = {1, ensemble.count};
    struct store store =
        store_create(folder, RESULTS_FILE, size_with(ensemble.settings, times.rows), false);
    void *buffer = arena_host(arena, ensemble.count, sizeof(double));
    char *text = case_print(ensemble.settings, folder->error);
    store_stamp(&store);
    store_text(&store, "/", "case", text, 0);
    free(text);
    make_scale(&store, "time", H5T_NATIVE_DOUBLE, times.rows, times.data);
    if (buffer) write_members(&store, ensemble, buffer);
    for (int64_t j = 0; j < diagnostic_count(ensemble.settings); j++) {
        const struct spelling name = diagnostic_name(j);
        store_dataset(&store, name.text, H5T_NATIVE_DOUBLE,
                      (struct extent){times.rows, ensemble.count}, true);
        name_axes(&store, name.text, "time", "member");
        for (struct extent at = {0}; at.rows < rows; at.rows++) {
            store_read(old, name.text, H5T_NATIVE_DOUBLE, at, one_row, buffer);
            store_write(&store, name.text, H5T_NATIVE_DOUBLE, at, one_row, buffer);
        }
    }
    store_close(&store);
}

struct store results_open(const struct folder *folder, struct ensemble ensemble, int64_t step,
                          int64_t rows, struct backend *backend)
{
    if (folder->read_only) return (struct store){0};
    const struct settings *settings = ensemble.settings;
    const int64_t period = settings->derived.output_steps, end = settings->derived.steps;
    const int64_t done = rows ? step / period + 1 : 0,
                  to_come = rows && step == end ? 0 : times_due(settings, period) - done;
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
        AT(times, rows + k, 0) = time_at(settings, least((done + k) * period, end));
    if (arena_ready(&arena) && (had != times.rows || last != time_at(settings, end)))
        lay_out(folder, ensemble, times, &old, rows, &arena);
    store_close(&old);
    arena_free(&arena);
    return store_open(folder, RESULTS_FILE, true);
}

void results_add(const struct store *store, int64_t row, int64_t first_member,
                 struct matrix diagnostics)
{
    for (int64_t j = 0; j < diagnostics.columns; j++)
        store_write(store, diagnostic_name(j).text, H5T_NATIVE_DOUBLE,
                    (struct extent){row, first_member}, (struct extent){1, diagnostics.rows},
                    &AT(diagnostics, 0, j));
    store_flush(store);
}
