#include "members.h"

#include "members_layout.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* The relative amounts by which a member may lie outside its range: ROUNDING for floating-point
 * error, as from numpy.arange, and PRINTING for values that were printed with six digits. */
#define ROUNDING 1e-12
#define PRINTING 5e-6

/* The kinds of rows that may have been misread. Each gives one warning. */
enum { COMMENTED_MEMBER, SUMMARY_ROW, SECOND_HEADER, DOUBTS };
static const char *const doubts[DOUBTS] = {
    "passed over as a comment, though the cells are a member's; to solve it, remove its # or %",
    "solved as a member, though it looks like a summary of the others; if it is one, remove it",
    "taken as more of the header, and not as a member; if it is one, fill in its first cell"};

struct sheet {
    struct reader *reader;
    const char *path;
    struct layout layout;
    int32_t row; /* the row being read */
    int64_t room;
    char point;          /* the decimal mark so far */
    bool comma_is_plain; /* some number shows that its comma separates no thousands */
    double first_index;
    double sums[MAX_PARAMETERS];  /* over the members so far */
    struct text doubtful[DOUBTS]; /* the first few rows of each kind */
};

static void complain_cell(const struct sheet *sheet, int column, struct cell cell, const char *what)
{
    input_errors_add(&sheet->reader->input_errors, "%s: row %d, column %d: \"%.*s\" %s",
                     sheet->path, sheet->row, column + 1, cell_shown(cell), cell.start, what);
}

static void doubt(struct sheet *sheet, int kind)
{
    struct text *rows = &sheet->doubtful[kind];
    if (rows->length < 40)
        text_add(rows, "%s%d", rows->length ? ", " : "", sheet->row);
    else
        text_add_once(rows, " and more");
}

static bool has_members_cells(const struct sheet *sheet, const char *line)
{
    const struct layout *layout = &sheet->layout;
    struct row row;
    csv_split(&row, line, layout->delimiter);
    bool numeric = row.count >= layout->width && row.width <= layout->width;
    for (int j = 0; j < settings_of(sheet->reader)->design.parameter_count && numeric; j++)
        numeric = !isnan(cell_number(row.cells[layout->column[j]]));
    return numeric;
}

/* Whether the member just read is the sum of all before it and comes last, or is their mean and
 * has a label. In 1, 2, 3 the last is the sum by chance. */
static bool is_summary(const struct sheet *sheet, const struct row *row, const double *values)
{
    const struct design *design = &settings_of(sheet->reader)->design;
    const double before = (double)design->members - 1;
    bool is_sum = before > 2 && !row->next[strspn(row->next, DELIMITERS "\n")] && values[0] != 0,
         is_mean = before > 1 && row->cells[0].length && isnan(cell_number(row->cells[0]));
    for (int j = 0; j < design->parameter_count; j++) {
        const double slack = 1e-5 * fabs(sheet->sums[j]);
        is_sum &= fabs(values[j] - sheet->sums[j]) <= slack;
        is_mean &= fabs(before * values[j] - sheet->sums[j]) <= slack;
    }
    return is_sum || is_mean;
}

static bool could_be_thousands(struct cell cell)
{
    const char *digits = cell.start + (*cell.start == '-'),
               *comma = memchr(cell.start, ',', cell.length);
    return *digits != '0' && comma > digits && comma <= digits + 3 &&
           comma + 4 == cell.start + cell.length;
}

static double read_number(struct sheet *sheet, const struct row *row, int column)
{
    const struct cell cell = row->cells[column];
    const double value = cell_number(cell);
    const char point = cell_point(cell);
    if (!isfinite(value)) {
        complain_cell(sheet, column, cell,
                      "is not a finite number; write one such as 0.5, or remove the row");
    } else if (point && sheet->point && point != sheet->point) {
        complain_cell(sheet, column, cell,
                      "has another decimal mark than the numbers before it; use one mark, and no "
                      "separator for thousands");
    } else if (point) {
        sheet->point = point;
        sheet->comma_is_plain |= point == ',' && !could_be_thousands(cell);
    }
    return value;
}

static void check_index(struct sheet *sheet, struct cell cell, int64_t member)
{
    const double index = cell_number(cell);
    if (!member) sheet->first_index = index == 1;
    if (sheet->layout.index == ANY_NUMBERS && isnan(index))
        complain_cell(sheet, 0, cell,
                      "is no number, unlike the index above it; remove the row if it is no member");
    else if (sheet->layout.index == ROW_NUMBERS && index != sheet->first_index + (double)member) {
        complain_cell(sheet, 0, cell,
                      "does not count the rows, and its column is one too many; give every column "
                      "a name in a header");
        sheet->layout.index = NO_INDEX;
    }
}

