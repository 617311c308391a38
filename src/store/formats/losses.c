#include "losses.h"

#include "case/case.h"
#include "quantities_table.h"
#include "results.h"

#include <errno.h>
#include <stdlib.h>

static const cJSON *entry(const cJSON *summary, const char *section, const char *name)
{
    return json_find(json_find(summary, section), name);
}

static bool has_values(const cJSON *summary, const char *quantity)
{
    return cJSON_GetNumberValue(json_find(entry(summary, "quantities", quantity), "members")) > 0;
}

static bool loses_column(const cJSON *old, const cJSON *now)
{
    const cJSON *empty = json_find(now, "left_empty");
    for (const cJSON *output = empty ? empty->child : NULL; output; output = output->next)
        if (!entry(now, "quantities", output->string) && !entry(old, "left_empty", output->string))
            return true;
    return false;
}

/* The user may have edited case.json, but results.h5 holds the case as it was run. */
static cJSON *case_in_results(struct folder folder, bool staged)
{
    folder.staged = staged;
    if (!folder_holds(&folder, RESULTS_FILE)) return NULL;
    struct store store = store_open(&folder, RESULTS_FILE);
    char *text = store_read_text(&store, "case");
    errno = 0;
    cJSON *json = cJSON_Parse(text);
    if (!json && errno == ENOMEM) fail_memory(folder.error);
    store_close(&store);
    free(text);
    return json;
}

static bool loses_quantity(const struct folder *folder, const cJSON *old, const cJSON *now)
{
    const cJSON *quantities = json_find(old, "quantities");
    if (!quantities) return false;
    cJSON *old_case = case_in_results(*folder, false), *new_case = case_in_results(*folder, true);
    /* A quantity that runs to the end gets another value if the end moves. */
    const bool is_extended =
        !cJSON_Compare(json_find(old_case, "time.end"), json_find(new_case, "time.end"), true);
    bool loses = false;
    for (const cJSON *own = quantities->child; own; own = own->next)
        loses |= has_values(old, own->string) &&
                 (is_extended || !has_values(now, own->string) ||
                  !cJSON_Compare(quantity_named(old_case, own->string),
                                 quantity_named(new_case, own->string), true));
    cJSON_Delete(old_case);
    cJSON_Delete(new_case);
    return loses;
}

static void spare(const struct folder *folder, const char *name)
{
    if (path_exists(folder_final_path(folder, name).text)) folder_set_aside(folder, name);
}

void losses_set_aside(const struct folder *folder, const cJSON *summary)
{
    cJSON *old = summary_file_read(text_string(&folder->path), folder->error);
    if (loses_column(old, summary)) spare(folder, RESULTS_FILE);
    if (loses_quantity(folder, old, summary)) spare(folder, QUANTITIES_FILE);
    cJSON_Delete(old);
}
