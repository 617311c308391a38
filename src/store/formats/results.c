#include "results.h"

#include "store/migrate.h"

#include <stdlib.h>

static double size_with(const struct settings *settings, int64_t stored, int64_t times)
{
    const struct problem problem = problem_of(settings, NULL);
    const double members = (double)stored, columns = (double)diagnostic_count(&settings->columns);
    return sizeof(double) * ((double)times * (members * columns + 1) +
                             members * (settings->design.parameter_count + 1)) +
           (double)(times + 1) * wide_results_size(&problem) + 2048 * columns;
}

double results_size(const struct settings *settings, int64_t members)
{
    return size_with(settings, members, output_times(&settings->schedule));
}

static void write_members(const struct store *store, struct ensemble ensemble, int64_t *numbers)
{
    const struct design *design = ensemble.design;
    for (int64_t s = 0; s < ensemble.count; s++) numbers[s] = ensemble_number(ensemble, s);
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
    axes_attach(store, "parameters", "member|parameter");
}

/* What a file is laid out for. Its first `rows` times are copied from the old one, which has all
 * members, except for the outputs that are omitted. */
struct layout {
    const struct settings *settings;
    struct ensemble all;
    int64_t members;
    struct matrix times;
    const struct store *old;
    int64_t rows;
    struct omissions omissions;
};

static int64_t rows_at_once(const struct layout *l) { return ceil_div(1 << 16, l->all.count); }

static void copy_rows(const struct store *store, const struct layout *l, const char *name,
                      double *buffer)
{
    for (struct extent at = {0}; at.rows < l->rows && store_is_sound(store);
         at.rows += rows_at_once(l)) {
        const int64_t rows = min64(rows_at_once(l), l->rows - at.rows);
        store_read(l->old, name, H5T_NATIVE_DOUBLE, at, (struct extent){rows, l->all.count},
                   buffer);
        for (int64_t i = 0; i < rows; i++)
            for (int64_t k = 0; k < l->members; k++)
                buffer[i * l->members + k] =
                    buffer[i * l->all.count + evenly_spaced(k, l->members, l->all.count)];
        store_write(store, name, H5T_NATIVE_DOUBLE, at, (struct extent){rows, l->members}, buffer);
    }
}

static struct store draft_of(const struct folder *folder, const char *file, const struct layout *l,
                             enum start start, struct arena *arena)
{
    const struct settings *settings = l->settings;
    char *text = case_print(settings, folder->error);
    struct store store = store_create(
        folder, file,
        size_with(settings, l->members, l->times.rows) + (text ? (double)strlen(text) : 0), false);
    const struct ensemble stored = ensemble_thinned(l->all, l->members, arena);
    void *buffer =
        arena_host(arena, l->rows ? rows_at_once(l) * l->all.count : l->members, sizeof(double));
    store_stamp(&store);
    store_text(&store, "/", "case", text, 0);
    store_columns(&store, &settings->columns);
    free(text);
    axis_create(&store, "time", H5T_NATIVE_DOUBLE, l->times.rows, l->times.data);
    if (buffer) write_members(&store, stored, buffer);
    for (int64_t j = 0; buffer && j < diagnostic_count(&settings->columns); j++) {
        const struct spelling name = diagnostic_name(&settings->columns, j);
        const bool omitted = is_omitted(&l->omissions, name.text);
        store_dataset(&store, name.text, H5T_NATIVE_DOUBLE,
                      (struct extent){l->times.rows, l->members}, omitted ? BLANK_UNSTORED : start);
        axes_attach(&store, name.text, "time|member");
        if (!omitted) copy_rows(&store, l, name.text, buffer);
        listener_lets_go_on(folder->listener, file,
                            (double)j / (double)diagnostic_count(&settings->columns),
                            folder->error);
    }
    struct problem problem = problem_of(settings, NULL);
    problem.ensemble = l->all;
    wide_results_lay_out(&store, &problem, l->times.rows, l->old, l->rows, &l->omissions, arena);
    return store;
}

/* Writes the file at its full size. */
static void lay_out(const struct folder *folder, const char *file, const struct layout *l,
                    struct arena *arena)
{
    struct store store =
        draft_of(folder, file, l, l->rows < l->times.rows ? BLANK : RESERVED, arena);
    store_close(&store);
}

