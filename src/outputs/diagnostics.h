/* What is measured of a member at each output time. diagnostics.c has the table of these.
 *
 * A diagnostic of single numbers is a column, which all members have. Their values stand in a
 * matrix on the host, with a row for each member. A wide diagnostic has a value at each point of an
 * axis, and is kept for the field members. */
#ifndef PICROM_DIAGNOSTICS_H
#define PICROM_DIAGNOSTICS_H

#include "solvers/problem.h"

/* The first columns, which are always there. */
enum { FIELD_ENERGY, KINETIC_ENERGY, TOTAL_ENERGY, MOMENTUM, FIRST_MODE };

/* What every solver and model tells of every member, in physical units. The energies and the
 * momentum are integrals over the box. */
struct moments {
    double field_energy, kinetic_energy, momentum;
    double boltzmann_energy;              /* the free energy of such electrons, if there are any */
    double species_energies[MAX_SPECIES]; /* kinetic; needed only if there are several species */
    /* For K from 1 to the columns' `modes`, the field's coefficients of cos(2 pi K x / length) and
     * then of the sine, in that unit. */
    const double *harmonics;
    double harmonic_unit;
};

/* A member's whole state, which costs far more to read than its moments. */
struct member_view {
    const struct problem *problem;
    int64_t member;
    void *source;
    /* The plasma's own field, without a drive, at the discretisation's `field_points`. */
    void (*field)(const struct member_view *, double *values);
    /* Each species' f(v) in turn, averaged over the box and over each bin. Its integral over v is
     * the species' density. */
    void (*distributions)(const struct member_view *, struct bins, double *values);
};

/* How a surrogate interpolates a diagnostic between members. */
enum fitting {
    FIT_VALUE,
    FIT_MAGNITUDE, /* the sign of the result is dropped */
    FIT_ROOT,      /* through its square root, which is smoother and keeps an energy positive */
    FIT_ANGLE,     /* a phase, through the real and imaginary parts of its mode */
};

/* Its points are the middles of equal parts of a range. */
struct axis {
    const char *name;
    int64_t points;
    double low, high; /* `high` is NaN for the length of the box */
};

struct diagnostic {
    const char *name;
    /* It has one of these two. The first gives the entry `index`, and the second fills all its
     * entries in turn. */
    double (*from_moments)(const struct moments *, int64_t index);
    void (*from_state)(const struct member_view *, double *values);
    enum fitting fitting;
    /* Returns the number of entries, whose names are numbered from 1. It is NULL for a single,
     * unnumbered one. */
    int64_t (*entries)(const struct columns *);
    /* If set, it gives each entry a word in place of its number. */
    const char *(*label)(const struct columns *, int64_t index);
    /* It is wide if this is set, and absent while the axis has no points. */
    struct axis (*axis)(const struct problem *);
    bool is_optional; /* only a run that adds it has it */
    bool keeps_sum;   /* a wide one is a density, so a blend of members must keep its sum */
};

extern const struct diagnostic diagnostic_table[];
extern const int diagnostic_rows;

/* A run's diagnostics, the wide ones too, by name and with commas. A stored run keeps this list. */
struct column_list {
    char text[1024];
};
struct column_list columns_list(const struct columns *columns);

/* Gives the columns those diagnostics, or all if the list is empty. Returns false if it names an
 * unknown one, or lacks the first ones. */
bool columns_take(struct columns *columns, const char *list);

/* Adds an optional diagnostic, unless they have it. */
void columns_add(struct columns *columns, const char *name);
#define BOLTZMANN_ENERGY "boltzmann_energy"

int64_t diagnostic_count(const struct columns *columns);
struct spelling diagnostic_name(const struct columns *columns, int64_t column);
enum fitting diagnostic_fitting(const struct columns *columns, int64_t column);

/* These return a column, or -1 if there is none such. */
int64_t diagnostic_find(const struct columns *columns, const char *name);
int64_t mode_of_phase(const struct columns *columns, int64_t column);
int64_t phase_of_mode(const struct columns *columns, int64_t column);

/* The column that has a species' kinetic energy. */
int64_t kinetic_energy_of(const struct columns *columns, int64_t species);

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

/* Fills the columns of a member's row that follow from its moments. Threads may call it. */
void diagnose(const struct columns *columns, const struct moments *moments, struct matrix table,
              int64_t member);

/* Whether any column is read from the state, and the filling of those for all of a view's problem.
 */
bool has_state_columns(const struct columns *columns);
void diagnose_states(struct member_view view, struct matrix table);

/* ---- Wide diagnostics: a member's values of them are one list, an entry after another ---- */

enum { MAX_WIDE = 32 };

struct wide_entry {
    struct spelling name;
    struct axis axis;
    int64_t first; /* its place in that list */
    bool keeps_sum;
};

/* There are none without field members. */
struct wide_layout {
    int count;
    struct wide_entry entries[MAX_WIDE];
    int64_t size;
};
struct wide_layout wide_layout(const struct problem *problem);

/* Returns -1 if there is no entry of that name. */
int64_t wide_find(const struct problem *problem, const char *name);

void diagnose_wide(const struct member_view *view, double *values);

#endif
