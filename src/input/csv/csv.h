/* The rows and cells of delimited text, with RFC 4180's quotes. */
#ifndef PICROM_CSV_H
#define PICROM_CSV_H

#include <stdbool.h>
#include <stddef.h>

enum { MAX_COLUMNS = 256 };

/* In the order of preference. A space stands for any run of blanks. */
#define DELIMITERS ";\t|, "

/* Without its quotes and the blanks around it. */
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

/* What follows the # or % that starts a comment; NULL if the line is none. */
const char *csv_comment(const char *line);
/* Whether the line has nothing but delimiters and blanks. */
bool csv_is_empty(const char *line);
const char *csv_next_line(const char *line);

/* How much of it a message shows. */
int cell_shown(struct cell cell);
/* The decimal mark that the cell has, or 0. */
char cell_point(struct cell cell);
/* With either mark; NaN if it is no number. */
double cell_number(struct cell cell);

#endif
