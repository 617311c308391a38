#include "members_oddities.h"

#include <math.h>
#include <string.h>

void oddities_note(struct oddities *oddities, enum oddity kind, int32_t row)
{
    struct odd_rows *rows = &oddities->rows[kind];
    if ((size_t)rows->count < sizeof rows->first / sizeof *rows->first)
        rows->first[rows->count] = row;
    rows->count++;
}

void oddities_warn(const struct oddities *oddities, struct text *warnings)
{
    static const char *const meanings[ODDITIES] = {
        [COMMENTED_MEMBER] =
            "passed over as a comment, though the cells are a member's; to have it "
            "solved, remove the # or % at its start",
        [SUMMARY_ROW] = "solved as a member, though it looks like a summary of the others; if it "
                        "is one, remove it",
        [SECOND_HEADER] = "taken as more of the header, and not as a member; if it is one, fill in "
                          "its first cell"};
    for (int kind = 0; kind < ODDITIES; kind++) {
        const struct odd_rows *rows = &oddities->rows[kind];
        const int64_t room = sizeof rows->first / sizeof *rows->first;
        if (!rows->count) continue;
        text_add(warnings, "ensemble.file, row%s", rows->count > 1 ? "s" : "");
        for (int64_t i = 0; i < rows->count && i < room; i++)
            text_add(warnings, "%s %d", i ? "," : "", rows->first[i]);
        if (rows->count > room)
            text_add(warnings, " and %lld more", (long long)(rows->count - room));
        text_add(warnings, ": %s%s\n", rows->count > 1 ? "each is " : "", meanings[kind]);
    }
}

static bool fits(const struct layout *layout, int parameters, const char *line)
{
    struct row row;
    csv_split(&row, line, layout->delimiter);
    bool numeric = row.count >= layout->width && row.width <= layout->width;
    for (int j = 0; j < parameters && numeric; j++)
        numeric = !isnan(cell_number(row.cells[layout->column[j]]));
    return numeric;
}

/* Tries the line both with its # or %, which may be a whole label, and without it. */
bool looks_like_member(const struct layout *layout, int parameters, const char *comment)
{
    return fits(layout, parameters, comment) || fits(layout, parameters, csv_comment(comment));
}

static bool names_summary(struct cell cell)
{
    static const char *const words[] = {"total",   "totals",  "grand",      "sum",     "mean",
                                        "average", "avg",     "median",     "min",     "minimum",
                                        "max",     "maximum", "std",        "stdev",   "stddev",
                                        "sd",      "var",     "variance",   "count",   "all",
                                        "summe",   "gesamt",  "mittelwert", "moyenne", "somme"};
    size_t word = 0;
    while (word < cell.length && !strchr(" :.(", cell.start[word])) word++;
    for (size_t i = 0; i < sizeof words / sizeof *words; i++)
        if (same_word(cell.start, word, words[i])) return true;
    return false;
}

/* The label is the first cell that holds anything, unless that is a parameter's. */
bool looks_like_summary(const struct layout *layout, int parameters, const struct row *row)
{
    int label = 0;
    while (label < row->width - 1 && !row->cells[label].length) label++;
    for (int j = 0; j < parameters; j++)
        if (layout->column[j] == label) return false;
    return names_summary(row->cells[label]);
}

bool ends_with_totals(const struct design *design)
{
    const int64_t last = design->members - 1;
    bool totals = last >= 3; /* in 1, 2, 3 the last is the sum by chance */
    for (int j = 0; j < design->parameter_count && totals; j++) {
        const double *column = design->listed + j;
        double sum = 0, largest = 0;
        for (int64_t member = 0; member < last; member++) {
            sum += column[member * design->parameter_count];
            largest = fmax(largest, fabs(column[member * design->parameter_count]));
        }
        totals =
            fabs(column[last * design->parameter_count] - sum) < 1e-5 * largest * (double)last &&
            (j || fabs(sum) > largest);
    }
    return totals;
}
