#include "statistics.h"

#include <stdlib.h>

enum { FITTED_MEMBERS = 2048, FITTED_FUNCTIONS = 200, FITTED_DEGREE = 8 };

#define MOST_UNEXPLAINED 0.05
/* A standard deviation below this fraction of the mean is rounding error. */
#define ROUNDING 1e-12

/* Hoare's selection: puts the k-th smallest in its place, with nothing smaller after it. */
static void select_kth(double *values, int64_t count, int64_t k)
{
    for (int64_t low = 0, high = count - 1; low < high;) {
        const double pivot = values[low + (high - low) / 2];
        int64_t i = low, j = high;
        while (i <= j) {
            while (values[i] < pivot) i++;
            while (values[j] > pivot) j--;
            if (i > j) break;
            const double value = values[i];
            values[i++] = values[j];
            values[j--] = value;
        }
        if (j < k) low = i;
        if (k < i) high = j;
    }
}

enum { QUANTILES = 3 };
static const double shares[QUANTILES] = {0.05, 0.5, 0.95};

/* The value at a place in the sorted order, interpolated linearly between the two nearest. */
static double value_at(double *values, int64_t count, double place)
{
    const int64_t k = (int64_t)place;
    select_kth(values, count, k);
    double next = values[count - 1];
    for (int64_t i = k + 1; i < count; i++) next = values[i] < next ? values[i] : next;
    return values[k] + (place - (double)k) * (next - values[k]);
}

/* Two values at once, as every processor of 64 bits can take them. A comparison gives -1 where it
 * holds. */
typedef double pair __attribute__((vector_size(16), aligned(8)));
typedef int64_t pair_flags __attribute__((vector_size(16)));

/* Moves the values that lie in any bracket to the front, and returns their count. Also counts those
 * below each bracket, and those up to its end. */
static int64_t gather_brackets(double *values, int64_t count, const double *low, const double *high,
                               int64_t *below, int64_t *upto)
{
    enum { BLOCK = 1024 };
    pair_flags under[QUANTILES] = {{0}}, within[QUANTILES] = {{0}};
    int64_t kept = 0, chosen[BLOCK + 1];
    for (int64_t first = 0; first < count; first += BLOCK) {
        int64_t found = 0;
        for (int64_t i = first; i < min64(count, first + BLOCK); i += 2) {
            const pair two =
                i + 1 < count ? *(const pair *)(values + i) : (pair){values[i], INFINITY};
            pair_flags inside = {0};
            for (int j = 0; j < QUANTILES; j++) {
                const pair_flags is_under = (pair_flags)(two < low[j]),
                                 is_within = (pair_flags)(two <= high[j]);
                under[j] -= is_under;
                within[j] -= is_within;
                inside += is_under - is_within;
            }
            for (int k = 0; k < 2; k++) {
                chosen[found] = i + k;
                found += inside[k];
            }
        }
        for (int64_t k = 0; k < found; k++) {
            const double value = values[chosen[k]];
            values[chosen[k]] = values[kept];
            values[kept++] = value;
        }
    }
    for (int j = 0; j < QUANTILES; j++) {
        below[j] = under[j][0] + under[j][1];
        upto[j] = within[j][0] + within[j][1];
    }
    return kept;
}

/* A sample tells between which two values each quantile lies, and one pass moves
 * the values in those brackets to the front (after Floyd and Rivest, 1975). Returns how many values
 * a selection must still look at, and lowers each quantile's place to that among them. */
static int64_t narrow_down(double *values, int64_t count, double *places)
{
    enum { SAMPLE = 8192 };
    if (count < 4 * (int64_t)SAMPLE) return count;
    double sample[SAMPLE], low[QUANTILES], high[QUANTILES];
    /* Steps of the golden ratio follow no pattern of a grid. */
    for (uint32_t i = 0; i < SAMPLE; i++)
        sample[i] = values[(uint64_t)(i * 2654435769u) * (uint64_t)count >> 32];
    for (int j = 0; j < QUANTILES; j++) {
        const double reach = 3.5 * sqrt(SAMPLE * shares[j] * (1 - shares[j]));
        low[j] = value_at(sample, SAMPLE, floor(SAMPLE * shares[j] - reach));
        high[j] = value_at(sample, SAMPLE, ceil(SAMPLE * shares[j] + reach));
    }
    if (!(high[0] < low[1] && high[1] < low[2] && high[2] < INFINITY)) return count;
    int64_t below[QUANTILES], upto[QUANTILES], skipped = 0;
    const int64_t kept = gather_brackets(values, count, low, high, below, upto);
    for (int j = 0; j < QUANTILES; j++)
        if (places[j] < (double)below[j] || places[j] + 1 >= (double)upto[j]) return count;
    for (int j = 0; j < QUANTILES; j++) {
        skipped += below[j] - (j ? upto[j - 1] : 0);
        places[j] -= (double)skipped;
    }
    return kept;
}

