/* The rows and cells of delimited text, with RFC 4180's quotes. */
#ifndef PICROM_CSV_H
#define PICROM_CSV_H

#include <stdbool.h>
#include <stddef.h>

enum { MAX_COLUMNS = 256 };

/* The delimiters, in order of preference. A space stands for any run of blanks. */
#define DELIMITERS ";\t|, "

/* The text of a cell, without its quotes and the blanks around it. */
struct cell {
    const char *start;
    size_t length;
};

struct row {
    int count; /* over MAX_COLUMNS if not all are kept */
    int width; /* without the empty cells at the end */
    struct cell cells[MAX_COLUMNS];
    const char *next;
};

void csv_split(struct row *row, const char *line, char delimiter);

/* Returns what follows the # or % that starts a comment, or NULL if the line is no comment. */
const char *csv_comment(const char *line);
/* Whether the line has nothing but delimiters and blanks. */
bool csv_is_empty(const char *line);
const char *csv_next_line(const char *line);

/* The number of the cell's bytes that a message should quote. */
int cell_shown(struct cell cell);
/* The decimal mark that the cell has, or 0. */
char cell_point(struct cell cell);
/* The cell's value, read with a decimal point or comma; NaN if it is not a number. */
double cell_number(struct cell cell);

#endif
