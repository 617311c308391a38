#include "tables.h"

#include "case/case.h"
#include "outputs/diagnostics.h"
#include "store/folder/checksum.h"

#include <stdlib.h>

struct members_header members_header(const struct settings *settings)
{
    struct members_header header;
    char *end = stpcpy(header.text, "member");
    for (int j = 0; j < settings->design.parameter_count; j++)
        end = stpcpy(stpcpy(end, ","), settings->design.parameters[j].name);
    if (settings->design.weights) end = stpcpy(stpcpy(end, ","), settings->ensemble.weights);
    stpcpy(end, "\n");
    return header;
}

void members_store(const struct folder *folder, const struct settings *settings,
                   struct ensemble ensemble)
{
    const int width = ensemble.design->parameter_count;
    struct file file = draft_open(folder, MEMBERS_FILE);
    file_print(&file, "%s", members_header(settings).text);
    for (int64_t s = 0; file.stream && s < ensemble.count; s++) {
        if (s % 4096 == 0 &&
            !listener_lets_go_on(folder->listener, MEMBERS_FILE, (double)s / (double)ensemble.count,
                                 folder->error))
            break;
        file_put(&file, exact((double)s).text);
        for (int j = 0; j < width; j++) file_cell(&file, ensemble.values[s * width + j]);
        if (ensemble.design->weights) file_cell(&file, ensemble.design->weights[s]);
        file_put(&file, "\n");
    }
    draft_commit(&file);
}

struct tables tables_open(const struct folder *folder, const struct settings *settings,
                          bool with_history)
{
    struct tables tables = {.diagnostics = file_open(folder, DIAGNOSTICS_FILE)};
    file_print(&tables.diagnostics, "time,member");
    for (int64_t j = 0; j < diagnostic_count(&settings->columns); j++)
        file_print(&tables.diagnostics, ",%s", diagnostic_name(&settings->columns, j).text);
    file_print(&tables.diagnostics, "\n");
    if (with_history) tables.history = file_open(folder, HISTORY_FILE);
    file_print(&tables.history, "time,rank,eim_particles,indicator\n");
    return tables;
}

void tables_check(const struct folder *folder, const char *name, int64_t bytes, int64_t checksum)
{
    if (!bytes || !folder_writes(folder)) return;
    FILE *file = folder_holds(folder, name) ? fopen(folder_path(folder, name).text, "re") : NULL;
    if (!(file && fseeko(file, bytes - 1, SEEK_SET) == 0 && fgetc(file) == '\n') ||
        (checksum >= 0 && file_checksum(folder_path(folder, name).text, bytes, folder->listener,
                                        folder->error) != checksum))
        fail(folder->error, PICROM_BAD_INPUT,
             "%s: is not as the checkpoint left it; restore it from a copy, or choose another "
             "folder with --out",
             folder_final_path(folder, name).text);
    if (file) fclose(file);
}

/* The rows are copied, since the old file may have other names, or rows that the user has added. */
static struct file resume_at(const struct folder *folder, const char *name, int64_t bytes)
{
    if (!bytes) return (struct file){0};
    struct file old = file_read(folder, name), draft = draft_open(folder, name);
    char piece[1 << 15];
    for (size_t count = 1; old.stream && draft.stream && bytes && count; bytes -= (int64_t)count) {
        count = fread(piece, 1, (size_t)min64(bytes, sizeof piece), old.stream);
        if (!count || fwrite(piece, 1, count, draft.stream) < count)
            folder_fail_writing(folder, name);
    }
    file_close(&old);
    return file_grow(&draft);
}

struct tables tables_resume(const struct folder *folder, int64_t diagnostics_bytes,
                            int64_t history_bytes)
{
    struct tables tables = {.diagnostics = resume_at(folder, DIAGNOSTICS_FILE, diagnostics_bytes)};
    tables.history = resume_at(folder, HISTORY_FILE, history_bytes);
    return tables;
}

static int64_t shown_count(const struct settings *settings)
{
    return min64(settings->output.csv_members, settings->design.members);
}

