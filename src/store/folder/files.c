#define _GNU_SOURCE // NOLINT(bugprone-reserved-identifier): for fopencookie()
#include "files.h"

#include "checksum.h"
#include "growing.h"

#include <math.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

static void fail_writing(const struct file *file) { folder_fail_writing(file->folder, file->name); }

static struct file open_as(const struct folder *folder, const char *name, struct path path,
                           const char *mode)
{
    struct file file = {NULL, folder, name};
    if (!folder_writes(folder)) return file;
    make_parents(path.text);
    file.stream = fopen(path.text, mode);
    if (!file.stream) fail_writing(&file);
    return file;
}

static ssize_t append_bytes(void *growing, const char *bytes, size_t count)
{
    growing_write(growing, ((struct growing *)growing)->size, bytes, count);
    return (ssize_t)count; /* a failure has gone to the folder */
}

static int close_growing(void *growing)
{
    growing_close(growing);
    free(growing);
    return 0;
}

struct file file_grow(struct file *draft)
{
    struct file file = {NULL, draft->folder, draft->name};
    if (!draft->stream) return file;
    draft_commit(draft);
    struct growing *growing = malloc(sizeof *growing);
    if (growing) {
        *growing = growing_open(file.folder, file.name);
        file.stream = fopencookie(
            growing, "w", (cookie_io_functions_t){.write = append_bytes, .close = close_growing});
        if (!file.stream) close_growing(growing);
    }
    if (!file.stream) fail_memory(file.folder->error);
    return file; // NOLINT(clang-analyzer-unix.Malloc): the stream owns `growing`
}

struct file file_open(const struct folder *folder, const char *name)
{
    struct file draft = draft_open(folder, name);
    return file_grow(&draft);
}

struct file file_read(const struct folder *folder, const char *name)
{
    return open_as(folder, name, folder_path(folder, name), "re");
}

struct file draft_open(const struct folder *folder, const char *name)
{
    return open_as(folder, name, draft_path(folder, name), "we");
}

void file_print(const struct file *file, const char *format, ...)
{
    if (!file->stream || file->folder->error->status) return;
    va_list arguments;
    va_start(arguments, format);
    if (vfprintf(file->stream, format, arguments) < 0) fail_writing(file);
    va_end(arguments);
}

void file_flush(const struct file *file)
{
    if (file->stream && fflush(file->stream) != 0) fail_writing(file);
}

void file_close(struct file *file)
{
    if (file->stream && fclose(file->stream) != 0) fail_writing(file);
    file->stream = NULL;
}

int64_t file_secure(const struct file *file)
{
    if (!file->stream) return 0;
    file_flush(file);
    folder_secure(file->folder, file->name);
    return file_size(folder_path(file->folder, file->name).text);
}

void folder_secure(const struct folder *folder, const char *name)
{
    if (folder_writes(folder) && !disk_sync(folder_path(folder, name).text))
        folder_fail_writing(folder, name);
}

void draft_settle(const struct folder *folder, const char *name)
{
    const struct path draft = draft_path(folder, name);
    if (folder_writes(folder) && !disk_sync(draft.text)) folder_fail_writing(folder, name);
    if (folder_writes(folder) && !folder->staged)
        folder_make_way(
            folder, name,
            checksum_spelling(file_checksum(draft.text, INT64_MAX, folder->listener, folder->error))
                .text);
    if (folder_writes(folder) && !disk_move(draft.text, folder_path(folder, name).text))
        folder_fail_writing(folder, name);
}

void draft_commit(struct file *draft)
{
    if (!draft->stream) return;
    file_close(draft);
    draft_settle(draft->folder, draft->name);
}

void folder_store(const struct folder *folder, const char *name, const char *contents)
{
    if (!contents) fail_memory(folder->error);
    struct file draft = draft_open(folder, name);
    file_print(&draft, "%s", contents);
    draft_commit(&draft);
}

void folder_link(const struct folder *folder, const char *name, const char *second)
{
    if (folder_writes(folder) &&
        !disk_link(folder_path(folder, name).text, draft_path(folder, second).text))
        folder_fail_writing(folder, second);
    draft_settle(folder, second);
}

void file_put(const struct file *file, const char *text) { file_write(file, text, strlen(text)); }

void file_write(const struct file *file, const void *bytes, size_t length)
{
    if (file->stream && !file->folder->error->status &&
        fwrite(bytes, 1, length, file->stream) < length)
        fail_writing(file);
}

static void put_cell(const struct file *file, const char *text)
{
    char cell[1 + sizeof(struct spelling)];
    stpcpy(stpcpy(cell, ","), text);
    file_put(file, cell);
}

void file_numbers(const struct file *file, const double *values, int64_t count, int64_t stride)
{
    for (int64_t i = 0; file->stream && i < count; i++)
        put_cell(file, all_digits(values[i * stride]).text);
}

void file_cell(const struct file *file, double value)
{
    put_cell(file, isnan(value) ? "" : exact(value).text);
}
