#include "quantities_table.h"

struct file quantities_table_open(const struct folder *folder, const struct quantities *q)
{
    const struct file file = draft_open(folder, QUANTITIES_FILE);
    file_print(&file, "member");
    for (int k = 0; k < q->count; k++) file_print(&file, ",%s", q->list[k].name);
    file_print(&file, ",solved%s\n",
               q->has_rate ? ",growth_rate_error,frequency_error,fit,theory_growth_rate,theory_"
                             "frequency,fit_start,fit_end"
                           : "");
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
    file_print(file, "\n");
}
