#include "checksum.h"

#include "disk.h"

#include <math.h>
#include <stdio.h>
#include <zlib.h>

int64_t file_checksum(const char *path, int64_t most, struct listener *listener,
                      picrom_error *error)
{
    const int64_t whole = file_size(path), size = most < whole ? most : whole;
    FILE *file = whole < 0 ? NULL : fopen(path, "re");
    if (!file) return -1;
    unsigned char piece[1 << 16];
    uLong sum = 0;
    int64_t done = 0;
    while (done < size &&
           listener_lets_go_on(listener, "checksums", (double)done / (double)size, error)) {
        const size_t count =
            fread(piece, 1, (size_t)fmin(sizeof piece, (double)(size - done)), file);
        if (!count) break;
        sum = crc32_z(sum, piece, count);
        done += (int64_t)count;
    }
    fclose(file);
    return done == size ? (int64_t)sum : -1;
}

struct spelling checksum_spelling(int64_t checksum)
{
    struct spelling digits = {""};
    if (checksum >= 0) snprintf(digits.text, sizeof digits.text, "%08x", (unsigned)checksum);
    return digits;
}
