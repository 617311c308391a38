#include "identity.h"

#include "case/case.h"
#include "store/folder/checksum.h"

#include <stdlib.h>
#include <zlib.h>

/* A run's results.h5 and its case.json agree in these keys, however it was resumed. */
#define SHARED_KEYS "model|seed|parameters|plasma|ensemble|mesh|time"

static uLong add_reals(uLong sum, const double *values, int64_t count)
{
    return values ? crc32_z(sum, (const Bytef *)values, (size_t)count * sizeof *values) : sum;
}

int64_t given_checksum(const struct plasma *plasma)
{
    uLong sum = 0;
    for (int k = 0; k < plasma->species_count; k++) {
        const struct given *given = &plasma->species[k].given;
        sum = add_reals(sum, given->x, given->members * given->particles);
        sum = add_reals(sum, given->v, given->members * given->particles);
        sum = add_reals(sum, given->weights, given->particles);
    }
    return (int64_t)sum;
}

struct spelling run_identity(const struct settings *settings, picrom_error *error)
{
    const struct design *design = &settings->design;
    struct spelling identity = {""};
    char *text = case_print(settings, error);
    if (!text) return identity;
    const uLong words = crc32_z(0, (const Bytef *)text, strlen(text));
    uLong numbers = (uLong)given_checksum(&settings->plasma);
    numbers = add_reals(numbers, design->listed, design->members * design->parameter_count);
    numbers = add_reals(numbers, design->weights, design->members);
    snprintf(identity.text, sizeof identity.text, "%08lx%08lx", words,
             crc32_z(numbers, (const Bytef *)text, strlen(text) / 2));
    free(text);
    return identity;
}

static void refuse(const struct folder *folder, const char *name, const char *witness)
{
    fail(folder->error, PICROM_BAD_INPUT,
         "%s: has been changed, or is of another run than %s; restore it, or run the case that you "
         "want into another folder",
         folder_path(folder, name).text, witness);
}

static void check_listed(const struct folder *folder, const cJSON *summary, const char *name)
{
    const struct path path = folder_path(folder, name);
    const char *mark = cJSON_GetStringValue(
        cJSON_GetObjectItemCaseSensitive(json_find(summary, SUMMARY_FILES), name));
    const int64_t checksum = file_checksum(path.text, INT64_MAX, NULL, folder->error);
    if (checksum >= 0 && !(mark && strstr(mark, checksum_spelling(checksum).text)))
        refuse(folder, name, SUMMARY_FILE);
}

/* This is all that can be checked if the summary is missing, or lists no files. */
static void compare_cases(const struct store *store)
{
    const struct path path = folder_path(store->folder, CASE_FILE);
    picrom_error *error = store->folder->error;
    char *text = path_exists(path.text) ? store_read_text(store, "case") : NULL;
    picrom_case *own = text ? case_parse(text, store->name, error) : NULL,
                *beside = own ? case_read(path.text, error) : NULL;
    for (int i = 0; beside && *word_at(SHARED_KEYS, i).text; i++)
        if (!cJSON_Compare(json_find(own->json, word_at(SHARED_KEYS, i).text),
                           json_find(beside->json, word_at(SHARED_KEYS, i).text), true))
            refuse(store->folder, CASE_FILE, store->name);
    case_destroy(own);
    case_destroy(beside);
    free(text);
}

void identity_check(const struct folder *folder, const char *name, const char *others)
{
    struct store store = store_open(folder, name);
    cJSON *summary = summary_file_read(text_string(&folder->path), folder->error);
    const char *run = cJSON_GetStringValue(json_find(summary, "run"));
    if (run && !store_is_of_run(&store, run)) refuse(folder, name, SUMMARY_FILE);
    for (int i = 0; run && *word_at(others, i).text; i++)
        check_listed(folder, summary, word_at(others, i).text);
    /* A prediction keeps the surrogate of another case. */
    if (!run && !json_find(summary, "predicted_from")) compare_cases(&store);
    cJSON_Delete(summary);
    store_close(&store);
}
