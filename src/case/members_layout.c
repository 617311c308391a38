#include "members_layout.h"

#include <limits.h>
#include <math.h>
#include <string.h>

enum { MAX_PREAMBLE = 1000 }; /* lines above the header */

struct header {
    const char *line;
    int32_t row;
    char delimiter;
    int named;     /* parameters that it has a column for */
    bool is_prose; /* it has other words too, and may be a title */
};

static int kept(int cells) { return cells < MAX_COLUMNS ? cells : MAX_COLUMNS; }

static int count_numbers(const struct row *row)
{
    int numbers = 0;
    for (int i = 0; i < kept(row->width); i++) numbers += !isnan(cell_number(row->cells[i]));
    return numbers;
}

/* The parameter that a header cell names, or -1 if none. Letter case matters only where it tells
 * two parameters apart. */
static int parameter_of(const struct design *design, struct cell cell)
{
    if (cell.length == 6 && memcmp(cell.start, "member", 6) == 0) return -1; /* our own index */
    int found = -1, alike = 0;
    for (int j = 0; j < design->parameter_count; j++) {
        if (!same_word(cell.start, cell.length, design->parameters[j].name)) continue;
        if (memcmp(cell.start, design->parameters[j].name, cell.length) == 0) return j;
        found = j;
        alike++;
    }
    return alike == 1 ? found : -1;
}

/* Splits a header without its leading # or %. If a delimiter follows that mark, the first column is
 * an unnamed index. */
static void split_header(struct row *row, const char *line, char delimiter)
{
    const char *comment = csv_comment(line);
    csv_split(row, comment ? comment : line + (*line == '#'), delimiter);
}

/* The line read as a header, with the delimiter that suits it best. */
static struct header as_header(const struct design *design, const char *line, int32_t number)
{
    struct header best = {.line = line};
    for (const char *delimiter = DELIMITERS; *delimiter; delimiter++) {
        struct row row;
        bool seen[MAX_PARAMETERS] = {0};
        int named = 0;
        split_header(&row, line, *delimiter);
        for (int i = 0; i < kept(row.width); i++) {
            const int j = parameter_of(design, row.cells[i]);
            named += j >= 0 && !seen[j];
            if (j >= 0) seen[j] = true;
        }
        if (named > best.named)
            best = (struct header){line, number, *delimiter, named,
                                   *delimiter == ' ' && row.width > named};
    }
    return best;
}

/* Whether some delimiter makes the line a member's row: it has a number for each parameter and,
 * unless a header came before, nothing but numbers. */
static bool holds_members(const struct design *design, const char *line, bool after_header)
{
    for (const char *delimiter = DELIMITERS; *delimiter && !csv_comment(line); delimiter++) {
        struct row row;
        csv_split(&row, line, *delimiter);
        const int numbers = count_numbers(&row);
        if (numbers >= design->parameter_count && (after_header || numbers == row.width))
            return true;
    }
    return false;
}

/* Finds the line above the members that names the most parameters. In a tie the last line wins,
 * except that prose never beats a plain header. */
static struct header find_header(const struct design *design, const char *line)
{
    struct header best = {.line = line};
    for (int32_t row = 1; *line && row <= MAX_PREAMBLE; row++, line = csv_next_line(line)) {
        const struct header header = as_header(design, line, row);
        if (header.named < design->parameter_count &&
            holds_members(design, line, best.named == design->parameter_count))
            break;
        if (header.named > best.named ||
            (header.named == best.named && header.is_prose <= best.is_prose))
            best = header;
    }
    return best;
}

/* Points the layout's data at the first line from `line` on that is neither empty nor a comment. */
static void find_data(struct layout *layout, const char *line, int32_t row)
{
    for (; *line && (csv_comment(line) || csv_is_empty(line)); row++) line = csv_next_line(line);
    layout->data = line;
    layout->row = row;
}

/* Chooses the delimiter that gives the first member's row `width` cells, or one more, and the most
 * numbers relative to other cells. It may differ from `headers`, the header's delimiter, since
 * numpy writes a header just as it is given. */
