#include "keys.h"

#include <pthread.h>

enum { MAX_KEYS = 256 };

static struct key joined[MAX_KEYS + 1];
static int joined_count;

static bool share_section(const char *a, const char *b)
{
    return strcspn(a, ".") == strcspn(b, ".") && strncmp(a, b, strcspn(a, ".")) == 0;
}

/* Each key goes to the end of its section, whose keys thus stay together. */
static void join(const struct key *table, size_t options, const char *solver)
{
    for (const struct key *key = table; key && key->path && joined_count < MAX_KEYS; key++) {
        int place = joined_count;
        while (place && !share_section(joined[place - 1].path, key->path)) place--;
        if (!place) place = joined_count;
        memmove(joined + place + 1, joined + place, (size_t)(joined_count++ - place) * sizeof *key);
        joined[place] = *key;
        joined[place].options = options;
        joined[place].solver = solver;
    }
}

static void join_all(void)
{
    join(own_keys, 0, NULL);
    for (size_t k = 0; k < SOLVER_COUNT; k++)
        join(solvers[k]->keys,
             offsetof(struct settings, solver_options) + k * sizeof(union options),
             solvers[k]->name);
    for (int k = 0; k < MODEL_COUNT; k++)
        if (options_owner(k) == k)
            join(models[k]->keys,
                 offsetof(struct settings, model_options) + (size_t)k * sizeof(union options),
                 NULL);
}

const struct key *all_keys(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, join_all);
    return joined;
}

const struct key *key_find(const char *path)
{
    for (const struct key *key = all_keys(); key->path; key++)
        if (strcmp(key->path, path) == 0) return key;
    return NULL;
}

void *key_field(const struct key *key, const struct settings *settings, const void *item, int index)
{
    const char *base = key->stride ? (const char *)settings + (size_t)index * key->stride : item;
    return (char *)base + key->options + key->offset;
}

bool key_is_of_solver(const struct key *key, const struct settings *settings)
{
    return !key->solver || word_index(SOLVER_WORDS, key->solver) == settings->solver;
}

bool key_applies(const struct key *key, const struct settings *settings, const void *item)
{
    if (key->only == IF_NO_SPECIES) return !settings->plasma_keys.species_count;
    if (key->only == IF_UNITS) return settings->plasma_keys.has_units;
    if (key->only == IF_BOLTZMANN) return settings->plasma.has_boltzmann;
    if (key->only == IF_LOADED) return !settings->plasma.is_given;
    return key->only == ALWAYS ||
           (key->only == IF_NORMAL) == (((const struct parameter *)item)->distribution == NORMAL);
}

struct walk {
    const struct settings *settings;
    key_visitor *visit;
    void *context;
};

static void walk_item(const struct walk *walk, const struct key *list, const char *list_path,
                      const char *name, const char *item, int index)
{
    const struct design *design = &walk->settings->design;
    for (const struct key *key = all_keys(); key->path; key++) {
        if (!key_within(key, list) || !key_is_of_solver(key, walk->settings) ||
            !key_applies(key, walk->settings, item))
            continue;
        const struct phrase path = path_within(list_path, name, key_within(key, list));
        const char *field = key_field(key, walk->settings, item, index);
        walk->visit(walk->context, key, path.text, field);
        for (int j = 0; key->type == KEY_PARAMETERS && j < design->parameter_count; j++)
            walk_item(walk, key, path.text, design->parameters[j].name,
                      (const char *)&design->parameters[j], j);
        for (int i = 0; key->type == KEY_LIST && i < *(const int *)(item + key->count_offset); i++)
            walk_item(walk, key, path.text, exact(i).text, field + (size_t)i * key->item_size, i);
    }
}

void keys_visit(const struct settings *settings, key_visitor *visit, void *context)
{
    walk_item(&(struct walk){settings, visit, context}, NULL, "", "", (const char *)settings, 0);
}
