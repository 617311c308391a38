/* Finds the layout of a file of members: its header, delimiter and each parameter's column. */
#ifndef PICROM_MEMBERS_LAYOUT_H
#define PICROM_MEMBERS_LAYOUT_H

#include "case/csv/csv.h"
#include "stages.h"

struct layout {
    const char *data; /* the first member's line, */
    int32_t row;      /* and its number, from 1 */
    const char *body; /* the line after the header, or else the first, */
    int32_t body_row; /* and its number */
    char delimiter;
    int width;                  /* cells in a row */
    int column[MAX_PARAMETERS]; /* from 0; without a header, only a first guess */
    bool has_header;
    /* Whether the first column is an index, and of what kind. An index that the header has no cell
     * for must count the rows. */
    enum { NO_INDEX, ANY_NUMBERS, ROW_NUMBERS } index;
};

/* Returns false after adding an input error. */
bool layout_find(struct layout *layout, struct reader *reader, const char *text, const char *path);

/* Whether a comment among the members is a header that gives the parameters other columns. */
bool layout_is_contradicted(const struct layout *layout, const struct design *design,
                            const char *comment);

#endif
