#include "derived.h"

#include <stdio.h>
#include <string.h>

/* Returns the input of that name, -1 if there is none, and -2 if there are two. */
static int find_input(const struct quantities *all, int k, const struct design *design,
                      const char *name)
{
    int input = -1;
    for (int j = 0; j < design->parameter_count; j++)
        if (strcmp(design->parameters[j].name, name) == 0) input = j;
    for (int earlier = 0; earlier < k; earlier++)
        if (strcmp(all->list[earlier].name, name) == 0)
            return input < 0 ? MAX_PARAMETERS + earlier : -2;
    return input;
}

/* To the parser, each name that the formula turns out to use is a parameter. */
bool derived_compile(struct quantities *all, int k, const struct design *design,
                     struct formula **owned, struct formula_fault *fault)
{
    struct quantity *q = &all->list[k];
    struct design names = {0};
    while (!(q->formula = formula_create(q->text, &names, NULL, fault)) && *fault->unknown) {
        const int input = find_input(all, k, design, fault->unknown);
        if (input < 0 || names.parameter_count == MAX_PARAMETERS) {
            snprintf(fault->problem, sizeof fault->problem, "\"%s\" %s", fault->unknown,
                     input == -1 ? "is no parameter and no earlier quantity; list it in "
                                   "\"quantities\" before this one"
                     : input < 0 ? "is both a parameter and a quantity; rename one"
                                 : "is one name too many; split the formula into two quantities");
            return false;
        }
        q->inputs[names.parameter_count] = input;
        memcpy(names.parameters[names.parameter_count++].name, fault->unknown, NAME_SIZE);
    }
    if (!q->formula) return false;
    q->input_count = names.parameter_count;
    q->formula->next = *owned;
    *owned = q->formula;
    return true;
}

/* With the variable `moved` changed by `shift`. */
static double evaluate(const struct quantity *q, const double *parameters, const double *values,
                       int moved, double shift)
{
    double variables[MAX_PARAMETERS];
    for (int i = 0; i < q->input_count; i++) {
        variables[i] =
            input_quantity(q, i) < 0 ? parameters[q->inputs[i]] : values[input_quantity(q, i)];
        if (i == moved) variables[i] += shift;
        if (isnan(variables[i])) return NAN;
    }
    const double value = formula_value(q->formula, variables, 0);
    return isfinite(value) ? value : NAN;
}

void derive_value(const struct quantities *all, int k, const double *parameters, double *values)
{
    if (all->list[k].formula) values[k] = evaluate(&all->list[k], parameters, values, -1, 0);
}

/* Of the k-th quantity, if its variable `moved` goes up or down by `shift`. */
static double mean_change(const struct quantity *q, const double *parameters, const double *values,
                          int k, int moved, double shift)
{
    const double up = fabs(evaluate(q, parameters, values, moved, shift) - values[k]),
                 down = fabs(evaluate(q, parameters, values, moved, -shift) - values[k]);
    return isnan(up + down) ? fmax(up, down) : (up + down) / 2;
}

/* The errors of one member's quantities have common causes, so they are added, and not their
 * squares. */
void derive_error(const struct quantities *all, int k, const double *parameters,
                  const double *values, double *errors)
{
    const struct quantity *q = &all->list[k];
    if (!q->formula) return;
    errors[k] = 0;
    for (int i = 0; i < q->input_count; i++) {
        if (input_quantity(q, i) < 0) continue;
        const double error = errors[input_quantity(q, i)];
        errors[k] += fmax(mean_change(q, parameters, values, k, i, error),
                          mean_change(q, parameters, values, k, i, 2 * error) / 2);
    }
}
