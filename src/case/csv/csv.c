#include "csv.h"

#include "base/encoding.h"

#include <ctype.h>
#include <string.h>

static const char *skip_blanks(const char *c, char delimiter)
{
    while (blank_length(c) && (*c != delimiter || delimiter == ' ')) c += blank_length(c);
    return c;
}

static bool ends_cell(const char *c, char delimiter)
{
    return !*c || *c == '\n' || *c == delimiter || (delimiter == ' ' && blank_length(c));
}

/* Finds the quote that closes a cell, which may span lines. Returns NULL if the opening quote is
 * only an ordinary character of the cell. */
static const char *closing_quote(const char *open, char delimiter)
{
    const char *c = open + 1;
    while (*c && (*c != '"' || c[1] == '"')) c += 1 + (*c == '"');
    return *c && ends_cell(delimiter == ' ' ? c + 1 : skip_blanks(c + 1, delimiter), delimiter)
               ? c
               : NULL;
}

/* Returns where the cell ends. */
static const char *read_cell(struct cell *cell, const char *c, char delimiter)
{
    const char *close = *c == '"' ? closing_quote(c, delimiter) : NULL;
    if (close) c = skip_blanks(c + 1, 0);
    *cell = (struct cell){c, 0};
    while (close ? c < close : !ends_cell(c, delimiter)) {
        const int blank = blank_length(c);
        c += blank ? blank : 1;
        if (!blank) cell->length = (size_t)(c - cell->start);
    }
    return close ? close + 1 : c;
}

void csv_split(struct row *row, const char *line, char delimiter)
{
    row->count = row->width = 0;
    for (;; line += delimiter != ' ') {
        struct cell cell;
        line = skip_blanks(read_cell(&cell, skip_blanks(line, delimiter), delimiter), delimiter);
        if (row->count < MAX_COLUMNS) row->cells[row->count] = cell;
        row->count++;
        if (cell.length) row->width = row->count;
        if (!*line || *line == '\n') break;
    }
    row->next = line + (*line == '\n');
}

const char *csv_comment(const char *line)
{
    line = skip_blanks(line, 0);
    if (*line != '#' && *line != '%') return NULL;
    /* A spreadsheet's #N/A or #DIV/0! is a bad cell, whose row must not go missing. */
    const char *c = line + 1;
    while (!ends_cell(c, ' ') && !strchr(DELIMITERS, *c) && !islower((unsigned char)*c)) c++;
    if (*line == '#' && isupper((unsigned char)line[1]) && !islower((unsigned char)*c)) return NULL;
    while (*line == '#' || *line == '%') line++;
    return line;
}

bool csv_is_empty(const char *line)
{
    while (*(line = skip_blanks(line, 0)) && strchr(DELIMITERS "\"", *line)) line++;
    return !*line || *line == '\n';
}

const char *csv_next_line(const char *line)
{
    line += strcspn(line, "\n");
    return *line ? line + 1 : line;
}

int cell_shown(struct cell cell)
{
    size_t shown = 0;
    while (shown < cell.length && cell.start[shown] != '\n' &&
           (shown < 40 || (cell.start[shown] & 0xc0) == 0x80))
        shown++;
    return (int)shown;
}

char cell_point(struct cell cell)
{
    if (memchr(cell.start, ',', cell.length)) return ',';
    return memchr(cell.start, '.', cell.length) ? '.' : 0;
}

double cell_number(struct cell cell)
{
    return spelt_number(cell.start, cell.length, cell_point(cell) == ',' ? ',' : '.');
}
