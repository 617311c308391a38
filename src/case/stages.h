/* The stages of case_resolve. */
#ifndef PICROM_STAGES_H
#define PICROM_STAGES_H

#include "case.h"
#include "keys.h"

/* Every reader in this folder is the first field of one of these. */
struct case_reader {
    struct reader reader;
    const picrom_case *document;
    struct settings *settings;
    bool lacks_cells;                        /* they are nominal */
    bool from_file;                          /* the members come from a CSV file */
    int32_t *rows;                           /* each member's row in that file */
    unsigned used;                           /* a bit for each parameter that an expression uses */
    struct phrase solver_keys[SOLVER_COUNT]; /* a key of each solver that the case states, if any */
};

static inline struct case_reader *case_reader_of(const struct reader *reader)
{
    return (struct case_reader *)reader;
}
static inline struct settings *settings_of(const struct reader *reader)
{
    return case_reader_of(reader)->settings;
}

/* Starts a reader on empty settings, and frees what it holds but for its input errors. */
struct case_reader case_reader_open(const picrom_case *document, struct settings *settings,
                                    struct text *warnings, picrom_error *stop);
void case_reader_close(struct case_reader *reader);

/* Reports unknown and repeated keys, and sections that are not objects. */
void check_names(struct reader *reader);

/* Reads each key into the settings, and checks its type and range. */
void read_values(struct reader *reader);

/* These check what involves several keys, skipping keys that already have an error. They also fill
 * in the settings that follow from the keys. */
void check_species(struct reader *reader);
void check_quantity_formulas(struct reader *reader);
void check_ensemble(struct reader *reader);
void check_physics(struct reader *reader);
void check_schedule(struct reader *reader);
void check_output(struct reader *reader);
void check_quantities(struct reader *reader);

/* Until choose_numerics(), a mesh that is left to picrom has these cells. */
enum { NOMINAL_CELLS = 64 };

/* Settles the solver and the time between outputs, and gives the open parts of the resolution
 * their coarsest values. */
void choose_numerics(struct reader *reader);

/* Finds the scales of a valid plasma. */
void find_scales(struct reader *reader);

/* From those, it gives the velocity bins a range if the case leaves that out. */
void settle_bins(struct reader *reader);

/* The path of a file that the case names, which is relative to the case. It has 2 * PATH_SIZE
 * bytes. */
void locate_file(struct reader *reader, const char *name, char *path);

/* A checked member's name in a message, such as "member 7 (mu = 25, Ti = 0.05)". */
struct phrase member_name(const struct reader *reader, int64_t k);

/* What is wrong with these particles, or an empty phrase. */
struct phrase given_fault(struct given given);

#endif