static void find_delimiter(struct layout *layout, int width, char headers)
{
    int best = INT_MIN;
    for (const char *delimiter = DELIMITERS; *delimiter; delimiter++) {
        struct row row;
        csv_split(&row, layout->data, *delimiter);
        const bool exact = row.count >= width && row.width <= width;
        const int fit = exact ? 2 : (row.width == width + 1) * (headers ? 1 : 2);
        const int tidiness = 2 * count_numbers(&row) - kept(row.width);
        const int score = ((row.count > 1 || width == 1) + fit) * 8 * MAX_COLUMNS + 2 * tidiness +
                          (*delimiter == headers);
        if (score <= best) continue;
        best = score;
        layout->delimiter = *delimiter;
        layout->width = row.width;
    }
}

/* pandas writes a header row for each level of its column names, and may add one with the name of
 * its index. Unlike a member's row, the former have an empty first cell, and the latter has only a
 * first cell. */
static void pass_more_headers(struct layout *layout)
{
    enum { MAX_LEVELS = 4 };
    struct layout after = *layout;
    struct row row;
    for (int level = 0; level < MAX_LEVELS && *after.data; level++) {
        csv_split(&row, after.data, layout->delimiter);
        if (row.cells[0].length && row.width > 1) {
            if (!isnan(cell_number(row.cells[0]))) *layout = after;
            return;
        }
        find_data(&after, row.next, after.row + 1);
    }
}

/* Dakota names the columns of responses before any has a value. */
static void drop_empty_columns(struct layout *layout, struct reader *reader,
                               const struct row *first)
{
    for (int j = 0; j < settings_of(reader)->design.parameter_count; j++)
        if (layout->column[j] >= first->count) return;
    if (first->count >= layout->width) return;
    text_add(
        reader->warnings,
        "ensemble.file names %d columns and its rows have %d, so the last are taken to be empty\n",
        layout->width, first->count);
    layout->width = first->count;
}

static void read_header(struct layout *layout, struct reader *reader, struct header header,
                        const char *path)
{
    const struct design *design = &settings_of(reader)->design;
    struct row names, first;
    split_header(&names, header.line, header.delimiter);
    layout->body = names.next;
    layout->body_row = header.row + 1;
    find_data(layout, layout->body, layout->body_row);
    find_delimiter(layout, names.width, header.delimiter);
    /* pandas and R print no name over the index. */
    const int shift = layout->width == names.width + 1 && strchr("\t ", layout->delimiter);
    layout->width = names.width + shift;
    if (!names.cells[0].length && !shift) pass_more_headers(layout);
    csv_split(&first, layout->data, layout->delimiter);
    /* A first column of whole numbers is an index, which needs no mention if it counts from 0 or 1.
     */
    const double start =
        parameter_of(design, names.cells[0]) < 0 ? cell_number(first.cells[0]) : NAN;
    if (start == floor(start)) layout->index = ANY_NUMBERS;
    if (shift) layout->index = ROW_NUMBERS;
    for (int j = 0; j < design->parameter_count; j++) layout->column[j] = -1;
    for (int i = 0; i < kept(names.width); i++) {
        const struct cell name = names.cells[i];
        const int j = parameter_of(design, name);
        if (j >= 0 && layout->column[j] >= 0)
            input_errors_add(&reader->input_errors,
                             "%s: row %d, column %d: a second column for \"%s\"; keep one", path,
                             header.row, i + 1, design->parameters[j].name);
        else if (j >= 0)
            layout->column[j] = i + shift;
        else if (name.length && (i || shift || (start != 0 && start != 1)))
            text_add(reader->warnings,
                     "column %d of ensemble.file, \"%.*s\", names no parameter and is not used\n",
                     i + 1, cell_shown(name), name.start);
    }
    if (*layout->data) drop_empty_columns(layout, reader, &first);
}

static void complain_missing(struct reader *reader, struct header header, const char *path)
{
    const struct design *design = &settings_of(reader)->design;
    struct row names = {0};
    if (header.named) split_header(&names, header.line, header.delimiter);
    const int shown = (int)min64(100, (int64_t)strcspn(header.line, "\n"));
    for (int j = 0; j < design->parameter_count; j++) {
        int i = 0;
        while (i < kept(names.width) && parameter_of(design, names.cells[i]) != j) i++;
        if (i == kept(names.width))
            input_errors_add(&reader->input_errors,
                             "%s: row %d: is neither all numbers nor a header with a column "
                             "\"%s\"; it reads \"%.*s\", so "
                             "mend its cells or the case, or name a column so, with nothing added",
                             path, header.row, design->parameters[j].name, shown, header.line);
    }
}

