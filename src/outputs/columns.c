/* Finds a run's columns and wide diagnostics in the table, and fills them. */
#include "diagnostics.h"

#include <stdio.h>

static int64_t entries_of(const struct diagnostic *d, const struct columns *columns)
{
    return d->entries ? d->entries(columns) : 1;
}

static int64_t columns_in(const struct diagnostic *d, const struct columns *columns)
{
    return d->axis ? 0 : entries_of(d, columns);
}

static struct spelling entry_name(const struct diagnostic *d, const struct columns *columns,
                                  int64_t index)
{
    struct spelling name;
    if (d->label)
        snprintf(name.text, sizeof name.text, "%s%s", d->name, d->label(columns, index));
    else
        snprintf(name.text, sizeof name.text, d->entries ? "%s%d" : "%s", d->name, (int)index + 1);
    return name;
}

static const struct diagnostic *kth(const struct columns *columns, int k)
{
    return &diagnostic_table[columns->diagnostics[k]];
}

struct column_list columns_list(const struct columns *columns)
{
    struct column_list list = {""};
    char *end = list.text;
    for (int k = 0; k < columns->count; k++)
        end = stpcpy(stpcpy(end, k ? "," : ""), kth(columns, k)->name);
    return list;
}

static bool begins_with_name(const char *list, const char *name)
{
    return strcspn(list, ",") == strlen(name) && strncmp(list, name, strlen(name)) == 0;
}

bool columns_take(struct columns *columns, const char *list)
{
    columns->count = 0;
    for (int row = 0; !*list && row < diagnostic_rows; row++)
        if (!diagnostic_table[row].is_optional) columns->diagnostics[columns->count++] = row;
    while (*list) {
        int row = 0;
        while (row < diagnostic_rows && !begins_with_name(list, diagnostic_table[row].name)) row++;
        if (row == diagnostic_rows || columns->count == MAX_DIAGNOSTICS ||
            (columns->count <= FIRST_MODE && row != columns->count))
            return false;
        columns->diagnostics[columns->count++] = row;
        list += strcspn(list, ",");
        list += *list == ',';
    }
    return columns->count > FIRST_MODE;
}

int64_t diagnostic_count(const struct columns *columns)
{
    int64_t count = 0;
    for (int k = 0; k < columns->count; k++) count += columns_in(kth(columns, k), columns);
    return count;
}

/* Returns the diagnostic that a column belongs to, and turns `column` into the index within it. */
static const struct diagnostic *diagnostic_at(const struct columns *columns, int64_t *column)
{
    int k = 0;
    while (*column >= columns_in(kth(columns, k), columns))
        *column -= columns_in(kth(columns, k++), columns);
    return kth(columns, k);
}

/* The first column of the diagnostic with that name; -1 if the run lacks it. */
static int64_t first_column(const struct columns *columns, const char *name)
{
    int64_t column = 0;
    for (int k = 0; k < columns->count; column += columns_in(kth(columns, k++), columns))
        if (strcmp(kth(columns, k)->name, name) == 0) return column;
    return -1;
}

void columns_add(struct columns *columns, const char *name)
{
    for (int row = 0; row < diagnostic_rows && first_column(columns, name) < 0; row++)
        if (strcmp(diagnostic_table[row].name, name) == 0)
            columns->diagnostics[columns->count++] = row;
}

struct spelling diagnostic_name(const struct columns *columns, int64_t column)
{
    const struct diagnostic *d = diagnostic_at(columns, &column);
    return entry_name(d, columns, column);
}

enum fitting diagnostic_fitting(const struct columns *columns, int64_t column)
{
    return diagnostic_at(columns, &column)->fitting;
}

int64_t diagnostic_find(const struct columns *columns, const char *name)
{
    for (int64_t column = 0, count = diagnostic_count(columns); column < count; column++)
        if (strcmp(diagnostic_name(columns, column).text, name) == 0) return column;
    return -1;
}

int64_t mode_of_phase(const struct columns *columns, int64_t column)
{
    return diagnostic_at(columns, &column)->fitting == FIT_ANGLE ? FIRST_MODE + column : -1;
}

int64_t phase_of_mode(const struct columns *columns, int64_t column)
{
    const int64_t first = first_column(columns, "phase"), index = column - FIRST_MODE;
    return first >= 0 && index >= 0 && index < columns->modes ? first + index : -1;
}

int64_t kinetic_energy_of(const struct columns *columns, int64_t species)
{
    return columns->species ? first_column(columns, "kinetic_energy_") + species : KINETIC_ENERGY;
}

struct matrix diagnostics_table(struct arena *arena, const struct problem *problem, int64_t members)
{
    return arena_host_matrix(arena, members, diagnostic_count(problem->columns));
}

