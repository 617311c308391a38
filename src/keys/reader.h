/* What the checks of a case share. Each notes its input errors and carries on. */
#ifndef PICROM_READER_H
#define PICROM_READER_H

#include "base/input_errors.h"
#include "base/json.h"
#include "base/listener.h"
#include "ensemble/ensemble.h"

struct reader {
    const cJSON *json;
    const char *source;
    bool is_papers; /* the case has the preset "paper" */
    struct text input_errors;
    struct text faulted; /* the paths that have an error, each after a newline */
    struct text *warnings;
    const struct design *design;
    struct ensemble members; /* all of them, once a check needs more than the ranges' corners */
    double *values;          /* of those, unless a file lists them */
    struct listener *listener;
    picrom_error *stop; /* gets a request to stop that the listener hears */
};

/* Notes an input error in the key at `path`. */
void complain(struct reader *reader, const char *path, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Whether no error has been noted so far for any path that starts with one of the prefixes, which
 * are given as in "time|mesh". */
bool is_sound(const struct reader *reader, const char *prefixes);

static inline bool is_flawless(const struct reader *reader)
{
    return !reader->input_errors.length && !reader->input_errors.failed && !reader->stop->status;
}

/* Whether the case gives that key, as anything but an empty list or string. */
bool is_given(const struct reader *reader, const char *path);

bool has_word(const struct reader *reader, const char *path, const char *word);

/* The condition of a loop over `count` things, which may be so many that the user stops it. */
bool checks_on(const struct reader *reader, int64_t done, int64_t count);

/* Fills `members`. Returns false if the case's mistakes leave them unknown. */
bool reader_list_members(struct reader *reader);

/* The members that the checks look at, and one of them, whose values may be put into `room`. */
int64_t checked_count(const struct reader *reader);
struct ensemble checked_member(const struct reader *reader, int64_t k, double *room);

/* A few of those that lie far apart, for checks that take long. Their values go to `room`. */
enum { SAMPLED_MEMBERS = 16, SAMPLED_VALUES = SAMPLED_MEMBERS * MAX_PARAMETERS };
struct ensemble checked_sample(const struct reader *reader, double *room);

/* Whether the case gives that key a value of its own, and not "auto". */
bool is_stated_key(const struct reader *reader, const char *path);

struct phrase {
    char text[256];
};

/* Puts `item` in place of the star, so that "plasma.beams.*.drift" becomes
 * "plasma.beams.0.drift". */
struct phrase item_path(const char *pattern, const char *item);

/* The path of a key of one item of the list at `list_path`. */
struct phrase path_within(const char *list_path, const char *item, const char *rest);

/* That of a key of the k-th species, which in the short form of a plasma is the plasma's own. */
struct phrase species_path(const struct reader *reader, int k, const char *rest);

#endif
