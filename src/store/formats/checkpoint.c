#include "checkpoint.h"

#include "store/migrate.h"

#include "identity.h"
#include "results.h"
#include "store/folder/checksum.h"
#include "tables.h"

#include <stdlib.h>

struct transfer {
    struct archive archive;
    struct store store;
    struct backend *backend;
    struct communicator *comm;
    int64_t outputs; /* the output times that a loaded run has passed */
    struct text *warnings;
    double bytes;
    bool divided;  /* the present array is divided among processes */
    bool counting; /* only add up `bytes`, and move no data */
};

/* The part of a share that lies among `size` items from `start` on. */
static struct share overlap(struct share share, int64_t start, int64_t size)
{
    const int64_t first = max64(share.first, start);
    return (struct share){first, max64(0, min64(share.first + share.count, start + size) - first),
                          share.total};
}

/* Copies this process's part of a chunk between its array and a buffer for the whole chunk. */
static void move_own(const struct transfer *t, const struct array *array, size_t element,
                     struct extent start, struct extent size, char *buffer)
{
    const struct share runs = overlap(array->count, start.rows, size.rows),
                       run = overlap(array->length, start.columns, size.columns);
    if (!runs.count || !run.count) return;
    const size_t bytes = (size_t)run.count * element, pitch = (size_t)array->stride * element,
                 buffer_pitch = (size_t)size.columns * element;
    char *place = (char *)array->data + (size_t)(runs.first - array->count.first) * pitch +
                  (size_t)(run.first - array->length.first) * element;
    buffer += (size_t)(runs.first - start.rows) * buffer_pitch +
              (size_t)(run.first - start.columns) * element;
    if (array->on_host)
        for (int64_t k = 0; k < runs.count; k++, place += pitch, buffer += buffer_pitch)
            memcpy(t->archive.loading ? place : buffer, t->archive.loading ? buffer : place, bytes);
    else if (t->archive.loading)
        RUN(t->backend, transfer, TO_BACKEND, place, buffer, bytes, (size_t)runs.count, pitch,
            buffer_pitch);
    else
        RUN(t->backend, transfer, TO_HOST, buffer, place, bytes, (size_t)runs.count, buffer_pitch,
            pitch);
}

/* Each process reads its own part, but only the first writes. */
static void move_chunk(const struct transfer *t, const struct array *array, hid_t type,
                       struct extent start, struct extent size, void *buffer)
{
    const size_t element = H5Tget_size(type);
    if (t->archive.loading) {
        if (!overlap(array->count, start.rows, size.rows).count ||
            !overlap(array->length, start.columns, size.columns).count)
            return;
        store_read(&t->store, array->name, type, start, size, buffer);
        if (store_is_sound(&t->store)) move_own(t, array, element, start, size, buffer);
        return;
    }
    memset(buffer, 0, (size_t)(size.rows * size.columns) * element);
    move_own(t, array, element, start, size, buffer);
    if (t->divided) all_reduce(t->comm, ADD_WORDS, buffer, size.rows * size.columns);
    store_write(&t->store, array->name, type, start, size, buffer);
}

static void exchange(struct archive *archive, const struct array *given)
{
    struct transfer *t = (struct transfer *)archive;
    char name[96];
    snprintf(name, sizeof name, "%s%s", archive->group, given->name);
    struct array named = *given, *array = &named;
    named.name = name;
    const hid_t type = array->element == ELEMENT_REAL   ? H5T_NATIVE_DOUBLE
                       : array->element == ELEMENT_LONG ? H5T_NATIVE_INT64
                                                        : H5T_NATIVE_INT;
    const struct extent whole = {array->count.total, array->length.total},
                        chunk = store_chunk(whole);
    t->bytes += (double)H5Tget_size(type) *
                (double)(ceil_div(whole.rows, chunk.rows) * chunk.rows) * (double)whole.columns;
    if (t->counting || t->backend->failure.status) return;
    if (archive->loading) {
        if (!store_holds(&t->store, name) && migrate_array(array, t->outputs, t->warnings)) return;
        const struct extent found = store_extent(&t->store, array->name);
        store_check(&t->store, found.rows == whole.rows && found.columns == whole.columns ? 0 : -1);
    } else {
        store_dataset(&t->store, array->name, type, whole, UNSET);
        t->divided = all_max(t->comm, array->count.count < whole.rows ||
                                          array->length.count < whole.columns) > 0;
    }
    struct arena arena = {.backend = t->backend};
    void *buffer = arena_host(&arena, chunk.rows * chunk.columns, sizeof(double));
    for (struct extent at = {0}; at.rows < whole.rows && arena_ready(&arena); at.rows += chunk.rows)
        for (at.columns = 0; at.columns < whole.columns; at.columns += chunk.columns) {
            if (!work_goes_on(t->backend, CHECKPOINT_FILE, (double)at.rows / (double)whole.rows))
                break;
            move_chunk(t, array, type, at,
                       (struct extent){min64(chunk.rows, whole.rows - at.rows),
                                       min64(chunk.columns, whole.columns - at.columns)},
                       buffer);
        }
    arena_free(&arena);
}

static void exchange_point(struct archive *archive, struct resume_point *point)
{
    archive_number(archive, "step", ELEMENT_LONG, &point->step);
    archive_number(archive, "end", ELEMENT_LONG, &point->end);
    archive_number(archive, "first_member", ELEMENT_LONG, &point->first);
    archive_number(archive, "batch", ELEMENT_LONG, &point->batch);
    archive_number(archive, "rows", ELEMENT_LONG, &point->rows);
    archive_number(archive, "diagnostics_bytes", ELEMENT_LONG, &point->diagnostics_bytes);
    archive_number(archive, "history_bytes", ELEMENT_LONG, &point->history_bytes);
}