/* pandas heads columns that have no names with 0, 1 and so on, after any empty cell for its index.
 */
static bool is_numbered_header(const struct design *design, const char *line)
{
    for (const char *delimiter = DELIMITERS; *delimiter; delimiter++) {
        struct row row;
        csv_split(&row, line, *delimiter);
        const int first = row.width > 1 && !row.cells[0].length;
        int i = first;
        while (i < kept(row.width) &&
               same_word(row.cells[i].start, row.cells[i].length, exact(i - first).text))
            i++;
        /* A single 0 is far more often the start of a scan, unless the range rules that out. */
        if (i == row.width && i - first >= design->parameter_count &&
            (i > 1 || design->parameters[0].min > 0 || design->parameters[0].max < 0))
            return true;
    }
    return false;
}

static void guess_columns(struct layout *layout, struct reader *reader, const char *text,
                          const char *path)
{
    if (csv_comment(text))
        text_add(reader->warnings, "no comment in ensemble.file is a header, so the parameters' "
                                   "ranges decide its columns\n");
    const int count = settings_of(reader)->design.parameter_count;
    find_delimiter(layout, count, 0);
    layout->index = layout->width > count ? ROW_NUMBERS : NO_INDEX;
    for (int j = 0; j < count; j++) layout->column[j] = j + (layout->width > count);
    if (layout->width != count && layout->width != count + 1)
        input_errors_add(
            &reader->input_errors,
            "%s: row %d: has %d columns for %d parameter%s; add a header that names them", path,
            layout->row, layout->width, count, count > 1 ? "s" : "");
}

bool layout_find(struct layout *layout, struct reader *reader, const char *text, const char *path)
{
    const struct design *design = &settings_of(reader)->design;
    const size_t before = reader->input_errors.length;
    const struct header header = find_header(design, text);
    *layout = (struct layout){
        .body = text, .body_row = 1, .has_header = header.named == design->parameter_count};
    find_data(layout, text, 1);
    /* A comment above plain numbers may mention a parameter without being their header. */
    const bool plain = holds_members(design, layout->data, false);
    if (plain && header.is_prose) {
        struct row words;
        split_header(&words, header.line, header.delimiter);
        find_delimiter(layout, words.width, 0);
        layout->has_header &= layout->width == words.width;
    }
    if (layout->has_header)
        read_header(layout, reader, header, path);
    else if (is_numbered_header(design, layout->data))
        input_errors_add(&reader->input_errors,
                         "%s: row %d: could be a member, or the header 0, 1... that pandas gives "
                         "to columns without names; begin the file with a header of the "
                         "parameters' names, and keep that row only if it is a member",
                         path, layout->row);
    else if (plain && (!header.named || header.is_prose))
        guess_columns(layout, reader, text, path);
    else if (*layout->data)
        complain_missing(reader,
                         header.named && !header.is_prose
                             ? header
                             : (struct header){layout->data, .row = layout->row},
                         path);
    if (!*layout->data)
        input_errors_add(
            &reader->input_errors,
            "%s: has no members; give a row of numbers for each, and start none with # "
            "or %%, which make a comment",
            path);
    else if (layout->width > MAX_COLUMNS)
        input_errors_add(&reader->input_errors,
                         "%s: has over %d columns; remove those that are no parameters", path,
                         MAX_COLUMNS);
    return reader->input_errors.length == before && !input_errors_full(&reader->input_errors);
}

bool layout_is_contradicted(const struct layout *layout, const struct design *design,
                            const char *comment)
{
    const struct header header = as_header(design, comment, 0);
    if (!layout->has_header || header.named < design->parameter_count || header.is_prose)
        return false;
    struct row names;
    split_header(&names, comment, header.delimiter);
    const int shift = layout->index == ROW_NUMBERS;
    for (int i = 0; i < kept(names.width); i++) {
        const int j = parameter_of(design, names.cells[i]);
        if (j >= 0 && layout->column[j] != i + shift) return true;
    }
    return false;
}
