/* The one table behind reading a case, writing it back and `picrom keys`. */
#ifndef PICROM_KEYS_H
#define PICROM_KEYS_H

#include "settings.h"

#include <stddef.h>

enum key_type {
    KEY_NAME,      /* char[NAME_SIZE] */
    KEY_PATH,      /* char[PATH_SIZE] */
    KEY_FLAG,      /* bool */
    KEY_CHOICE,    /* int64_t: the place among `words` */
    KEY_COUNT,     /* int64_t, or AUTO or ALL if among `words` */
    KEY_REAL,      /* double, or AUTO likewise */
    KEY_QUANTITY,  /* struct quantity; "auto" is the remainder */
    KEY_REALS,     /* struct number_list */
    KEY_COUNTS,    /* struct number_list, of whole numbers */
    KEY_MEMBERS,   /* struct member_counts */
    KEY_BEAMS,     /* a list; its items' keys follow in the table, with a "*" in their paths */
    KEY_PARAMETERS /* an object; its items' keys follow in the same way */
};

struct key {
    const char *path;
    size_t offset;        /* in the settings, or in the beam or parameter that "*" stands for */
    const char *fallback; /* JSON; NULL if the key is required */
    const char *paper;    /* the default under the preset "paper"; NULL if the same */
    const char *help;
    double min, max;
    enum key_type type;
    bool above_min, below_max; /* the bound itself is out of range */
    const char *words;
    enum { ALWAYS, IF_RANGED, IF_NORMAL } only; /* which parameters have the key */
};

/* The table of all keys, which ends with a NULL path. */
extern const struct key keys[];

const struct key *key_find(const char *path);
/* Whether this beam or parameter has the key. */
bool key_applies(const struct key *key, const void *item);
bool key_in_range(const struct key *key, double value);

struct phrase {
    char text[256];
};

/* What the key accepts, such as: a whole number from 1 to 32, or "auto" */
struct phrase key_accepts(const struct key *key);

#endif