static bool make_room(struct sheet *sheet)
{
    struct reader *reader = sheet->reader;
    struct design *design = &settings_of(reader)->design;
    if (design->members == MAX_MEMBERS) {
        input_errors_add(&reader->input_errors, "%s: has over %d members; split it", sheet->path,
                         MAX_MEMBERS);
        return false;
    }
    if (design->members < sheet->room) return true;
    sheet->room += sheet->room / 2 + 1024;
    double *listed =
        realloc(design->listed, (size_t)(sheet->room * design->parameter_count) * sizeof *listed);
    int32_t *rows = realloc(case_reader_of(reader)->rows, (size_t)sheet->room * sizeof *rows);
    if (listed) design->listed = listed;
    if (rows) case_reader_of(reader)->rows = rows;
    if (listed && rows) return true;
    input_errors_add(&reader->input_errors,
                     "%s: out of memory at row %d; shorten it, or allow more memory", sheet->path,
                     sheet->row);
    reader->input_errors.failed = true;
    return false;
}

/* Skips the next row and returns true, unless that row holds a member. */
static bool pass_over(struct sheet *sheet, struct row *row)
{
    const struct layout *layout = &sheet->layout;
    if (csv_comment(row->next) || csv_is_empty(row->next)) {
        /* The # or % may be part of a label, or a whole one. */
        const char *comment = csv_comment(row->next);
        if (comment && (has_members_cells(sheet, row->next) || has_members_cells(sheet, comment)))
            doubt(sheet, COMMENTED_MEMBER);
        if (row->next > layout->data &&
            layout_is_contradicted(layout, &settings_of(sheet->reader)->design, row->next))
            input_errors_add(
                &sheet->reader->input_errors,
                "%s: row %d: is a second header, with the columns in another order; give "
                "all rows one order",
                sheet->path, sheet->row);
        row->next = csv_next_line(row->next);
        return true;
    }
    if (row->next >= layout->data) return false;
    doubt(sheet, SECOND_HEADER);
    csv_split(row, row->next, layout->delimiter);
    return true;
}

static void read_rows(struct sheet *sheet)
{
    struct reader *reader = sheet->reader;
    struct design *design = &settings_of(reader)->design;
    const struct layout *layout = &sheet->layout;
    const double length = (double)strlen(layout->body);
    struct row row = {.next = layout->body};
    for (sheet->row = layout->body_row; *row.next && !input_errors_full(&reader->input_errors);
         sheet->row++) {
        if (sheet->row % 4096 == 0 &&
            !listener_lets_go_on(reader->listener, "ensemble.file",
                                 (double)(row.next - layout->body) / length, reader->stop))
            return;
        if (pass_over(sheet, &row)) continue;
        if (!make_room(sheet)) return;
        const int64_t member = design->members++;
        case_reader_of(reader)->rows[member] = sheet->row;
        csv_split(&row, row.next, layout->delimiter);
        if (row.count < layout->width || row.width > layout->width) {
            input_errors_add(
                &reader->input_errors, "%s: row %d, column %d: the row has %d cell%s, not %d; %s",
                sheet->path, sheet->row,
                (row.width < layout->width ? row.count : layout->width) + 1, row.width,
                row.width == 1 ? "" : "s", layout->width,
                row.width < layout->width
                    ? "fill it in, or remove it"
                    : "remove the rest, and if commas part the cells write decimals with a point");
            continue;
        }
        if (layout->index) check_index(sheet, row.cells[0], member);
        double *values = design->listed + member * design->parameter_count;
        for (int j = 0; j < design->parameter_count; j++)
            values[j] = read_number(sheet, &row, layout->column[j]);
        if (is_summary(sheet, &row, values)) doubt(sheet, SUMMARY_ROW);
        for (int j = 0; j < design->parameter_count; j++) sheet->sums[j] += values[j];
    }
}

/* How far a value may lie beyond this end of its range: the rounding to six digits or six decimals,
 * but never so much that a narrow range loses its meaning. */
static double slack_of(const struct parameter *p, double end)
{
    const double width = p->max - p->min;
    return fmax(ROUNDING * fabs(end), isnan(width)
                                          ? PRINTING * fabs(end)
                                          : fmin(PRINTING * fmax(fabs(end), 0.1), 1e-3 * width));
}

/* An end that the case leaves open is NaN, which rules nothing out. */
static bool admits(const struct parameter *p, double value)
{
    return !(value < p->min - slack_of(p, p->min)) && !(value > p->max + slack_of(p, p->max)) &&
           (p->distribution != LOG_UNIFORM || value > 0);
}

