/* Formulas of the parameters, such as "sqrt(Ti / mu)", which muparser evaluates. */
#ifndef PICROM_FORMULA_H
#define PICROM_FORMULA_H

#include "ensemble.h"

enum { LONGEST_FORMULA = 1000 };

/* It holds its own variables, so only one thread may evaluate it at a time. */
struct formula {
    char text[LONGEST_FORMULA + 1];
    unsigned parameters; /* a bit for each that it uses */
    void *parser;
    double values[MAX_PARAMETERS], variable;
    struct formula *next; /* in its owner's list */
};

struct formula_fault {
    int column; /* from 1; 0 if memory ran out */
    char problem[400];
    char unknown[NAME_SIZE]; /* the name that no parameter has, if that is the problem */
};

struct advice {
    char text[256];
};

/* What to do about a name that no parameter has. `variable` is as below. */
struct advice advice_on_unknown(const struct design *design, const char *name,
                                const char *variable);

/* `variable` is a further name that it may use, such as "t", or NULL. Returns NULL, and fills
 * `fault`, if the text is no formula. */
struct formula *formula_create(const char *text, const struct design *design, const char *variable,
                               struct formula_fault *fault);
/* At these values of the parameters and of the variable. */
double formula_value(struct formula *formula, const double *values, double variable);
/* Destroys the whole list. */
void formula_destroy(struct formula *formula);

#endif
