#include "quantities_table.h"

#include <string.h>

/* A rate's error bars have columns of their own, and a quantity may have taken the name. */
static bool has_error_column(const struct quantities *q, int k)
{
    const char *name = q->list[k].name;
    bool has = !is_main_fit(&q->list[k]);
    for (const struct quantity *other = q->list; has && other < q->list + q->count; other++)
        has = strncmp(other->name, name, strlen(name)) != 0 ||
              strcmp(other->name + strlen(name), "_error") != 0;
    return has;
}

struct file quantities_table_open(const struct folder *folder, const struct quantities *q)
{
    const struct file file = draft_open(folder, QUANTITIES_FILE);
    file_print(&file, "member");
    for (int k = 0; k < q->count; k++) file_print(&file, ",%s", q->list[k].name);
    file_print(&file, ",solved%s",
               q->has_rate ? ",growth_rate_error,frequency_error,fit,theory_growth_rate,theory_"
                             "frequency,fit_start,fit_end"
                           : "");
    for (int k = 0; k < q->count; k++)
        if (has_error_column(q, k)) file_print(&file, ",%s_error", q->list[k].name);
    file_print(&file, "\n");
    return file;
}

void quantities_table_add(const struct file *file, const struct quantities *q, int64_t member,
                          bool solved, const struct measurement *found)
{
    file_print(file, "%lld", (long long)member);
    for (int k = 0; k < q->count; k++) file_cell(file, found->values[k]);
    file_print(file, ",%d", solved);
    if (q->has_rate) {
        file_cell(file, cimag(found->rate.error));
        file_cell(file, creal(found->rate.error));
        file_print(file, ",%s", word_at(RATE_WORDS, (int)found->rate.status).text);
        file_cell(file, cimag(found->theory));
        file_cell(file, creal(found->theory));
        file_cell(file, found->rate.start);
        file_cell(file, found->rate.end);
    }
    for (int k = 0; k < q->count; k++)
        if (has_error_column(q, k))
            file_cell(file, isnan(found->values[k]) ? NAN : found->errors[k]);
    file_print(file, "\n");
}
