/* The largest acceptable errors of a case, by the name of a column or a quantity. */
#ifndef PICROM_TOLERANCE_H
#define PICROM_TOLERANCE_H

#include "base/report.h"
#include "ensemble/ensemble.h"

enum { MAX_TOLERANCES = 64 };

#define USUAL_TOLERANCE 0.01

struct tolerances {
    /* How the case gives them. A number is for the field energy, and a default is unset. */
    enum { TOLERANCE_UNSET, TOLERANCE_NUMBER, TOLERANCE_OBJECT } form;
    int count;
    struct tolerance {
        char name[NAME_SIZE];
        double value;
    } list[MAX_TOLERANCES];
};

/* Makes `value` the one tolerance, which is the field energy's. */
void tolerances_set(struct tolerances *tolerances, double value);
void tolerances_add(struct tolerances *tolerances, const char *name, double value);
/* Infinite if that output has none. */
double tolerance_of(const struct tolerances *tolerances, const char *name);
/* Whether the case itself gives that output one. */
bool tolerance_names(const struct tolerances *tolerances, const char *name);
/* A number or an object, as in a case; NULL if memory ran out. */
cJSON *tolerances_json(const struct tolerances *tolerances);
/* Adds words such as "0.01", or "0.02 for mode1 and 0.05 for frequency". */
void tolerances_describe(const struct tolerances *tolerances, struct text *text);

#endif
