/* What is measured of each member at each output time. diagnostics.c has the table of these.
 *
 * Their values stand in a matrix on the host, with a row for each member and these columns. */
#ifndef PICROM_DIAGNOSTICS_H
#define PICROM_DIAGNOSTICS_H

#include "solvers/problem.h"

/* The first columns, which are always there. */
enum { FIELD_ENERGY, KINETIC_ENERGY, TOTAL_ENERGY, MOMENTUM, FIRST_MODE };

/* A few fields on the mesh, of which every member's field is a linear combination. */
struct field_basis {
    struct matrix fields;   /* a column each */
    struct matrix products; /* the integral of the product of each pair */
    /* A row for each field, with the cosine and the sine coefficient of each harmonic. */
    struct matrix harmonics;
};

/* What any model can tell of one member, in cell units. */
struct observation {
    const struct problem *problem;
    double cell_width;
    double sums[SUMS + MAX_SPECIES]; /* over its particles; then SUM_VV of each species, if there
                                        are several */
    const struct field_basis *basis;
    const double *coordinates; /* of its field in that basis */
};

/* How a surrogate interpolates a diagnostic between members. */
enum fitting {
    FIT_VALUE,
    FIT_MAGNITUDE, /* the sign of the result is dropped */
    FIT_ROOT,      /* through its square root, which is smoother and keeps an energy positive */
    FIT_ANGLE,     /* a phase, through the real and imaginary parts of its mode */
};

struct diagnostic {
    const char *name;
    /* Computes the value in physical units. `index` picks one of this diagnostic's columns. */
    double (*compute)(const struct observation *, int64_t index);
    enum fitting fitting;
    /* Returns the number of columns, whose names are numbered from 1. It is NULL for a diagnostic
     * with a single, unnumbered column. */
    int64_t (*width)(const struct columns *);
    /* If set, it gives each of those columns a word in place of its number. */
    const char *(*label)(const struct columns *, int64_t index);
};

int64_t diagnostic_count(const struct columns *columns);
struct spelling diagnostic_name(const struct columns *columns, int64_t column);
enum fitting diagnostic_fitting(const struct columns *columns, int64_t column);

/* These return a column, or -1 if there is none such. */
int64_t diagnostic_find(const struct columns *columns, const char *name);
int64_t mode_of_phase(const struct columns *columns, int64_t column);
int64_t phase_of_mode(const struct columns *columns, int64_t column);

/* The column that has a species' kinetic energy. */
static inline int64_t kinetic_energy_of(const struct columns *columns, int64_t species)
{
    return columns->species ? FIRST_MODE + columns->modes + species : KINETIC_ENERGY;
}

/* The outputs of a member are its columns, and then its quantities. */
static inline int64_t output_count(const struct columns *columns,
                                   const struct quantities *quantities)
{
    return diagnostic_count(columns) + quantities->count;
}
struct output_name {
    char text[NAME_SIZE];
};
struct output_name output_name(const struct columns *columns, const struct quantities *quantities,
                               int64_t output);
/* Returns -1 if there is none of that name. */
int64_t output_find(const struct columns *columns, const struct quantities *quantities,
                    const char *name);

/* Allocates a table of diagnostics on the host, with a row of zeros for each member. */
struct matrix diagnostics_table(struct arena *arena, const struct problem *problem,
                                int64_t members);

/* The total energy is a sum of other columns, and so is the kinetic energy of several species. A
 * term is no sum itself. These take any output, and are false for a quantity. */
bool diagnostic_is_sum(const struct columns *columns, int64_t column);
bool diagnostic_is_term(const struct columns *columns, int64_t sum, int64_t column);

/* Makes each energy that is a sum of others their sum, in a row that was fitted column by column.
 */
void diagnostics_add_up(const struct columns *columns, struct matrix table, int64_t member);

/* Fills a member's row of the table. */
void diagnose(const struct observation *observation, struct matrix table, int64_t member);

#endif
