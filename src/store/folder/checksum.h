/* The CRC-32 of whole files. */
#ifndef PICROM_CHECKSUM_H
#define PICROM_CHECKSUM_H

#include "base/listener.h"
#include "base/text.h"

/* Of the file's first `most` bytes. It is -1 if that is no readable regular file, or if the
 * listener stops the work. */
int64_t file_checksum(const char *path, int64_t most, struct listener *listener,
                      picrom_error *error);
/* Eight hexadecimal digits, or nothing for -1. */
struct spelling checksum_spelling(int64_t checksum);

#endif
