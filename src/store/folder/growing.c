#include "growing.h"

#include "checksum.h"
#include "files.h"

#include <fcntl.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

bool may_grow(const struct folder *folder, const char *name)
{
    struct stat status;
    return lstat(folder_path(folder, name).text, &status) == 0 && S_ISREG(status.st_mode) &&
           status.st_nlink == 1 && folder_owner(folder, name) == PROVED;
}

/* The files in the private folder get their checksums when they leave it. */
static bool is_listed(const struct growing *file)
{
    return !file->is_draft && !file->folder->staged;
}

static struct growing open_at(const struct folder *folder, const char *name, struct path path)
{
    if (!folder_writes(folder)) return (struct growing){0};
    const int descriptor = open(path.text, O_RDWR | O_CLOEXEC);
    if (descriptor >= 0)
        return (struct growing){folder, name, descriptor, .size = file_size(path.text)};
    folder_fail_writing(folder, name);
    return (struct growing){0};
}

struct growing growing_open(const struct folder *folder, const char *name)
{
    struct growing file = open_at(folder, name, folder_path(folder, name));
    if (file.folder && is_listed(&file))
        file.checksum = strtoll(inventory_mark(folder->inventory, name), NULL, 16);
    return file;
}

struct growing growing_open_draft(const struct folder *folder, const char *name)
{
    struct growing file = open_at(folder, name, draft_path(folder, name));
    file.is_draft = true;
    return file;
}

/* A CRC is linear. So new bytes change it by the difference between their own CRC and that of the
 * old ones, shifted past the rest of the file. */
static uLong checksum_after(const struct growing *file, int64_t offset, const void *bytes,
                            size_t count)
{
    if (offset == file->size) return crc32_z((uLong)file->checksum, bytes, count);
    unsigned char piece[1 << 16];
    uLong old = 0;
    for (size_t done = 0; done < count;) {
        const ssize_t more =
            pread(file->descriptor, piece,
                  count - done < sizeof piece ? count - done : sizeof piece, offset + (off_t)done);
        if (more <= 0) break; /* someone has cut the file, and no checksum will prove it */
        old = crc32_z(old, piece, (size_t)more);
        done += (size_t)more;
    }
    return crc32_combine(old ^ crc32_z(0, bytes, count), (uLong)file->checksum,
                         file->size - offset - (off_t)count);
}

static void list(const struct growing *file, const char *sign)
{
    char mark[16];
    snprintf(mark, sizeof mark, "%.8s%s", checksum_spelling(file->checksum).text, sign);
    inventory_add(file->folder->inventory, file->name, mark);
}

void growing_write(struct growing *file, int64_t offset, const void *bytes, size_t count)
{
    /* These bytes were made before any failure of the run, so only a failure to write drops them.
     */
    if (!file->folder || file->is_broken || file->folder->error->status == PICROM_IO) return;
    if (is_listed(file)) {
        file->checksum = (int64_t)checksum_after(file, offset, bytes, count);
        list(file, GROWING);
        if (file->folder->error->status == PICROM_IO) return;
    }
    for (size_t done = 0; done < count;) {
        const ssize_t more = pwrite(file->descriptor, (const char *)bytes + done, count - done,
                                    offset + (off_t)done);
        if (more <= 0) {
            folder_fail_writing(file->folder, file->name);
            file->is_broken = true;
            /* Without the part that was written, the earlier checksum still proves the file. */
            if (ftruncate(file->descriptor, file->size) != 0)
                folder_fail_writing(file->folder, file->name);
            return;
        }
        done += (size_t)more;
    }
    if (offset == file->size) file->size += (int64_t)count;
}

void growing_close(struct growing *file)
{
    if (!file->folder) return;
    if (fsync(file->descriptor) != 0) folder_fail_writing(file->folder, file->name);
    close(file->descriptor);
    if (file->is_draft) draft_settle(file->folder, file->name);
    if (is_listed(file) && !file->is_broken && file->folder->error->status != PICROM_IO)
        list(file, "");
    *file = (struct growing){0};
}
