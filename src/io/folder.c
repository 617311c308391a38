#include "folder.h"

#include "base/error.h"

#include <errno.h>
#include <limits.h>
#include <stdarg.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

/* Overwriting removes these and nothing else. The first says that a run is complete. */
static const char *const results[] = {"summary.json",    "case.json",   "members.csv",
                                      "diagnostics.csv", "history.csv", "errors.csv",
                                      "speedup.csv",     "rank.csv",    "eim_bound.csv"};

struct path {
    char text[PATH_MAX + 64];
};

static struct path path_in(const struct folder *folder, const char *name)
{
    struct path path;
    snprintf(path.text, sizeof path.text, "%s/%s", text_string(&folder->path), name);
    return path;
}

void folder_name(struct text *path, const char *out, const char *name)
{
    text_add(path, "%s", out ? out : "out/");
    for (const char *c = name; !out && *c; c++) {
        const bool leads_elsewhere = *c == '/' || *c == '\\' || (*c == '.' && c == name);
        text_add(path, "%c", leads_elsewhere || (unsigned char)*c < ' ' ? '_' : *c);
    }
}

static bool make_folders(char *path)
{
    for (char *slash = strchr(path + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = 0;
        mkdir(path, 0777); /* if this matters, the last one fails too */
        *slash = '/';
    }
    return (mkdir(path, 0777) == 0 || errno == EEXIST) && access(path, W_OK) == 0;
}

static bool clear_results(const struct folder *folder, bool overwrite)
{
    for (size_t i = 0; i < sizeof results / sizeof *results; i++) {
        const struct path path = path_in(folder, results[i]);
        if (access(path.text, F_OK) != 0) continue;
        if (!overwrite)
            return fail(folder->error, PICROM_BAD_INPUT,
                        "%s: holds results (%s); choose another folder with --out, or replace them "
                        "with --overwrite",
                        folder->path.data, results[i]);
        if (unlink(path.text) != 0)
            return fail(folder->error, PICROM_IO, "%s: cannot be replaced (%s)", path.text,
                        strerror(errno));
    }
    return true;
}

bool folder_open(struct folder *folder, const char *out, const char *name, bool overwrite,
                 picrom_error *error)
{
    folder->error = error;
    folder_name(&folder->path, out, name);
    if (folder->path.failed) return fail_memory(error);
    if (!*folder->path.data) return fail(error, PICROM_BAD_INPUT, "--out: is empty; give a folder");
    if (make_folders(folder->path.data)) folder->lock = fopen(path_in(folder, ".").text, "re");
    if (!folder->lock)
        return fail(error, PICROM_BAD_INPUT,
                    "%s: cannot be the output folder (%s); choose another with --out",
                    folder->path.data, strerror(errno));
    /* Some network file systems have no locks, which is no reason to refuse a run. */
    if (flock(fileno(folder->lock), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK)
        return fail(error, PICROM_BAD_INPUT,
                    "%s: another run is writing here; choose another folder with --out",
                    folder->path.data);
    return clear_results(folder, overwrite);
}

void folder_close(struct folder *folder)
{
    if (folder->lock) fclose(folder->lock);
    text_free(&folder->path);
    *folder = (struct folder){0};
}

static void fail_writing(const struct file *file)
{
    const int cause = errno;
    fail(file->folder->error, PICROM_IO,
         "%s: cannot be written (%s); free some space, or choose another folder with --out",
         path_in(file->folder, file->name).text, strerror(cause));
}

static struct path draft_path(const struct folder *folder, const char *name)
{
    struct path path;
    snprintf(path.text, sizeof path.text, "%s/%s.part", text_string(&folder->path), name);
    return path;
}

static struct file open_as(const struct folder *folder, const char *name, const char *path,
                           const char *mode)
{
    struct file file = {NULL, folder, name};
    if (folder->error->status) return file;
    file.stream = fopen(path, mode);
    if (!file.stream) fail_writing(&file);
    return file;
}

struct file file_open(const struct folder *folder, const char *name)
{
    return open_as(folder, name, path_in(folder, name).text, "we");
}
struct file file_read(const struct folder *folder, const char *name)
{
    return open_as(folder, name, path_in(folder, name).text, "re");
}
struct file draft_open(const struct folder *folder, const char *name)
{
    return open_as(folder, name, draft_path(folder, name).text, "we");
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

void draft_commit(struct file *draft)
{
    if (!draft->stream) return;
    const struct folder *folder = draft->folder;
    const struct path path = draft_path(folder, draft->name);
    file_close(draft);
    if (!folder->error->status && rename(path.text, path_in(folder, draft->name).text) != 0)
        fail_writing(draft);
    if (folder->error->status) unlink(path.text);
}

void folder_store(const struct folder *folder, const char *name, const char *contents)
{
    if (!contents) fail_memory(folder->error);
    struct file draft = draft_open(folder, name);
    file_print(&draft, "%s", contents);
    draft_commit(&draft);
}
