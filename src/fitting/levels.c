#include "levels.h"

#include "base/ascending.h"
#include "surrogate.h"

#include <stdlib.h>

#define LARGE_MISS 0.2

/* Returns how many different values the nodes have, or 0 if they lie on no few levels. */
static int find_levels(const struct surrogate *s, int parameter, double *values)
{
    int count = 0;
    for (int64_t node = 0; node < s->nodes; node++) {
        const double value = AT(s->points, parameter, node);
        if (bsearch(&value, values, (size_t)count, sizeof value, ascending_reals)) continue;
        if (count == FEW_LEVELS) return 0;
        values[count++] = value;
        qsort(values, (size_t)count, sizeof value, ascending_reals);
    }
    return count > 1 && s->nodes >= 2 * (int64_t)count ? count : 0;
}

/* Every other level is left out, but not the last of several, which would be extrapolated. */
static bool is_left_out(const struct levels *l, double value)
{
    for (int i = 1; i < max64(2, l->count - 1); i += 2)
        if (l->values[i] == value) return true;
    return false;
}

/* The same surrogate, with the nodes on those levels as its held-out solves. */
static void thin_out(const struct surrogate *s, int parameter, struct surrogate *thin)
{
    const struct levels *l = &s->levels[parameter];
    *thin = (struct surrogate){{.backend = s->arena.backend},
                               s->design,
                               s->columns,
                               s->quantities,
                               .slots = s->slots,
                               s->times};
    surrogate_start(thin);
    surrogate_reserve(thin, s->nodes, diagnostic_count(&s->columns) * s->slots);
    if (!arena_ready(&thin->arena)) return;
    for (int64_t node = 0; node < s->nodes; node++) {
        const int64_t place = is_left_out(l, AT(s->points, parameter, node))
                                  ? s->nodes - ++thin->held_out
                                  : thin->nodes++;
        copy_on_host(columns_of(thin->points, place, 1), columns_of(s->points, node, 1));
        copy_on_host(columns_of(thin->measured, place, 1), columns_of(s->measured, node, 1));
        copy_on_host(columns_of(thin->records, place, 1),
                     rows_of(columns_of(s->records, node, 1), 0, thin->records.rows));
    }
    /* Kriging holds for any nodes, while polynomials may lack the levels for their degree. */
    for (int64_t output = 0; output < surrogate_outputs(s); output++) {
        thin->fits[output].recipe = s->fits[output].recipe;
        thin->fits[output].recipe.functions = 0;
    }
    surrogate_rebuild(thin);
}

static void add_misses(struct matrix predicted, struct matrix solved, bool is_angle,
                       struct matrix misses)
{
    for (int64_t i = 0; i < solved.columns; i++) {
        double count = 0, misfit = 0, norm = 0;
        for (int64_t k = 0; k < solved.rows; k++) {
            const double value = AT(solved, k, i), miss = AT(predicted, k, i) - value;
            if (isnan(value) || isnan(miss)) continue;
            count++;
            misfit += pow(is_angle ? remainder(miss, 2 * M_PI) : miss, 2);
            norm += is_angle ? 1 : value * value;
        }
        AT(misses, i, 0) = sqrt(misfit / fmax(1, count));
        AT(misses, i, 1) = sqrt(norm / fmax(1, count));
    }
}

static int64_t first_row(const struct surrogate *s, int64_t output)
{
    const int64_t columns = diagnostic_count(&s->columns);
    return min64(output, columns) * s->times + max64(0, output - columns);
}

static bool is_angle(const struct surrogate *s, int64_t output)
{
    return output < diagnostic_count(&s->columns) &&
           diagnostic_fitting(&s->columns, output) == FIT_ANGLE;
}

static void measure_misses(struct surrogate *s, int parameter)
{
    const int64_t columns = diagnostic_count(&s->columns), values = columns * s->times;
    struct levels *l = &s->levels[parameter];
    struct surrogate thin;
    struct outputs sides[SIDES];
    thin_out(s, parameter, &thin);
    l->misses = arena_host_matrix(&s->arena, first_row(s, surrogate_outputs(s)), 2);
    for (int side = 0; side < SIDES; side++)
        sides[side] =
            (struct outputs){arena_host_matrix(&thin.arena, thin.held_out, values),
                             arena_host_matrix(&thin.arena, thin.held_out, s->quantities.count)};
    if (arena_ready(&s->arena)) surrogate_test(&thin, sides);
    for (int64_t j = 0; j < columns && arena_ready(&s->arena); j++)
        add_misses(columns_of(sides[MODELS_OWN].curves, j * s->times, s->times),
                   columns_of(sides[FULL_MODELS].curves, j * s->times, s->times), is_angle(s, j),
                   rows_of(l->misses, j * s->times, s->times));
    if (arena_ready(&s->arena))
        add_misses(sides[MODELS_OWN].quantities, sides[FULL_MODELS].quantities, false,
                   rows_of(l->misses, values, s->quantities.count));
    surrogate_release(&thin);
}

