/* A file cannot hold its own checksum. So the summary lists itself with the checksum of its text
 * with zeros in place of those digits. */
#include "summary_file.h"

#include "checksum.h"
#include "disk.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <zlib.h>

#define OWN_ENTRY "\"" SUMMARY_FILE "\": \""
#define ZEROS "00000000"
enum { DIGITS = sizeof ZEROS - 1 };

static struct spelling checksum_of(const char *text)
{
    return checksum_spelling((int64_t)crc32_z(0, (const Bytef *)text, strlen(text)));
}

static char *own_digits(char *text)
{
    char *entry = strstr(text, OWN_ENTRY);
    return entry && strlen(entry) >= strlen(OWN_ENTRY ZEROS) ? entry + strlen(OWN_ENTRY) : NULL;
}

static void settle_own_entry(cJSON *summary, char *text)
{
    char *digits = own_digits(text),
         *listed = cJSON_GetStringValue(
             cJSON_GetObjectItemCaseSensitive(json_find(summary, SUMMARY_FILES), SUMMARY_FILE));
    if (!digits || !listed || strlen(listed) != DIGITS) return;
    const struct spelling whole = checksum_of(text);
    memset(digits, '0', DIGITS);
    if (strcmp(checksum_of(text).text, listed) == 0) memcpy(listed, whole.text, DIGITS);
}

cJSON *summary_file_read(const char *folder, picrom_error *error)
{
    const struct path path = path_join(folder, SUMMARY_FILE);
    const int64_t size = file_size(path.text);
    FILE *file = size > 0 ? fopen(path.text, "re") : NULL;
    errno = 0;
    char *text = file ? calloc((size_t)size + 1, 1) : NULL;
    cJSON *summary = text && fread(text, 1, (size_t)size, file) ? cJSON_Parse(text) : NULL;
    if ((file && !text) || (!summary && errno == ENOMEM)) fail_memory(error);
    if (summary) settle_own_entry(summary, text);
    if (file) fclose(file);
    free(text);
    return summary;
}

char *summary_file_print(const cJSON *summary, cJSON *files)
{
    cJSON *copy = cJSON_Duplicate(summary, true);
    const bool has_itself = cJSON_AddStringToObject(files, SUMMARY_FILE, ZEROS);
    const bool has_files = copy && files && cJSON_AddItemToObjectCS(copy, SUMMARY_FILES, files);
    char *text = has_itself && has_files ? json_print(copy) : NULL,
         *digits = text ? own_digits(text) : NULL;
    if (digits) memcpy(digits, checksum_of(text).text, DIGITS);
    if (!has_files) cJSON_Delete(files);
    cJSON_Delete(copy);
    return text;
}
