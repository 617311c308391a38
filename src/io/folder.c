#include "folder.h"

#include "base/error.h"

#include <dirent.h>
#include <errno.h>
#include <fnmatch.h>
#include <stdarg.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

/* Overwriting removes these and nothing else. Those that vouch for the others go first. */
static const struct {
    const char *folder, *pattern;
} results[] = {
    {".", "summary.json"},
    {".", "checkpoint.h5"},
    {".", "case.json"},
    {".", "members.csv"},
    {".", "diagnostics.csv"},
    {".", "history.csv"},
    {".", "statistics.csv"},
    {".", "sensitivity.csv"},
    {".", "errors.csv"},
    {".", "speedup.csv"},
    {".", "rank.csv"},
    {".", "eim_bound.csv"},
    {".", "results.h5"},
    {".", "rates.csv"},
    {".", "report.html"},
    {"figures", "picrom_*.png"},
    {SNAPSHOT_FOLDER, "*member[0-9]*_[0-9]*.h5"},
    {SNAPSHOT_FOLDER, "factors_[0-9]*.h5"},
};

struct path folder_path(const struct folder *folder, const char *name)
{
    struct path path;
    snprintf(path.text, sizeof path.text, "%s/%s", text_string(&folder->path), name);
    return path;
}

static void folder_name(struct text *path, const char *out, const char *name)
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

bool folder_holds(const struct folder *folder, const char *name)
{
    return access(folder_path(folder, name).text, F_OK) == 0;
}

void folder_make(const struct folder *folder, const char *name)
{
    if (!folder->read_only) mkdir(folder_path(folder, name).text, 0777);
}

void folder_remove(const struct folder *folder, const char *name)
{
    const struct path path = folder_path(folder, name);
    if (folder_writes(folder) && unlink(path.text) != 0 && errno != ENOENT)
        fail(folder->error, PICROM_IO, "%s: cannot be replaced (%s)", path.text, strerror(errno));
}

bool folder_clear(const struct folder *folder, bool overwrite)
{
    for (size_t i = 0; !folder->read_only && i < sizeof results / sizeof *results; i++) {
        DIR *listing = opendir(folder_path(folder, results[i].folder).text);
        if (!listing) continue;
        for (const struct dirent *entry; (entry = readdir(listing));) {
            if (fnmatch(results[i].pattern, entry->d_name, 0) != 0) continue;
            char name[NAME_MAX + 32];
            snprintf(name, sizeof name, "%s/%s", results[i].folder, entry->d_name);
            if (!overwrite)
                fail(folder->error, PICROM_BAD_INPUT,
                     "%s: holds results (%s); choose another folder with --out, go on with "
                     "--resume, or replace them with --overwrite",
                     folder->path.data, entry->d_name);
            folder_remove(folder, name);
        }
        closedir(listing);
    }
    return !folder->error->status;
}

bool folder_open(struct folder *folder, const char *out, const char *name, bool read_only,
                 picrom_error *error)
{
    folder->read_only = read_only;
    folder->error = error;
    folder_name(&folder->path, out, name);
    if (folder->path.failed) return fail_memory(error);
    if (!*folder->path.data) return fail(error, PICROM_BAD_INPUT, "--out: is empty; give a folder");
    if (read_only) return true;
    if (make_folders(folder->path.data)) folder->lock = fopen(folder_path(folder, ".").text, "re");
    if (!folder->lock)
        return fail(error, PICROM_BAD_INPUT,
                    "%s: cannot be the output folder (%s); choose another with --out",
                    folder->path.data, strerror(errno));
    /* Some network file systems have no locks, which is no reason to refuse a run. */
    if (flock(fileno(folder->lock), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK)
        return fail(error, PICROM_BAD_INPUT,
                    "%s: another run is writing here; choose another folder with --out",
                    folder->path.data);
    return true;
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
         folder_path(file->folder, file->name).text, strerror(cause));
}

struct path draft_path(const struct folder *folder, const char *name)
{
    struct path path;
    snprintf(path.text, sizeof path.text, "%s/%s.part", text_string(&folder->path), name);
    return path;
}

static struct file open_as(const struct folder *folder, const char *name, const char *path,
                           const char *mode)
{
    struct file file = {NULL, folder, name};
    if (!folder_writes(folder)) return file;
    file.stream = fopen(path, mode);
    if (!file.stream) fail_writing(&file);
    return file;
}

struct file file_open(const struct folder *folder, const char *name)
{
    return open_as(folder, name, folder_path(folder, name).text, "we");
}
struct file file_reopen(const struct folder *folder, const char *name)
{
    return open_as(folder, name, folder_path(folder, name).text, "r+e");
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

int64_t file_secure(const struct file *file)
{
    if (!file->stream) return 0;
    if (fflush(file->stream) != 0 || fsync(fileno(file->stream)) != 0) fail_writing(file);
    return ftello(file->stream);
}

static void secure_path(const struct folder *folder, const char *name, const char *path)
{
    struct file file = open_as(folder, name, path, "r+e");
    file_secure(&file);
    file_close(&file);
}

void folder_secure(const struct folder *folder, const char *name)
{
    secure_path(folder, name, folder_path(folder, name).text);
}

void draft_settle(const struct folder *folder, const char *name)
{
    if (folder->read_only) return;
    const struct path path = draft_path(folder, name);
    secure_path(folder, name, path.text);
    if (!folder->error->status && rename(path.text, folder_path(folder, name).text) != 0)
        fail_writing(&(struct file){NULL, folder, name});
    if (folder->error->status) unlink(path.text);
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