/* Finds for each parameter the one column that its range admits once the other parameters have
 * theirs. This succeeds exactly if one order of the columns fits. Returns how many parameters still
 * have a choice of columns, or -1 if one has no column. */
static int match_columns(const struct design *design, int *source)
{
    const int count = design->parameter_count;
    unsigned fits[MAX_PARAMETERS], taken = 0;
    for (int j = 0; j < count; j++) {
        fits[j] = (1u << count) - 1;
        for (int64_t i = 0; i < design->members * count; i++)
            if (!admits(&design->parameters[j], design->listed[i])) fits[j] &= ~(1u << i % count);
        source[j] = -1;
    }
    for (int round = 0; round < count; round++)
        for (int j = 0; j < count; j++) {
            const unsigned open = fits[j] & ~taken;
            if (source[j] >= 0 || open & (open - 1)) continue;
            if (!open) return -1;
            source[j] = __builtin_ctz(open);
            taken |= open;
        }
    return count - __builtin_popcount(taken);
}

/* Assigns the columns of a file without a header to the parameters. If no order fits their ranges,
 * the case's order stands, and settle_range() names the bad cells. */
static void order_columns(struct sheet *sheet)
{
    struct design *design = &settings_of(sheet->reader)->design;
    const int count = design->parameter_count;
    int source[MAX_PARAMETERS];
    const int undecided = match_columns(design, source);
    if (undecided > 0) {
        struct text names = {0};
        for (int j = 0; j < count; j++)
            text_add(&names, "%s%s", j ? "," : "", design->parameters[j].name);
        input_errors_add(&sheet->reader->input_errors,
                         "%s: has no header, and the parameters' ranges do not tell the columns "
                         "apart; name them in a first line, such as %s%s",
                         sheet->path, sheet->layout.column[0] ? "member," : "",
                         text_string(&names));
        text_free(&names);
    }
    if (undecided) return;
    for (double *member = design->listed; member < design->listed + design->members * count;
         member += count) {
        double read[MAX_PARAMETERS];
        memcpy(read, member, (size_t)count * sizeof *read);
        for (int j = 0; j < count; j++) member[j] = read[source[j]];
    }
}

static void settle_range(const struct sheet *sheet, int j)
{
    struct design *design = &settings_of(sheet->reader)->design;
    struct parameter *p = &design->parameters[j];
    double low = p->min, high = p->max;
    for (int64_t member = 0; member < design->members; member++) {
        const double value = design->listed[member * design->parameter_count + j];
        low = fmin(low, value);
        high = fmax(high, value);
        if (admits(p, value)) continue;
        input_errors_add(
            &sheet->reader->input_errors,
            "%s: row %d, column %d: %s is outside the range of parameters.%s; mend it, or %s",
            sheet->path, case_reader_of(sheet->reader)->rows[member], sheet->layout.column[j] + 1,
            exact(value).text, p->name,
            p->distribution == UNIFORM
                ? "remove min and max, which then follow the file"
                : "remove its distribution and range, which then follows the file");
        return;
    }
    if (isinf(high - low))
        input_errors_add(&sheet->reader->input_errors,
                         "%s: column %d: the range is too wide for a double; narrow it",
                         sheet->path, sheet->layout.column[j] + 1);
    p->min = low;
    p->max = high;
}

void members_parse(struct reader *reader, const char *text, const char *path)
{
    struct sheet sheet = {.reader = reader, .path = path};
    const size_t before = reader->input_errors.length;
    if (!layout_find(&sheet.layout, reader, text, path)) return;
    read_rows(&sheet);
    for (int kind = 0; kind < DOUBTS; kind++) {
        if (sheet.doubtful[kind].length)
            text_add(reader->warnings, "ensemble.file, row %s: %s\n", sheet.doubtful[kind].data,
                     doubts[kind]);
        reader->input_errors.failed |= sheet.doubtful[kind].failed;
        text_free(&sheet.doubtful[kind]);
    }
    /* Semicolons as delimiters imply decimal commas, but a single column of numbers such as "1,500"
     * has no delimiter to tell by. */
    if (sheet.point == ',' && !sheet.comma_is_plain &&
        (sheet.layout.delimiter != ';' || sheet.layout.width == 1))
        input_errors_add(&reader->input_errors,
                         "%s: its commas could mark decimals or thousands; write decimals with a "
                         "point, and thousands with no separator",
                         path);
    if (reader->input_errors.length == before && !reader->input_errors.failed &&
        !sheet.layout.has_header)
        order_columns(&sheet);
    if (reader->input_errors.length > before || reader->input_errors.failed) return;
    for (int j = 0; j < settings_of(reader)->design.parameter_count; j++) settle_range(&sheet, j);
}
