#include "tables.h"

#include "case/case.h"
#include "models/reduced.h"

#include <stdlib.h>

void store_case(const struct folder *folder, const struct settings *settings)
{
    cJSON *json = case_write(settings);
    char *text = json ? json_print(json) : NULL;
    folder_store(folder, "case.json", text);
    free(text);
    cJSON_Delete(json);
}

static void store_members(const struct folder *folder, struct ensemble ensemble)
{
    const int width = ensemble.settings->parameter_count;
    struct file file = file_open(folder, "members.csv");
    file_print(&file, "member");
    for (int j = 0; j < width; j++) file_print(&file, ",%s", ensemble.settings->parameters[j].name);
    for (int64_t s = 0; s < ensemble.count; s++) {
        file_print(&file, "\n%lld", (long long)s);
        for (int j = 0; j < width; j++)
            file_print(&file, ",%s", exact(ensemble.values[s * width + j]).text);
    }
    file_print(&file, "\n");
    file_close(&file);
}

struct tables tables_open(const struct folder *folder, struct ensemble ensemble)
{
    store_members(folder, ensemble);
    struct tables tables = {.diagnostics = file_open(folder, "diagnostics.csv")};
    file_print(&tables.diagnostics, "time,member");
    for (int64_t j = 0; j < diagnostic_count(ensemble.settings); j++)
        file_print(&tables.diagnostics, ",%s", diagnostic_name(j).text);
    file_print(&tables.diagnostics, "\n");
    if (ensemble.settings->model != MODEL_FOM) tables.history = file_open(folder, "history.csv");
    file_print(&tables.history, "time,rank,eim_particles,indicator\n");
    return tables;
}

void tables_add(const struct tables *tables, const struct model *model, struct matrix diagnostics)
{
    const struct settings *settings = model->problem.settings;
    const struct spelling time = exact(time_at(settings, model->step));
    const int64_t shown = least(settings->output.csv_members, diagnostics.rows);
    for (int64_t k = 0; k < shown; k++) {
        const int64_t s = evenly_spaced(k, shown, diagnostics.rows);
        file_print(&tables->diagnostics, "%s,%lld", time.text, (long long)s);
        for (int64_t j = 0; j < diagnostics.columns; j++)
            file_print(&tables->diagnostics, ",%.17g", AT(diagnostics, s, j));
        file_print(&tables->diagnostics, "\n");
    }
    file_flush(&tables->diagnostics);
    if (!tables->history.stream) return;
    const struct history history = reduced_history(model);
    file_print(&tables->history, "%s,%lld,%lld,%.17g\n", time.text, (long long)history.rank,
               (long long)history.eim_particles, history.indicator);
    file_flush(&tables->history);
}

void tables_close(struct tables *tables)
{
    file_close(&tables->diagnostics);
    file_close(&tables->history);
}

double tables_size(const struct settings *settings)
{
    const double number = 25, members = (double)settings->derived.members;
    const double times =
        (double)pieces(settings->derived.steps, settings->derived.output_steps) + 1;
    const double row = number * (double)(diagnostic_count(settings) + 1);
    return times * row * (fmin(members, (double)settings->output.csv_members) + 1) +
           members * number * (settings->parameter_count + 1) + 1e4;
}
