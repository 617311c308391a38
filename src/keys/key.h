/* A key of a case. The case, each solver and each model have a table of them, which ends with a
 * NULL path. All reading, writing and documentation of keys follows from those tables. */
#ifndef PICROM_KEY_H
#define PICROM_KEY_H

#include "reader.h"

#include <stddef.h>

enum { PATH_SIZE = 4096 };

/* What a numeric key holds when it is given as a word. */
enum { AUTO = -1, ALL = -2 };

enum key_type {
    KEY_NAME,       /* char[NAME_SIZE] */
    KEY_PATH,       /* char[PATH_SIZE] */
    KEY_FORMULA,    /* char[LONGEST_FORMULA + 1]: its text, which the key's owner reads */
    KEY_FLAG,       /* bool */
    KEY_CHOICE,     /* int64_t: the place among `words` */
    KEY_COUNT,      /* int64_t, or AUTO or ALL if among `words` */
    KEY_REAL,       /* double, or AUTO likewise */
    KEY_EXPRESSION, /* struct expression */
    KEY_REALS,      /* struct number_list */
    KEY_COUNTS,     /* struct number_list, of whole numbers */
    KEY_RANGE,      /* struct range */
    KEY_MEMBERS,    /* struct member_counts */
    KEY_TOLERANCES, /* struct tolerances */
    KEY_LIST,       /* an array of structs, whose keys follow with a "*" for the item */
    KEY_PARAMETERS  /* an object; its items' keys follow in the same way */
};

/* Both ends are 0 if the case leaves it empty. */
struct range {
    double low, high;
};
static inline bool is_stated(struct range range) { return range.low < range.high; }

struct key {
    const char *path;
    size_t offset;        /* in its table's struct, or in the item that "*" stands for */
    size_t stride;        /* if set, the items' values are an array in the table's struct instead */
    const char *fallback; /* JSON; NULL if the key is required */
    const char *paper;    /* the default under the preset "paper"; NULL if the same */
    const char *former;   /* an earlier default, which a run that began with it keeps */
    bool is_chosen;       /* picrom settles its "auto", and a resumed run keeps that value */
    /* If set, this gives the default as JSON, from the keys before it. `options` is its table's. */
    const char *(*choose_default)(const struct key *, const struct reader *, const void *options);
    const char *alternative, *alternative_if; /* such a default and its condition, for the manual */
    const char *help;
    double min, max;
    enum key_type type;
    bool above_min, below_max; /* the bound itself is out of range */
    const char *words;
    const char *variable;           /* that an expression's formula may use beside the parameters */
    size_t item_size, count_offset; /* of a list; its count lies beside it, and is an int */
    const char *shorthand; /* of a list: the key that an item stands for if it is a mere string */
    /* The first two conditions are on a parameter's distribution, and the others on the plasma. */
    enum { ALWAYS, IF_RANGED, IF_NORMAL, IF_NO_SPECIES, IF_LOADED, IF_UNITS, IF_BOLTZMANN } only;
    const char *excused_by; /* other keys, any of which makes this required one optional */

    /* These are set when the tables are joined. */
    size_t options;     /* where its table's struct lies in the settings */
    const char *solver; /* the one that it belongs to, if any */
};

/* These fill a row of a table. */
#define ENTRY(name, owner, field, kind, json, about)                                             \
    .path = (name), .offset = offsetof(struct owner, field), .type = (kind), .fallback = (json), \
    .help = (about)
#define WORD(word) "\"" #word "\""
#define RANGE(low, high) .min = (low), .max = (high)
#define ANY_NUMBER RANGE(-INFINITY, INFINITY)
#define POSITIVE RANGE(0, INFINITY), .above_min = true

/* Room for the struct of any table of a solver or a model. */
union options {
    max_align_t alignment;
    char bytes[8192];
};

bool key_in_range(const struct key *key, double value);

/* What the key accepts, such as: a whole number from 1 to 32, or "auto" */
struct phrase key_accepts(const struct key *key);

/* The rest of its path, if it is a key of the list's own items; otherwise NULL. A NULL list stands
 * for the case itself. */
const char *key_within(const struct key *key, const struct key *list);

#endif
