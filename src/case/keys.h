/* The one table behind reading a case, writing it back and `picrom keys`. */
#ifndef PICROM_KEYS_H
#define PICROM_KEYS_H

#include "settings.h"

#include <stddef.h>

enum key_type {
    KEY_NAME,       /* char[NAME_SIZE] */
    KEY_PATH,       /* char[PATH_SIZE] */
    KEY_FLAG,       /* bool */
    KEY_CHOICE,     /* int64_t: the place among `words` */
    KEY_COUNT,      /* int64_t, or AUTO or ALL if among `words` */
    KEY_REAL,       /* double, or AUTO likewise */
    KEY_EXPRESSION, /* struct expression */
    KEY_REALS,      /* struct number_list */
    KEY_COUNTS,     /* struct number_list, of whole numbers */
    KEY_MEMBERS,    /* struct member_counts */
    KEY_TOLERANCES, /* struct tolerances */
    KEY_LIST,       /* an array of structs, whose keys follow with a "*" for the item */
    KEY_PARAMETERS  /* an object; its items' keys follow in the same way */
};

struct key {
    const char *path;
    size_t offset;        /* in the settings, or in the beam or parameter that "*" stands for */
    const char *fallback; /* JSON; NULL if the key is required */
    const char *paper;    /* the default under the preset "paper"; NULL if the same */
    const char *growing;  /* the default if the rank grows; NULL if the same */
    const char *former;   /* an earlier default, which a run that began with it keeps */
    const char *help;
    double min, max;
    enum key_type type;
    bool above_min, below_max; /* the bound itself is out of range */
    const char *words;
    const char *variable;           /* that an expression's formula may use beside the parameters */
    size_t item_size, count_offset; /* of a list; its count lies beside it, and is an int */
    const char *shorthand; /* of a list: the key that an item stands for if it is a mere string */
    /* The first two conditions are on a parameter's distribution, and the others on the plasma. */
    enum { ALWAYS, IF_RANGED, IF_NORMAL, IF_NO_SPECIES, IF_LOADED, IF_UNITS } only;
    const char *excused_by; /* other keys, any of which makes this required one optional */
};

/* The table of all keys, which ends with a NULL path. */
extern const struct key keys[];

const struct key *key_find(const char *path);
/* Whether the key has a meaning in these settings; `item` is the beam, parameter or the like that
 * its last "*" stands for. */
bool key_applies(const struct key *key, const struct settings *settings, const void *item);
/* The rest of its path, if it is a key of the list's own items; otherwise NULL. A NULL list stands
 * for the case itself. */
const char *key_within(const struct key *key, const struct key *list);
bool key_in_range(const struct key *key, double value);

struct phrase {
    char text[256];
};

/* What the key accepts, such as: a whole number from 1 to 32, or "auto" */
struct phrase key_accepts(const struct key *key);

/* The path of a key of one item of the list at `list_path`. */
struct phrase path_within(const char *list_path, const char *item, const char *rest);

/* Visits every key that applies, each list before its items, with its place in the settings. */
typedef void key_visitor(void *context, const struct key *key, const char *path, const void *field);
void keys_visit(const struct settings *settings, key_visitor *visit, void *context);

#endif
