/* The stages of case_resolve. Each notes its input errors and carries on. */
#ifndef PICROM_STAGES_H
#define PICROM_STAGES_H

#include "base/input_errors.h"
#include "case.h"
#include "keys.h"

struct reader {
    const picrom_case *document;
    struct settings *settings;
    struct text input_errors;
    struct text faulted; /* the paths that have an error, each after a newline */
    struct text *warnings;
    bool from_file; /* the members come from a CSV file */
    int32_t *rows;  /* each member's row in that file */
    unsigned used;  /* a bit for each parameter that an expression uses */
    struct ensemble
        members; /* all of them, if the checks need more than the corners of the ranges */
    struct listener *listener;
    picrom_error *stop; /* gets a request to stop that the listener hears */
};

/* Notes an input error in the key at `path`. */
void complain(struct reader *reader, const char *path, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
/* Whether no error has been noted so far for any path that starts with one of the prefixes, which
 * are given as in "time|mesh". */
bool is_sound(const struct reader *reader, const char *prefixes);

/* The condition of a loop over `count` things, which may be so many that the user stops it. */
bool checks_on(const struct reader *reader, int64_t done, int64_t count);

/* Reports unknown and repeated keys, and sections that are not objects. */
void check_names(struct reader *reader);
/* Reads each key into the settings, and checks its type and range. */
void read_values(struct reader *reader);
/* These check what involves several keys, skipping keys that already have an error. They also fill
 * in the settings that follow from the keys. */
void check_species(struct reader *reader);
void check_ensemble(struct reader *reader);
void check_physics(struct reader *reader);
void check_method(struct reader *reader);
void check_output(struct reader *reader);
void check_quantities(struct reader *reader);
/* Warns where the mesh, the step or the particles do not resolve the plasma, which must be
 * valid. */
void check_resolution(struct reader *reader);

/* Whether the case's model has a rank that picrom chooses. The keys up to reduction.rank must have
 * been read. */
bool rank_grows(const struct reader *reader);

/* Puts `item` in place of the star, so that "plasma.beams.*.drift" becomes
 * "plasma.beams.0.drift". */
struct phrase item_path(const char *pattern, const char *item);

/* Whether the case gives that key, as anything but an empty list or string. */
bool is_given(const struct reader *reader, const char *path);
/* The path of a file that the case names, which is relative to the case. It has 2 * PATH_SIZE
 * bytes. */
void locate_file(struct reader *reader, const char *name, char *path);

/* The members that the checks look at, and one of them, whose values may be put into `room`. */
int64_t checked_count(const struct reader *reader);
struct ensemble checked_member(const struct reader *reader, int64_t k, double *room);
/* Its name in a message, such as "member 7 (mu = 25, Ti = 0.05)". */
struct phrase member_name(const struct reader *reader, int64_t k);

/* What is wrong with these particles, or an empty phrase. */
struct phrase given_fault(struct given given);

#endif
