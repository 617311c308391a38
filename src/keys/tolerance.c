#include "tolerance.h"

void tolerances_set(struct tolerances *t, double value)
{
    t->count = 1;
    t->list[0] = (struct tolerance){"field_energy", value};
}

void tolerances_add(struct tolerances *t, const char *name, double value)
{
    struct tolerance *added = &t->list[t->count++];
    snprintf(added->name, sizeof added->name, "%s", name);
    added->value = value;
}

static bool is_one_number(const struct tolerances *t)
{
    return t->form != TOLERANCE_OBJECT && t->count == 1;
}

double tolerance_of(const struct tolerances *t, const char *name)
{
    for (int k = 0; k < t->count; k++)
        if (strcmp(t->list[k].name, name) == 0) return t->list[k].value;
    return INFINITY;
}

bool tolerance_names(const struct tolerances *t, const char *name)
{
    return t->form != TOLERANCE_UNSET && isfinite(tolerance_of(t, name));
}

cJSON *tolerances_json(const struct tolerances *t)
{
    if (is_one_number(t)) return cJSON_CreateNumber(t->list[0].value);
    cJSON *object = cJSON_CreateObject();
    for (int k = 0; object && k < t->count; k++)
        if (!cJSON_AddNumberToObject(object, t->list[k].name, t->list[k].value)) {
            cJSON_Delete(object);
            return NULL;
        }
    return object;
}

void tolerances_describe(const struct tolerances *t, struct text *text)
{
    for (int k = 0; k < t->count; k++) {
        text_add(text, "%s", !k ? "" : k + 1 < t->count ? ", " : " and ");
        if (!k || t->list[k].value != t->list[k - 1].value)
            text_add(text, "%g%s", t->list[k].value, is_one_number(t) ? "" : " for ");
        if (!is_one_number(t)) text_add(text, "%s", t->list[k].name);
    }
}