/* Several sums run side by side, since each addition waits for the last. */
static struct statistics moments_of(const double *values, int64_t count)
{
    enum { CHAINS = 4 };
    double sums[CHAINS] = {0}, squares[CHAINS] = {0}, lowest[CHAINS], highest[CHAINS];
    const int64_t whole = count - count % CHAINS;
    for (int k = 0; k < CHAINS; k++) lowest[k] = highest[k] = values[0];
    for (int64_t i = 0; i < whole; i += CHAINS)
        for (int k = 0; k < CHAINS; k++) {
            sums[k] += values[i + k] - values[0];
            lowest[k] = values[i + k] < lowest[k] ? values[i + k] : lowest[k];
            highest[k] = values[i + k] > highest[k] ? values[i + k] : highest[k];
        }
    struct statistics s = {.min = values[0], .max = values[0]};
    for (int k = 0; k < CHAINS; k++) {
        const double rest = whole + k < count ? values[whole + k] : values[0];
        s.mean += sums[k] + (rest - values[0]);
        s.min = fmin(s.min, fmin(lowest[k], rest));
        s.max = fmax(s.max, fmax(highest[k], rest));
    }
    s.mean = values[0] + s.mean / (double)count;
    for (int64_t i = 0; i < whole; i += CHAINS)
        for (int k = 0; k < CHAINS; k++)
            squares[k] += (values[i + k] - s.mean) * (values[i + k] - s.mean);
    for (int k = 0; k < CHAINS; k++)
        s.std += squares[k] + (whole + k < count ? pow(values[whole + k] - s.mean, 2) : 0);
    s.std = sqrt(s.std / (double)count);
    return s;
}

struct statistics statistics_of(double *values, int64_t count)
{
    struct statistics s = moments_of(values, count);
    double places[QUANTILES];
    for (int j = 0; j < QUANTILES; j++) places[j] = shares[j] * (double)(count - 1);
    count = narrow_down(values, count, places);
    s.q50 = value_at(values, count, places[1]);
    s.q05 = value_at(values, count, places[0]);
    s.q95 = value_at(values, count, places[2]);
    return s;
}

/* Each member stands at the middle of its weight, and the first and last at 0 and 1. With equal
 * weights that is the rule of value_at(). */
static double weighted_quantile(const double (*pairs)[2], int64_t count, double total, double share)
{
    double left = share * (total - (pairs[0][1] + pairs[count - 1][1]) / 2);
    for (int64_t i = 1; i < count; i++) {
        const double gap = (pairs[i - 1][1] + pairs[i][1]) / 2;
        if (left < gap) return pairs[i - 1][0] + left / gap * (pairs[i][0] - pairs[i - 1][0]);
        left -= gap;
    }
    return pairs[count - 1][0];
}

struct statistics weighted_statistics_of(const double *values, const double *weights, int64_t count,
                                         double *room)
{
    const double(*pairs)[2] = (const double(*)[2])room;
    double total = 0, sum = 0, squares = 0;
    int64_t n = 0;
    for (int64_t i = 0; i < count; i++) {
        if (!(weights[i] > 0)) continue;
        room[2 * n] = values[i];
        room[2 * n++ + 1] = weights[i];
        total += weights[i];
        sum += weights[i] * (values[i] - room[0]);
    }
    if (!n) return (struct statistics){NAN, NAN, NAN, NAN, NAN, NAN, NAN};
    const double mean = room[0] + sum / total;
    qsort(room, (size_t)n, sizeof *pairs, ascending_reals);
    for (int64_t i = 0; i < n; i++) squares += pairs[i][1] * pow(pairs[i][0] - mean, 2);
    return (struct statistics){mean,
                               sqrt(squares / total),
                               pairs[0][0],
                               weighted_quantile(pairs, n, total, 0.05),
                               weighted_quantile(pairs, n, total, 0.5),
                               weighted_quantile(pairs, n, total, 0.95),
                               pairs[n - 1][0]};
}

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
    indices.reliable = s->representative && indices.unexplained <= MOST_UNEXPLAINED;
    return indices;
}
