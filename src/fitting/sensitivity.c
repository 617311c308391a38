#include "sensitivity.h"

#include <stdlib.h>

enum { FITTED_MEMBERS = 2048, FITTED_FUNCTIONS = 200, FITTED_DEGREE = 8 };

#define MAX_UNEXPLAINED 0.05
#define MAX_INDEX_ERROR 0.05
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

/* A grid of n levels tells no degree above n - 1. A symmetric function has only every other degree,
 * so the coarser fit is two lower. */
static void plan_comparison(struct sensitivity *s, const struct design *design)
{
    const struct function *functions = s->polynomials.functions;
    int64_t degree = functions[s->coefficients.rows - 1].degree;
    for (int j = 0; design->kind == DESIGN_GRID && j < design->parameter_count; j++) {
        if (design->parameters[j].min == design->parameters[j].max) continue;
        s->levels = s->levels ? fmin(s->levels, (double)design->grid[j]) : (double)design->grid[j];
        degree = min64(degree, design->grid[j] - 1);
    }
    while (s->coarser < s->coefficients.rows &&
           functions[s->coarser].degree <= max64(1, degree - 2))
        s->coarser++;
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
    plan_comparison(&s, ensemble.design);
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
static void apportion(const struct sensitivity *s, int64_t count, struct indices *indices)
{
    const struct matrix coefficients = rows_of(s->coefficients, 0, count);
    host_product(coefficients, 0, 1, corner(s->regression.map, count, count), false,
                 rows_of(s->projection, 0, count));
    indices->mean = AT(coefficients, 0, 0);
    const struct function *functions = s->polynomials.functions;
    double variance = 0;
    for (int k = 1; k < count; k++) {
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

/* An index is a share of a variance. So a change of that share of the deviation, in the worst
 * direction, moves it by this much. */
static double index_shift(double index, double share)
{
    return fmin(1, 2 * sqrt(fmax(0, index * (1 - index))) * share + share * share);
}

/* The errors have three parts: the variance that the fit misses, which may belong to any index; the
 * noise that this puts into the coefficients; and what the last degrees have changed. On a grid,
 * the missed part is no noise, but falls with the spacing. */
static void find_errors(const struct sensitivity *s, struct indices *found)
{
    const double noise = sqrt(found->unexplained) *
                         fmax(1 / sqrt((double)s->data.rows), s->levels ? 2 / s->levels : 0);
    struct indices coarser = {0};
    apportion(s, s->coarser, &coarser);
    for (int j = 0; j < s->polynomials.parameters; j++) {
        const double common = 0.6 * found->unexplained;
        found->first_order_error[j] =
            hypot(hypot(common, index_shift(found->first_order[j], noise)),
                  found->first_order[j] - coarser.first_order[j]);
        found->total_error[j] = hypot(hypot(common, index_shift(found->total[j], noise)),
                                      found->total[j] - coarser.total[j]);
        found->reliable &=
            fmax(found->first_order_error[j], found->total_error[j]) <= MAX_INDEX_ERROR;
    }
    found->mean_error = s->representative
                            ? hypot(noise * found->std, s->levels ? found->mean - coarser.mean : 0)
                            : NAN;
}

void indices_widen(struct indices *found, int parameters, double error)
{
    for (int j = 0; j < parameters; j++) {
        const double share = found->std > 0 ? error / found->std : 1;
        found->first_order_error[j] =
            fmin(1, hypot(found->first_order_error[j], index_shift(found->first_order[j], share)));
        found->total_error[j] =
            fmin(1, hypot(found->total_error[j], index_shift(found->total[j], share)));
    }
}

struct indices sensitivity_of(const struct sensitivity *s, const double *values)
{
    const struct regression *r = &s->regression;
    const int64_t count = s->data.rows;
    struct indices indices = {.mean_error = NAN, .unexplained = 1};
    double mean = 0, squares = 0, missed = 0;
    for (int64_t i = 0; i < count; i++) mean += values[s->members[i]] / (double)count;
    for (int64_t i = 0; i < count; i++)
        squares += pow(AT(s->data, i, 0) = values[s->members[i]] - mean, 2);
    if (!(sqrt(squares / (double)count) > ROUNDING * fabs(mean))) return indices;
    host_product(s->projection, 0, 1, r->q, true, s->data);
    host_product(s->data, 1, -1, r->q, false, s->projection);

    for (int64_t i = 0; i < count; i++)
        missed +=
            r->leverage[i] < 1 - 1e-9 ? pow(AT(s->data, i, 0) / (1 - r->leverage[i]), 2) : squares;
    apportion(s, s->coefficients.rows, &indices);
    indices.std = sqrt(squares / (double)count);
    indices.unexplained = fmin(1, missed / squares);
    indices.reliable = s->representative && indices.unexplained <= MAX_UNEXPLAINED;
    find_errors(s, &indices);
    indices.mean += mean;
    return indices;
}
