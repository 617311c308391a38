#include "sensitivity.h"

#include <stdlib.h>

enum { FITTED_MEMBERS = 2048, FITTED_FUNCTIONS = 200, FITTED_DEGREE = 8 };

#define MAX_UNEXPLAINED 0.05
/* A standard deviation below this fraction of the mean is rounding error. */
#define ROUNDING 1e-12

/* Two values of a parameter cannot show a curve, so the fit would miss its share unnoticed. */
static bool has_three_values(struct ensemble ensemble, int parameter)
{
    const double first = ensemble_value(ensemble, 0, parameter);
    double second = first;
    for (int64_t s = 1; s < ensemble.count; s++) {
        const double value = ensemble_value(ensemble, s, parameter);
        if (value != first && second != first && value != second) return true;
        if (value != first) second = value;
    }
    return ensemble.design->parameters[parameter].min == ensemble.design->parameters[parameter].max;
}

/* The mean over the members of a product of two parameters' polynomials, each scaled to a variance
 * of 1. */
static double mean_product(const struct polynomials *p, struct ensemble ensemble,
                           const int parameters[2], const int orders[2])
{
    double sum = 0;
    for (int64_t s = 0; s < ensemble.count; s++) {
        double product = 1;
        for (int k = 0; k < 2; k++) {
            const struct family *f = &p->families[parameters[k]];
            const double x = ensemble_coordinate(ensemble, s, parameters[k]),
                         values[] = {1, f->along[0] * x,
                                     f->along[1] * x * f->along[0] * x - f->back[1]};
            product *= values[orders[k]] / sqrt(f->square[orders[k]]);
        }
        sum += product;
    }
    return sum / (double)ensemble.count;
}

/* The indices are of the case's distributions, but a file's members may come from others. If they
 * do not, every product of the first two polynomials has a mean of 0, but for the noise of
 * sampling. */
static bool is_representative(const struct polynomials *p, struct ensemble ensemble)
{
    const struct design *design = ensemble.design;
    const double slack = 0.05 + 3.5 / sqrt((double)ensemble.count);
    bool sound = !design->weights;
    for (int j = 0; j < p->parameters; j++) {
        sound &= has_three_values(ensemble, j);
        for (int k = 0; design->listed && k <= j; k++)
            for (int n = 0; n < 4; n++)
                if (design->parameters[j].min < design->parameters[j].max &&
                    design->parameters[k].min < design->parameters[k].max)
                    sound &= fabs(mean_product(p, ensemble, (int[]){j, k},
                                               (int[]){1 + n % 2, k == j ? 0 : 1 + n / 2})) < slack;
    }
    return sound;
}

/* The number of functions to fit: all those up to the highest total degree that leaves three
 * members for each, and at least the linear ones. */
static int64_t function_count(const struct polynomials *p, int64_t members)
{
    int64_t count = 1 + p->parameters;
    for (int64_t k = count;
         k < p->count && 3 * k <= members && p->functions[k - 1].degree <= FITTED_DEGREE; k++)
        if (p->functions[k].degree > p->functions[k - 1].degree) count = k;
    return count;
}

struct sensitivity sensitivity_create(struct arena *arena, struct ensemble ensemble)
{
    struct sensitivity s = {.polynomials = polynomials_create(
                                arena, ensemble.design->parameter_count, FITTED_FUNCTIONS)};
    const struct ensemble fitted = representatives(arena, ensemble, FITTED_MEMBERS, &s.members);
    const int64_t functions = function_count(&s.polynomials, fitted.count);
    s.regression = regression_create(arena, fitted.count, functions);
    s.data = arena_host_matrix(arena, fitted.count, 1);
    s.projection = arena_host_matrix(arena, functions, 1);
    s.coefficients = arena_host_matrix(arena, functions, 1);
    if (!arena_ready(arena)) return s;
    polynomials_weigh(&s.polynomials, ensemble.design);
    s.representative = is_representative(&s.polynomials, fitted);
    polynomials_fill(&s.polynomials, fitted, s.regression.values);
    while (s.regression.count < functions) regression_add(&s.regression);
    return s;
}

double sensitivity_doubles(int64_t members)
{
    return 2.5 * (double)min64(members, FITTED_MEMBERS) *
           (double)min64(members / 3 + MAX_PARAMETERS, FITTED_FUNCTIONS);
}

/* Finds Sobol's indices from the variance of the fit, which is a sum over its
 * orthogonal functions. */
static void apportion(const struct sensitivity *s, struct indices *indices)
{
    const struct function *functions = s->polynomials.functions;
    double variance = 0;
    for (int k = 1; k < s->coefficients.rows; k++) {
        double own = pow(AT(s->coefficients, k, 0), 2);
        for (int f = k; f; f = functions[f].parent)
            own *= s->polynomials.families[functions[f].parameter].square[functions[f].order];
        for (int f = k; f; f = functions[f].parent) indices->total[functions[f].parameter] += own;
        if (!functions[k].parent) indices->first_order[functions[k].parameter] += own;
        variance += own;
    }
    for (int j = 0; variance > 0 && j < s->polynomials.parameters; j++) {
        indices->first_order[j] /= variance;
        indices->total[j] /= variance;
    }
}

struct indices sensitivity_of(const struct sensitivity *s, const double *values)
{
    const struct regression *r = &s->regression;
    const int64_t count = s->data.rows;
    struct indices indices = {.unexplained = 1};
    double mean = 0, squares = 0, missed = 0;
    for (int64_t i = 0; i < count; i++) mean += values[s->members[i]] / (double)count;
    for (int64_t i = 0; i < count; i++)
        squares += pow(AT(s->data, i, 0) = values[s->members[i]] - mean, 2);
    if (!(sqrt(squares / (double)count) > ROUNDING * fabs(mean))) return indices;
    host_product(s->projection, 0, 1, r->q, true, s->data);
    host_product(s->data, 1, -1, r->q, false, s->projection);
    host_product(s->coefficients, 0, 1, r->map, false, s->projection);
    for (int64_t i = 0; i < count; i++)
        missed +=
            r->leverage[i] < 1 - 1e-9 ? pow(AT(s->data, i, 0) / (1 - r->leverage[i]), 2) : squares;
    apportion(s, &indices);
    indices.unexplained = fmin(1, missed / squares);
    indices.reliable = s->representative && indices.unexplained <= MAX_UNEXPLAINED;
    return indices;
}