bool diagnostic_is_sum(const struct columns *columns, int64_t column)
{
    return column == TOTAL_ENERGY || (column == KINETIC_ENERGY && columns->species);
}

bool diagnostic_is_term(const struct columns *columns, int64_t sum, int64_t column)
{
    const int64_t species = column - kinetic_energy_of(columns, 0);
    const bool is_kinetic = species >= 0 && species < max64(1, columns->species);
    if (!diagnostic_is_sum(columns, sum)) return false;
    return is_kinetic ||
           (sum == TOTAL_ENERGY &&
            (column == FIELD_ENERGY || column == first_column(columns, BOLTZMANN_ENERGY)));
}

void diagnostics_add_up(const struct columns *columns, struct matrix table, int64_t member)
{
    for (int64_t k = 0; k < columns->species; k++)
        AT(table, member, KINETIC_ENERGY) = (k ? AT(table, member, KINETIC_ENERGY) : 0) +
                                            AT(table, member, kinetic_energy_of(columns, k));
    AT(table, member, TOTAL_ENERGY) =
        AT(table, member, FIELD_ENERGY) + AT(table, member, KINETIC_ENERGY);
    const int64_t electrons = first_column(columns, BOLTZMANN_ENERGY);
    if (electrons >= 0) AT(table, member, TOTAL_ENERGY) += AT(table, member, electrons);
}

struct output_name output_name(const struct columns *columns, const struct quantities *q,
                               int64_t output)
{
    const int64_t k = output - diagnostic_count(columns);
    struct output_name name;
    snprintf(name.text, sizeof name.text, "%s",
             k < 0 ? diagnostic_name(columns, output).text : q->list[k].name);
    return name;
}

int64_t output_find(const struct columns *columns, const struct quantities *q, const char *name)
{
    for (int k = 0; k < q->count; k++)
        if (strcmp(q->list[k].name, name) == 0) return diagnostic_count(columns) + k;
    return diagnostic_find(columns, name);
}

void diagnose(const struct columns *columns, const struct moments *moments, struct matrix table,
              int64_t member)
{
    int64_t column = 0;
    for (int k = 0; k < columns->count; k++) {
        const struct diagnostic *d = kth(columns, k);
        const int64_t entries = columns_in(d, columns);
        for (int64_t i = 0; d->from_moments && i < entries; i++)
            AT(table, member, column + i) = d->from_moments(moments, i);
        column += entries;
    }
}

bool has_state_columns(const struct columns *columns)
{
    for (int k = 0; k < columns->count; k++)
        if (kth(columns, k)->from_state && !kth(columns, k)->axis) return true;
    return false;
}

void diagnose_states(struct member_view view, struct matrix table)
{
    const struct columns *columns = view.problem->columns;
    if (!has_state_columns(columns)) return;
    struct arena arena = {.backend = view.problem->backend};
    double *values = arena_host(&arena, table.columns, sizeof *values);
    for (view.member = 0; view.member < view.problem->ensemble.count && arena_ready(&arena);
         view.member++)
        for (int k = 0; k < columns->count; k++) {
            const struct diagnostic *d = kth(columns, k);
            if (!d->from_state || d->axis) continue;
            d->from_state(&view, values);
            for (int64_t i = 0; i < entries_of(d, columns); i++)
                AT(table, view.member, first_column(columns, d->name) + i) = values[i];
        }
    arena_free(&arena);
}

/* ---- Wide diagnostics ---- */

static int64_t points_of(const struct diagnostic *d, const struct problem *problem)
{
    return d->axis && has_field_members(problem->fields) ? d->axis(problem).points : 0;
}

struct wide_layout wide_layout(const struct problem *problem)
{
    struct wide_layout layout;
    layout.size = layout.count = 0;
    for (int k = 0; k < problem->columns->count; k++) {
        const struct diagnostic *d = kth(problem->columns, k);
        for (int64_t i = 0; points_of(d, problem) && i < entries_of(d, problem->columns); i++) {
            layout.entries[layout.count++] = (struct wide_entry){
                entry_name(d, problem->columns, i), d->axis(problem), layout.size, d->keeps_sum};
            layout.size += points_of(d, problem);
        }
    }
    return layout;
}

int64_t wide_find(const struct problem *problem, const char *name)
{
    const struct wide_layout layout = wide_layout(problem);
    for (int k = 0; k < layout.count; k++)
        if (strcmp(layout.entries[k].name.text, name) == 0) return k;
    return -1;
}

void diagnose_wide(const struct member_view *view, double *values)
{
    for (int k = 0; k < view->problem->columns->count; k++) {
        const struct diagnostic *d = kth(view->problem->columns, k);
        if (points_of(d, view->problem)) d->from_state(view, values);
        values += points_of(d, view->problem) * entries_of(d, view->problem->columns);
    }
}