static struct matrix times_of_case(const struct schedule *schedule, struct arena *arena)
{
    const struct matrix times = arena_host_matrix(arena, output_times(schedule), 1);
    for (int64_t k = 0; times.data && k < times.rows; k++)
        AT(times, k, 0) = output_time(schedule, k);
    return times;
}

/* Finds the places of the datasets in a file that has been laid out, and closes that. */
static struct results prepare_filling(struct store *store, const struct layout *l,
                                      struct backend *backend)
{
    /* This many numbers of each column wait, or a whole row of a file that lacks members. */
    enum { WAITING = 1 << 13 };
    const struct settings *settings = l->settings;
    const int64_t columns = diagnostic_count(&settings->columns);
    struct results r = {.arena.backend = backend, .members = l->members};
    r.waiting =
        arena_host_matrix(&r.arena,
                          l->members < l->all.count ? max64(WAITING, l->members)
                                                    : min64(WAITING, l->members * l->times.rows),
                          columns);
    r.offsets = arena_host(&r.arena, columns, sizeof *r.offsets);
    for (int64_t j = 0; r.offsets && j < columns; j++)
        r.offsets[j] = store_offset(store, diagnostic_name(&settings->columns, j).text);
    const struct problem problem = problem_of(settings, NULL);
    const struct wide_layout wide = wide_layout(&problem);
    for (int k = 0; k < wide.count; k++)
        r.wide_offsets[k] = store_offset(store, wide.entries[k].name.text);
    store->is_draft = false; /* a draft takes its name only once it is filled */
    store_close(store);
    return r;
}

static struct results start_filling(const struct folder *folder, const char *name,
                                    const struct layout *l, struct backend *backend)
{
    struct store store = store_open(folder, name);
    struct results r = prepare_filling(&store, l, backend);
    r.file = growing_open(folder, name);
    return r;
}

struct results results_create(const struct folder *folder, const char *name,
                              const struct settings *settings, const struct problem *problem)
{
    if (folder->read_only) return (struct results){0};
    struct arena arena = {.backend = problem->backend};
    const struct layout l = {settings, problem->ensemble, problem->ensemble.count,
                             times_of_case(&settings->schedule, &arena), .old = &(struct store){0}};
    if (arena_ready(&arena)) lay_out(folder, name, &l, &arena);
    arena_free(&arena);
    return start_filling(folder, name, &l, problem->backend);
}

struct results results_resume(const struct folder *folder, const struct settings *settings,
                              const struct problem *problem, int64_t step, int64_t rows,
                              bool batched)
{
    if (folder->read_only) return (struct results){0};
    const struct schedule *schedule = &settings->schedule;
    const int64_t period = schedule->output_steps, done = step / period + 1,
                  times = rows + (step == schedule->steps ? 0 : times_due(schedule, period) - done);
    struct arena arena = {.backend = problem->backend};
    struct store old = store_open(folder, RESULTS_FILE);
    const struct layout l = {settings,
                             problem->ensemble,
                             problem->ensemble.count,
                             arena_host_matrix(&arena, times, 1),
                             &old,
                             .rows = batched ? times : rows};
    store_read(&old, "time", H5T_NATIVE_DOUBLE, (struct extent){0}, (struct extent){0, rows},
               l.times.data);
    for (int64_t k = rows; l.times.data && k < times; k++)
        AT(l.times, k, 0) = output_time(schedule, done + k - rows);
    const bool serves = store_is_of_run(&old, folder->run.text) &&
                        store_extent(&old, "time").columns == times &&
                        may_grow(folder, RESULTS_FILE);
    if (arena_ready(&arena) && !serves) lay_out(folder, RESULTS_FILE, &l, &arena);
    store_close(&old);
    arena_free(&arena);
    return start_filling(folder, RESULTS_FILE, &l, problem->backend);
}

static struct store draft_of_stored(const struct folder *folder, struct layout *l,
                                    const struct problem *problem, enum start start)
{
    struct arena arena = {.backend = problem->backend};
    l->all = problem->ensemble;
    l->members = stored_count(l->settings);
    l->times = times_of_case(&l->settings->schedule, &arena);
    const struct store store =
        arena_ready(&arena) ? draft_of(folder, RESULTS_FILE, l, start, &arena) : (struct store){0};
    arena_free(&arena);
    return store;
}