void levels_measure(struct surrogate *s)
{
    for (int j = 0; j < s->design.parameter_count && arena_ready(&s->arena); j++) {
        s->levels[j].count = find_levels(s, j, s->levels[j].values);
        if (s->levels[j].count) measure_misses(s, j);
    }
}

/* The share of the misses that a point has. A gap is half as wide as those that were tested, and at
 * a kink the error falls no faster than that. */
static double share_at(const struct levels *l, double value)
{
    for (int i = 1; i < l->count; i++)
        if (value > l->values[i - 1] && value < l->values[i]) {
            const double place = (value - l->values[i - 1]) / (l->values[i] - l->values[i - 1]);
            return 2 * place * (1 - place);
        }
    return 0;
}

/* Small misses follow the size of the value. Large ones put that in doubt too, and may not have
 * shown the worst. */
static double miss_of(double value, double miss, double size)
{
    if (!(miss > 0 && size > 0)) return miss;
    const double doubt = fmin(1, miss / (LARGE_MISS * size));
    return (1 + doubt) * fmax(doubt, fabs(value) / size) * miss;
}

void levels_widen(const struct surrogate *s, int64_t output, struct matrix points, int64_t first,
                  struct matrix values, struct matrix errors)
{
    for (int j = 0; errors.data && j < s->design.parameter_count; j++)
        for (int64_t p = 0; s->levels[j].count && p < points.columns; p++) {
            const double share = share_at(&s->levels[j], AT(points, j, p));
            for (int64_t i = 0; share > 0 && i < min64(errors.columns, s->times - first); i++) {
                const struct matrix row =
                    rows_of(s->levels[j].misses, first_row(s, output) + first + i, 1);
                const double value = is_angle(s, output) ? 1 : AT(values, p, i);
                AT(errors, p, i) =
                    hypot(AT(errors, p, i), share * miss_of(value, AT(row, 0, 0), AT(row, 0, 1)));
            }
        }
}

static bool lies_in_gap(const struct surrogate *s, const double *point)
{
    for (int j = 0; j < s->design.parameter_count; j++)
        if (share_at(&s->levels[j], point[j]) > 0) return true;
    return false;
}

/* The true value may be less than the predicted one by its error, but is taken as no less than this
 * share of it. */
#define LEAST_SHARE 0.3

double levels_error(const struct surrogate *s, int64_t output, struct matrix points)
{
    enum { MOST_POINTS = 256 };
    /* A phase and the momentum are measured against other columns, and are no worse than those. */
    if (is_angle(s, output)) output = mode_of_phase(&s->columns, output);
    if (output == MOMENTUM) output = KINETIC_ENERGY;
    const int64_t quantity = output - diagnostic_count(&s->columns),
                  count = min64(MOST_POINTS, points.columns);
    const bool is_pooled = surrogate_sample(s, output).pooled;
    struct arena arena = {.backend = s->arena.backend};
    const struct matrix values = arena_host_matrix(&arena, 1, quantity < 0 ? s->times : 1),
                        errors = arena_host_matrix(&arena, 1, values.columns);
    double sum = 0, misfit = 0, norm = 0;
    for (int64_t k = 0; k < count && arena_ready(&arena); k++) {
        const struct matrix point = columns_of(points, evenly_spaced(k, count, points.columns), 1);
        if (!lies_in_gap(s, point.data)) continue;
        if (quantity < 0)
            surrogate_curve(s, output, point, 0, values, errors);
        else
            surrogate_quantity(s, quantity, point, values, errors);
        const double size = sqrt(dot(values.data, values.data, values.columns)),
                     error = sqrt(dot(errors.data, errors.data, errors.columns));
        if (!(size > 0)) continue;
        sum += pow(error / fmax(size - error, LEAST_SHARE * size), 2);
        misfit += error * error;
        norm += size * size;
    }
    arena_free(&arena);
    return sqrt(is_pooled && norm > 0 ? misfit / norm : sum / (double)count);
}