static struct spelling checksum_of(const struct plasma *plasma)
{
    return exact((double)given_checksum(plasma));
}

static void check_given(const struct store *store, const struct problem *problem)
{
    if (!problem->plasma->is_given || !store_is_sound(store)) return;
    if (!store_has_attribute(store, "given")) {
        text_add_once(problem->warnings,
                      "the checkpoint does not tell which particles were given, so "
                      "they are taken to be the same\n");
        return;
    }
    char *stored = store_read_text(store, "given");
    if (stored && strcmp(stored, checksum_of(problem->plasma).text) != 0)
        fail(
            store->folder->error, PICROM_BAD_INPUT,
            "%s: is from a run with other given particles; give the same, or choose another folder "
            "with --out",
            folder_path(store->folder, store->name).text);
    free(stored);
}

void checkpoint_save(const struct folder *folder, const struct saved *saved,
                     struct resume_point point)
{
    struct transfer t = {.archive = {.exchange = exchange},
                         .backend = saved->problem->backend,
                         .comm = saved->problem->comm};
    t.counting = true;
    saved->exchange(saved->context, &t.archive);
    t.counting = false;
    t.store = store_create(folder, CHECKPOINT_FILE, t.bytes, true);
    char *text = case_print(saved->settings, folder->error);
    store_stamp(&t.store);
    store_text(&t.store, "/", "case", text, 0);
    store_text(&t.store, "/", "warnings", text_string(saved->problem->warnings), 0);
    store_columns(&t.store, saved->problem->columns);
    if (saved->problem->plasma->is_given)
        store_text(&t.store, "/", "given", checksum_of(saved->problem->plasma).text, 0);
    free(text);
    if (folder_writes(folder))
        store_text(&t.store, "/", "diagnostics",
                   checksum_spelling(file_checksum(folder_path(folder, DIAGNOSTICS_FILE).text,
                                                   point.diagnostics_bytes, NULL, folder->error))
                       .text,
                   0);
    exchange_point(&t.archive, &point);
    saved->exchange(saved->context, &t.archive);
    store_close(&t.store);
}

static struct transfer open_for_loading(const struct folder *folder, struct backend *backend)
{
    return (struct transfer){.archive = {.loading = true, .exchange = exchange},
                             .store = store_open(folder, CHECKPOINT_FILE),
                             .backend = backend};
}

struct resume_point checkpoint_peek(const struct folder *folder, const struct problem *problem,
                                    const struct settings *settings)
{
    const struct path path = folder_path(folder, CHECKPOINT_FILE);
    struct transfer t = open_for_loading(folder, problem->backend);
    struct resume_point b = {0};
    char *text = store_read_text(&t.store, "case");
    if (text) case_check_same(case_parse(text, path.text, folder->error), settings, folder->error);
    free(text);
    store_check(&t.store, strcmp(stored_columns(&t.store).text, columns_list(problem->columns).text)
                              ? -1
                              : 0);
    check_given(&t.store, problem);
    exchange_point(&t.archive, &b);
    text = store_has_attribute(&t.store, "diagnostics") ? store_read_text(&t.store, "diagnostics")
                                                        : NULL;
    b.diagnostics_checksum = text ? strtoll(text, NULL, 16) : -1;
    free(text);
    b.held_out = store_holds(&t.store, "verify") && store_holds(&t.store, "verify/members")
                     ? store_extent(&t.store, "verify/members").columns
                     : migrate_held_out(&t.store);
    store_check(&t.store, b.step >= 0 && b.rows >= 0 && b.batch > 0 && b.first >= 0 &&
                                  b.first < settings->design.members
                              ? 0
                              : -1);
    store_close(&t.store);
    if (b.step > settings->schedule.steps)
        fail(folder->error, PICROM_BAD_INPUT,
             "%s: time.end: the run is past it, at time %s on its way to %s; give that or more",
             path.text, exact(time_at(&settings->schedule, b.step)).text,
             exact(time_at(&settings->schedule, b.end)).text);
    if ((b.batch < settings->design.members || !b.rows) && b.end != settings->schedule.steps)
        fail(folder->error, PICROM_BAD_INPUT,
             "%s: time.end: cannot change, since this run %s; leave it at %s", path.text,
             b.rows ? "is in batches and keeps only one" : "keeps no states",
             exact(time_at(&settings->schedule, b.end)).text);
    return b;
}

void checkpoint_load(const struct folder *folder, const struct saved *saved)
{
    struct transfer t = open_for_loading(folder, saved->problem->backend);
    archive_number(&t.archive, "step", ELEMENT_LONG, &t.outputs);
    t.outputs = t.outputs / saved->problem->schedule->output_steps + 1;
    t.warnings = saved->problem->warnings;
    saved->exchange(saved->context, &t.archive);
    char *warnings = store_read_text(&t.store, "warnings");
    for (char *line = warnings, *end; line && (end = strchr(line, '\n')); line = end + 1) {
        const char after = end[1];
        end[1] = 0;
        /* These two keys may have changed. */
        if (!strstr(line, "time.end") && !strstr(line, "budget"))
            text_add_once(saved->problem->warnings, line);
        end[1] = after;
    }
    free(warnings);
    store_close(&t.store);
}