/* How many of the members that diagnostics.csv shows lie before this one. */
static int64_t shown_before(const struct settings *settings, int64_t member)
{
    int64_t low = 0, high = shown_count(settings);
    while (low < high) {
        const int64_t middle = (low + high) / 2;
        if (evenly_spaced(middle, shown_count(settings), settings->design.members) < member)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

void tables_add(const struct tables *tables, const struct settings *settings, int64_t step,
                struct matrix diagnostics, int64_t first, int threads)
{
    enum { CELLS = 1024 }; /* that a thread spells at a time */
    if (!tables->diagnostics.stream) return;
    const struct spelling time = exact(time_at(&settings->schedule, step));
    const int64_t width = 2 + diagnostics.columns, begin = width * shown_before(settings, first),
                  end = width * shown_before(settings, first + diagnostics.rows);
#pragma omp parallel for ordered schedule(static, 1) num_threads(threads) if (end - begin > CELLS)
    for (int64_t from = begin; from < end; from += CELLS) {
        char text[CELLS * sizeof time + 1], *next = text;
        int64_t row = from / width, column = from % width;
        for (int64_t left = min64(CELLS, end - from); left; row++, column = 0) {
            const int64_t s = evenly_spaced(row, shown_count(settings), settings->design.members);
            for (; left && column < width; column++, left--) {
                const double value =
                    column < 2 ? (double)s : AT(diagnostics, s - first, column - 2);
                if (!isnan(value)) next = stpcpy(next, (column ? all_digits(value) : time).text);
                *next++ = column + 1 < width ? ',' : '\n';
            }
        }
        *next = 0;
#pragma omp ordered
        file_put(&tables->diagnostics, text);
    }
}

void tables_add_history(const struct tables *tables, double time, int64_t rank,
                        int64_t eim_particles, double indicator)
{
    file_print(&tables->history, "%s,%lld,%lld,%.17g\n", exact(time).text, (long long)rank,
               (long long)eim_particles, indicator);
}

void tables_flush(const struct tables *tables)
{
    file_flush(&tables->diagnostics);
    file_flush(&tables->history);
}

void tables_close(struct tables *tables)
{
    file_close(&tables->diagnostics);
    file_close(&tables->history);
}

/* Moves on by that many lines, copying them to `to` if it is open. */
static void pass_lines(const struct file *from, const struct file *to, int64_t count)
{
    char piece[1024];
    while (count > 0 && fgets(piece, sizeof piece, from->stream)) {
        file_print(to, "%s", piece);
        count -= strchr(piece, '\n') != NULL;
    }
    if (count > 0)
        fail(from->folder->error, PICROM_IO,
             "%s: lines are missing; was it changed during the run?", from->name);
}

static bool is_in_order_of_time(const struct file *file)
{
    char piece[1024];
    double last = 0;
    bool ordered = true;
    for (bool starts_line = true; ordered && fgets(piece, sizeof piece, file->stream);
         starts_line = strchr(piece, '\n') != NULL) {
        const double time = starts_line ? strtod(piece, NULL) : last; /* 0 for the header */
        ordered = time >= last;
        last = time;
    }
    if (fseeko(file->stream, 0, SEEK_SET) != 0) folder_fail_writing(file->folder, file->name);
    return ordered;
}

void tables_interleave(const struct folder *folder, const struct settings *settings, int64_t batch)
{
    const int64_t batches = ceil_div(settings->design.members, batch),
                  times = output_times(&settings->schedule);
    off_t *places = calloc((size_t)batches, sizeof *places);
    if (!places) fail_memory(folder->error);
    struct file from = file_read(folder, DIAGNOSTICS_FILE), to = {0};
    /* The file may be in order already, if a run was stopped after this step and has resumed. */
    if (from.stream && !is_in_order_of_time(&from)) to = draft_open(folder, DIAGNOSTICS_FILE);
    if (to.stream) pass_lines(&from, &to, 1);
    for (int64_t time = 0; places && to.stream && time < times; time++)
        for (int64_t b = 0; b < batches; b++) {
            const int64_t rows =
                shown_before(settings, (b + 1) * batch) - shown_before(settings, b * batch);
            if (time && rows) fseeko(from.stream, places[b], SEEK_SET);
            pass_lines(&from, &to, rows);
            places[b] = ftello(from.stream);
            if (time == 0) pass_lines(&from, &(struct file){0}, rows * (times - 1));
        }
    file_close(&from);
    draft_commit(&to);
    free(places);
}

void tables_omit(const struct folder *folder, const struct columns *columns,
                 const struct omissions *omissions)
{
    enum { BEFORE = 2 }; /* the time and the member stand before the diagnostics */
    const int64_t width = BEFORE + diagnostic_count(columns);
    bool *omitted = calloc((size_t)width, sizeof *omitted);
    if (!omitted) fail_memory(folder->error);
    for (int64_t j = BEFORE; omitted && j < width; j++)
        omitted[j] = is_omitted(omissions, diagnostic_name(columns, j - BEFORE).text);
    struct file from = file_read(folder, DIAGNOSTICS_FILE),
                to = draft_open(folder, DIAGNOSTICS_FILE);
    if (from.stream && to.stream) pass_lines(&from, &to, 1);
    char piece[1024];
    for (int64_t column = 0;
         omitted && from.stream && to.stream && fgets(piece, sizeof piece, from.stream);) {
        char *kept = piece;
        for (const char *c = piece; *c; c++) {
            if (*c == ',' || *c == '\n') {
                column = *c == ',' ? min64(column + 1, width - 1) : 0;
                *kept++ = *c;
            } else if (!omitted[column]) {
                *kept++ = *c;
            }
        }
        *kept = 0;
        file_put(&to, piece);
    }
    file_close(&from);
    draft_commit(&to);
    free(omitted);
}

enum { NUMBER_BYTES = 25 };

double members_size(const struct settings *settings)
{
    return (double)settings->design.members * NUMBER_BYTES * (settings->design.parameter_count + 1);
}

double tables_size(const struct settings *settings)
{
    const double members = (double)settings->design.members;
    const double times = (double)output_times(&settings->schedule);
    const double row = NUMBER_BYTES * (double)(diagnostic_count(&settings->columns) + 1);
    return times * row * (fmin(members, (double)settings->output.csv_members) + 1) +
           members_size(settings) + 1e4;
}
