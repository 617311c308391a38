#include "encoding.h"

#include "error.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#define BYTE_ORDER_MARK "\xef\xbb\xbf"

/* Reads the file to its end, or to one byte past the limit. The size of a pipe is unknown, so the
 * buffer grows as the data arrives. */
static void read_bytes(struct text *text, FILE *file, size_t expected, size_t limit)
{
    for (size_t room = expected + 1; text->length <= limit; room = 2 * room + 4096) {
        if (room > limit) room = limit + 1;
        char *grown = realloc(text->data, room + 1);
        text->failed = !grown;
        if (!grown) return;
        text->data = grown;
        text->length += fread(grown + text->length, 1, room - text->length, file);
        if (text->length < room) return;
    }
}

bool text_read(struct text *text, const char *path, const char *what, size_t limit,
               picrom_error *error)
{
    struct stat about = {0};
    FILE *file = fopen(path, "rbe");
    if (file && fstat(fileno(file), &about) == 0 && (size_t)about.st_size <= limit)
        read_bytes(text, file, (size_t)about.st_size, limit);
    if (!file || ferror(file))
        fail(error, PICROM_BAD_INPUT, "%s: cannot read the %s (%s); check the path", path, what,
             strerror(errno));
    else if ((size_t)about.st_size > limit || text->length > limit)
        fail(error, PICROM_BAD_INPUT,
             "%s: is over %zu MiB, the limit for the %s; check the path, or shorten it", path,
             limit >> 20, what);
    else if (!text->data || text->failed)
        fail(error, PICROM_NO_MEMORY,
             "%s: out of memory for the %s; shorten it, or allow more memory", path, what);
    else
        text_accept(text, path, error);
    if (file) fclose(file);
    return !error->status;
}

/* Ends every line in \n, and drops the byte-order mark and the Ctrl-Z with which DOS programs end
 * a file. */
static void unify_lines(struct text *text)
{
    size_t kept = 0;
    text->data[text->length] = 0;
    for (size_t i = strncmp(text->data, BYTE_ORDER_MARK, 3) == 0 ? 3 : 0; i < text->length; i++) {
        if (text->data[i] == '\r' && text->data[i + 1] == '\n') continue;
        if (text->data[i] == '\r') text->data[i] = '\n';
        text->data[kept++] = text->data[i];
    }
    text->length = kept - (kept && text->data[kept - 1] == '\x1a');
    text->data[text->length] = 0;
}

bool text_accept(struct text *text, const char *path, picrom_error *error)
{
    if (memchr(text->data, 0, text->length))
        return fail(error, PICROM_BAD_INPUT,
                    "%s: has zero bytes, as UTF-16 and a workbook do; save it as UTF-8, and a "
                    "spreadsheet as CSV",
                    path);
    unify_lines(text);
    return true;
}

int blank_length(const char *c)
{
    /* No-break, narrow no-break and zero-width spaces, which come with text pasted from a page. */
    static const char *const pasted[] = {"\xc2\xa0", "\xe2\x80\xaf", "\xe2\x80\x8b",
                                         BYTE_ORDER_MARK};
    if ((unsigned char)*c < 0x80) return *c && *c != '\n' && *c <= ' ';
    for (size_t i = 0; i < sizeof pasted / sizeof *pasted; i++)
        if (strncmp(c, pasted[i], strlen(pasted[i])) == 0) return (int)strlen(pasted[i]);
    return 0;
}