void results_store_blank(const struct folder *folder, const struct settings *settings,
                         const struct problem *problem)
{
    if (folder->read_only) return;
    struct store store = draft_of_stored(
        folder, &(struct layout){settings, .old = &(struct store){0}}, problem, BLANK_UNSTORED);
    store_close(&store);
}

struct results results_draft(const struct folder *folder, const struct settings *settings,
                             const struct problem *problem)
{
    if (folder->read_only) return (struct results){0};
    struct layout l = {settings, .old = &(struct store){0}};
    struct store store = draft_of_stored(folder, &l, problem, RESERVED);
    struct results r = prepare_filling(&store, &l, problem->backend);
    r.file = growing_open_draft(folder, RESULTS_FILE);
    return r;
}

void results_trim(const struct folder *folder, const struct settings *settings,
                  const struct problem *problem, int64_t rows, struct omissions omissions)
{
    if (!folder_writes(folder)) return;
    struct arena arena = {.backend = problem->backend};
    struct store old = store_open(folder, RESULTS_FILE);
    const struct layout l = {settings,
                             problem->ensemble,
                             stored_count(settings),
                             arena_host_matrix(&arena, rows, 1),
                             &old,
                             rows,
                             omissions};
    store_read(&old, "time", H5T_NATIVE_DOUBLE, (struct extent){0}, (struct extent){0, rows},
               l.times.data);
    if (arena_ready(&arena)) lay_out(folder, RESULTS_FILE, &l, &arena);
    store_close(&old);
    arena_free(&arena);
}

static void write_block(struct results *r, struct extent start, struct extent size,
                        struct matrix columns)
{
    /* Whole rows lie together in the file. */
    const int64_t stretch = size.columns * (size.columns == r->members ? size.rows : 1);
    for (int64_t j = 0; j < columns.columns; j++)
        for (int64_t done = 0; done < size.rows * size.columns; done += stretch) {
            const int64_t first = (start.rows + done / size.columns) * r->members + start.columns;
            growing_write(&r->file, r->offsets[j] + first * (int64_t)sizeof(double),
                          &AT(columns, done, j), (size_t)stretch * sizeof(double));
        }
}

void results_flush(struct results *r)
{
    if (r->size.rows) write_block(r, r->start, r->size, r->waiting);
    r->size.rows = 0;
}

void results_add(struct results *r, int64_t row, int64_t first_member, struct matrix diagnostics)
{
    if (!r->file.folder || r->file.folder->error->status) return;
    const int64_t count = min64(r->members, diagnostics.rows);
    if (first_member != r->start.columns || row != r->start.rows + r->size.rows ||
        (r->size.rows + 1) * count > r->waiting.rows)
        results_flush(r);
    if (count > r->waiting.rows) {
        write_block(r, (struct extent){row, first_member}, (struct extent){1, count}, diagnostics);
        return;
    }
    if (!r->size.rows) r->start = (struct extent){row, first_member};
    for (int64_t j = 0; j < diagnostics.columns; j++)
        for (int64_t k = 0; k < count; k++)
            AT(r->waiting, r->size.rows * count + k, j) =
                AT(diagnostics,
                   count < diagnostics.rows ? evenly_spaced(k, count, diagnostics.rows) : k, j);
    r->size = (struct extent){r->size.rows + 1, count};
}

void results_close(struct results *r)
{
    results_flush(r);
    growing_close(&r->file);
    arena_free(&r->arena);
}

void store_columns(const struct store *store, const struct columns *columns)
{
    store_text(store, "/", "columns", columns_list(columns).text, 0);
}

struct column_list stored_columns(const struct store *store)
{
    struct column_list list = {""};
    char *text = store_has_attribute(store, "columns") ? store_read_text(store, "columns") : NULL;
    if (store_is_sound(store))
        snprintf(list.text, sizeof list.text, "%s", text ? text : migrate_columns(store));
    free(text);
    return list;
}

picrom_case *results_case(const struct folder *folder)
{
    picrom_case *document = case_read(folder_path(folder, CASE_FILE).text, folder->error);
    if (!document) return NULL;
    struct store results = store_open(folder, RESULTS_FILE);
    document->columns = stored_columns(&results);
    store_close(&results);
    return document;
}

struct ensemble results_members(const struct store *store, struct ensemble all, struct arena *arena)
{
    return ensemble_thinned(all, max64(1, store_extent(store, "member").columns), arena);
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
