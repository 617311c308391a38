/* How the case of a resumed run relates to the one that the run began with. */
#include "base/error.h"
#include "stages.h"

#include <stdlib.h>
#include <string.h>

static void keep_defaults(picrom_case *document, const cJSON *stored, picrom_error *error)
{
    for (const struct key *key = all_keys(); key->path; key++) {
        if (!key->former || json_find(document->json, key->path)) continue;
        cJSON *former = cJSON_Parse(key->former);
        if (!former) fail_memory(error);
        if (cJSON_Compare(former, json_find(stored, key->path), true))
            case_set(document, key->path, key->former, error);
        cJSON_Delete(former);
    }
}

static const char *name_of(const cJSON *quantity)
{
    return cJSON_GetStringValue(cJSON_IsObject(quantity) ? json_find(quantity, "name") : quantity);
}

const cJSON *quantity_named(const cJSON *root, const char *name)
{
    const cJSON *list = json_find(root, "quantities");
    for (const cJSON *item = list && name ? list->child : NULL; item; item = item->next)
        if (name_of(item) && strcmp(name_of(item), name) == 0) return item;
    return NULL;
}

static void keep_quantities(cJSON *root, const cJSON *stored, struct text *kept)
{
    const cJSON *old = json_find(stored, "quantities");
    if (!cJSON_IsArray(old)) return;
    if (!json_find(root, "quantities"))
        kept->failed |= !json_put(root, "quantities", cJSON_CreateArray());
    cJSON *list = json_find(root, "quantities");
    for (const cJSON *item = old->child; item && cJSON_IsArray(list); item = item->next) {
        if (!name_of(item) || quantity_named(root, name_of(item))) continue;
        kept->failed |= !json_append(list, cJSON_Duplicate(item, true));
        text_add(kept, "the finished run's quantity %s is kept\n", name_of(item));
    }
}

/* The tolerances of a case as an object; NULL if the key holds none. */
static cJSON *tolerances_in(const cJSON *root, double usual, bool *out_of_memory)
{
    const cJSON *given = json_find(root, "tolerance");
    const bool is_default =
        !given || (cJSON_IsString(given) && strcmp(given->valuestring, "auto") == 0);
    if (!is_default && !cJSON_IsNumber(given) && !cJSON_IsObject(given)) return NULL;
    cJSON *object = cJSON_IsObject(given) ? cJSON_Duplicate(given, true) : cJSON_CreateObject();
    const double value = is_default ? usual : cJSON_GetNumberValue(given);
    *out_of_memory |= !object || (!cJSON_IsObject(given) &&
                                  !cJSON_AddNumberToObject(object, "field_energy", value));
    return object;
}

/* A looser tolerance would replace the fit by a worse one. */
static void keep_tolerances(cJSON *root, const cJSON *stored, struct text *kept)
{
    const char *name = cJSON_GetStringValue(json_find(stored, "model"));
    const int model = name ? word_index(MODEL_WORDS, name) : -1;
    const double usual = model < 0 ? 0 : models[model]->fit_tolerance;
    if (!usual) return;
    cJSON *old = tolerances_in(stored, usual, &kept->failed),
          *now = tolerances_in(root, usual, &kept->failed);
    const size_t before = kept->length;
    for (const cJSON *own = old && now ? old->child : NULL; own; own = own->next) {
        if (cJSON_GetNumberValue(json_find(now, own->string)) <= own->valuedouble) continue;
        kept->failed |= !json_put(now, own->string, cJSON_CreateNumber(own->valuedouble));
        text_add(kept, "the finished run's tolerance of %g for %s is kept\n", own->valuedouble,
                 own->string);
    }
    const cJSON *form = cJSON_Compare(old, now, true) ? json_find(stored, "tolerance") : now;
    if (kept->length > before && form)
        kept->failed |= !json_put(root, "tolerance", cJSON_Duplicate(form, true));
    cJSON_Delete(old);
    cJSON_Delete(now);
}

picrom_case *case_inherit(const picrom_case *document, const char *path, struct text *kept,
                          picrom_error *error)
{
    /* Whatever is wrong with the stored case is reported when the checkpoint is looked for. */
    picrom_error absence = {0};
    picrom_case *stored = case_read(path, &absence), *copy = case_copy(document, error);
    if (copy && stored) keep_defaults(copy, stored->json, error);
    if (copy && stored) case_take_choices(copy, stored->json, error);
    if (copy && stored && kept) keep_quantities(copy->json, stored->json, kept);
    if (copy && stored && kept) keep_tolerances(copy->json, stored->json, kept);
    if (absence.status == PICROM_NO_MEMORY || (kept && kept->failed)) fail_memory(error);
    case_destroy(stored);
    return copy;
}

/* Whether the key may change when a run resumes. A file of members may move, but its values must
 * stay the same. */
static bool may_differ(const struct key *key)
{
    return word_index(
               "format|name|tolerance|budget|quantities|ensemble.file|plasma.file|plasma.file_axis|"
               "plasma.file_iteration|time.end|output.snapshots|"
               "output.snapshot_members|output.checkpoint_seconds|output.stored_members|"
               "memory_limit",
               key->path) >= 0;
}

/* The first key that differs, or NULL. */
static const char *difference(const struct settings *old, const struct settings *settings,
                              picrom_error *error)
{
    const char *found = NULL;
    cJSON *then = case_write(old), *now = case_write(settings);
    if (!then || !now) fail_memory(error);
    for (const struct key *key = all_keys(); key->path && !found && !error->status; key++) {
        if (strchr(key->path, '*') || may_differ(key)) continue;
        if (!json_find(then, key->path) != !json_find(now, key->path)) found = key->path;
        if (found || !json_find(now, key->path)) continue;
        /* Values are compared as text, since the order of the parameters matters and cJSON's own
         * comparison rounds. */
        char *a = json_print(json_find(then, key->path)),
             *b = json_print(json_find(now, key->path));
        if (!a || !b)
            fail_memory(error);
        else if (strcmp(a, b) != 0)
            found = key->path;
        free(a);
        free(b);
    }
    cJSON_Delete(then);
    cJSON_Delete(now);
    if (found || error->status || !old->design.listed) return found;
    for (int64_t i = 0; i < old->design.members * old->design.parameter_count; i++)
        if (old->design.listed[i] != settings->design.listed[i]) return "ensemble.file";
    for (int64_t s = 0; old->design.weights && s < old->design.members; s++)
        if (old->design.weights[s] != settings->design.weights[s]) return "ensemble.file";
    return NULL;
}

void case_check_same(picrom_case *stored, const struct settings *settings, picrom_error *error)
{
    if (!stored) return;
    struct settings old = {0};
    struct text warnings = {0};
    /* The checkpoint has the checksum of any given particles, so their file need not be read. */
    const bool resolved = case_set(stored, "plasma.file", "", error) &&
                          case_resolve(stored, &old, &warnings, NULL, error);
    const char *key = resolved ? difference(&old, settings, error) : NULL;
    const char *slash = strrchr(stored->source, '/');
    if (key)
        fail(error, PICROM_BAD_INPUT,
             "%s: is from a different case, with another %s; resume with %.*scase.json, or choose "
             "another folder with --out",
             stored->source, key, slash ? (int)(slash + 1 - stored->source) : 0, stored->source);
    settings_release(&old);
    text_free(&warnings);
    case_destroy(stored);
}
