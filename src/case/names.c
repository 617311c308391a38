/* Finds the keys of a case that the key table does not have. */
#include "schema.h"
#include "stages.h"

#include <stdio.h>
#include <string.h>

/* A place in the case, as the user sees it and as the table spells it. */
struct location {
    struct phrase path, pattern;
};

static struct phrase join(const struct phrase *parent, const char *name)
{
    struct phrase joined;
    snprintf(joined.text, sizeof joined.text, "%.160s%s%.80s", parent->text,
             *parent->text ? "." : "", name);
    return joined;
}

/* The first key inside a section, or NULL if the pattern is no section. */
static const struct key *first_inside(const char *pattern)
{
    const size_t length = strlen(pattern);
    for (const struct key *key = all_keys(); key->path; key++)
        if (strncmp(key->path, pattern, length) == 0 && key->path[length] == '.') return key;
    return NULL;
}

/* Advice for a key that other PIC codes have, and that picrom lacks or names differently. Returns
 * NULL for any other name. */
static const char *true_hint(const char *name)
{
    static const char *const hints[][2] = {
        {"temperature|temp|t|te|vth|v_th|thermal_speed|thermal_velocity",
         "give a beam's \"spread\", its thermal speed, which is the square root of the "
         "temperature"},
        {"mass|charge|ions|mass_ratio",
         "each entry of \"plasma.species\" has a \"charge\" and a \"mass\""},
        {"length|l|lx|box|box_length|domain",
         "the box is \"plasma.periods\" wavelengths of \"plasma.wavenumber\""},
        {"density|n0", "each entry of \"plasma.species\" has a \"density\", of which each beam has "
                       "its \"fraction\""},
        {"collisions|collision|collision_frequency|nu",
         "\"plasma.collisions\", or a species' own, has an \"operator\" and a \"rate\""},
        {"boltzmann|adiabatic|electrons",
         "\"plasma.boltzmann\" has the \"temperature\" of electrons that follow the potential"},
        {"ionization|ionisation|source|sources|sink|injection|radiation|laser",
         "picrom does not model that; its species keep their particles"},
        {"magnetic_field|magnetic|b|b0|b_field|bfield|electromagnetic|relativistic|relativity",
         "picrom does not model that; it is electrostatic and not relativistic"},
        {"boundary|boundaries|boundary_conditions|bc|wall|walls|sheath|dimensions|geometry",
         "picrom does not model that; its box is periodic, and has one dimension"},
        {"units|unit|si", "a case is in picrom's own units; \"plasma.units\" converts a file of "
                          "particles and the snapshots"},
        {"dt|timestep|time_step", "the time step is \"time.step\""},
        {"tmax|t_max|t_end|tend|final_time|duration", "the final time is \"time.end\""},
        {"nx|ncells|num_cells|grid_points", "the number of cells is \"mesh.cells\""},
        {"np|nparticles|num_particles|ppc", "the number of particles is \"plasma.particles\""},
    };
    for (size_t i = 0; i < sizeof hints / sizeof *hints; i++)
        for (int k = 0; *word_at(hints[i][0], k).text; k++)
            if (same_word(name, strlen(name), word_at(hints[i][0], k).text)) return hints[i][1];
    return NULL;
}

/* Suggests the nearest name in the key's own section, or else in any section, in case the key
 * stands in the wrong one. */
static void complain_unknown(struct reader *reader, const struct location *section,
                             const cJSON *item)
{
    const char *name = item->string;
    const size_t start = strlen(section->pattern.text) + (*section->pattern.text != 0);
    struct suggestion near = {.word = name}, far = {.word = name};
    for (const struct key *key = all_keys(); key->path; key++) {
        const char *dot = strrchr(key->path, '.');
        suggest(&far, dot ? dot + 1 : key->path, key->path);
        suggest(&far, key->path, key->path);
        if (start && (strncmp(key->path, section->pattern.text, start - 1) != 0 ||
                      key->path[start - 1] != '.'))
            continue;
        struct phrase step;
        snprintf(step.text, sizeof step.text, "%.*s", (int)strcspn(key->path + start, "."),
                 key->path + start);
        suggest(&near, step.text, key->path + start);
    }
    /* In another section, only a name that is nearly the same can be what was meant. */
    const char *anywhere = far.best && far.distance <= 1 ? far.best : "", *hint = true_hint(name);
    struct phrase meant = item_path(anywhere, strncmp(anywhere, "plasma", 6) == 0 ? "0" : "NAME");
    if (near.best && (!far.best || far.distance > 1 || near.distance <= far.distance)) {
        snprintf(meant.text, sizeof meant.text, "%.*s", (int)strcspn(near.best, "."), near.best);
        meant = join(&section->path, meant.text);
    }
    const char *more = strchr(name, '.') ? "In a file, write each section as an object"
                                         : "`picrom keys` lists them all";
    char message[512];
    if (hint)
        snprintf(message, sizeof message, "unknown key; %s. %s", hint, more);
    else if (*meant.text)
        snprintf(message, sizeof message, "unknown key; did you mean \"%s\"? %s", meant.text, more);
    else
        snprintf(message, sizeof message, "unknown key; remove it. %s", more);
    complain(reader, join(&section->path, name).text, "%s", message);
}

static bool is_repeated(const cJSON *object, const cJSON *item)
{
    return item->string && cJSON_GetObjectItemCaseSensitive(object, item->string) != item;
}

static void check_section(struct reader *reader, const cJSON *section, const struct location *at);

static void check_items(struct reader *reader, const cJSON *items, const struct location *at)
{
    int index = 0;
    for (const cJSON *item = items->child; item && index < MAX_PARAMETERS;
         item = item->next, index++) {
        const struct location inside = {
            join(&at->path, item->string ? item->string : exact(index).text),
            join(&at->pattern, "*")};
        if (is_repeated(items, item)) complain(reader, inside.path.text, "given twice; keep one");
        if (!cJSON_IsString(item) || !key_find(at->pattern.text)->shorthand)
            check_section(reader, item, &inside);
    }
}

static void check_section(struct reader *reader, const cJSON *section, const struct location *at)
{
    if (!cJSON_IsObject(section)) {
        complain(reader, at->path.text, "must be an object, such as {\"%s\": ...}",
                 first_inside(at->pattern.text)->path + strlen(at->pattern.text) + 1);
        return;
    }
    for (const cJSON *item = section->child; item && !input_errors_full(&reader->input_errors);
         item = item->next) {
        const struct location inside = {join(&at->path, item->string),
                                        join(&at->pattern, item->string)};
        const struct key *key = key_find(inside.pattern.text);
        if (strcmp(inside.pattern.text, SCHEMA_KEY) == 0) {
            if (!cJSON_IsString(item))
                complain(reader, SCHEMA_KEY, "must be the path of a schema, in quotes");
        } else if (strpbrk(item->string, ".*") || !(key || first_inside(inside.pattern.text)))
            complain_unknown(reader, at, item);
        else if (is_repeated(section, item))
            complain(reader, inside.path.text, "given twice; keep one");
        else if (!key)
            check_section(reader, item, &inside);
        else if (key->type == KEY_LIST ? cJSON_IsArray(item)
                                       : key->type == KEY_PARAMETERS && cJSON_IsObject(item))
            check_items(reader, item, &inside);
    }
}

void check_names(struct reader *reader)
{
    check_section(reader, reader->json, &(struct location){0});
}
