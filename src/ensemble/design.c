#include "design.h"

#include "shared/philox.h"
#include "shared/shapes.h"

#include <pthread.h>

struct split {
    int parts;
    int64_t trial[MAX_PARAMETERS];
    int64_t *best;
    double imbalance;
};

/* Tries every falling sequence of factors for the parts from `part` on. */
static void try_factors(struct split *split, int part, int64_t rest, int64_t ceiling)
{
    if (part == split->parts) {
        double imbalance = 0;
        for (int j = 0; j < part; j++) imbalance += pow(log((double)split->trial[j]), 2);
        if (rest > 1 || imbalance >= split->imbalance) return;
        split->imbalance = imbalance;
        memcpy(split->best, split->trial, (size_t)part * sizeof *split->best);
        return;
    }
    for (int64_t small = 1; small * small <= rest; small++) {
        if (rest % small) continue;
        const int64_t pair[2] = {small, rest / small};
        for (int i = 0; i < 1 + (pair[1] > pair[0]); i++) {
            if (pair[i] > ceiling || (pair[i] == 1 && rest > 1)) continue;
            split->trial[part] = pair[i];
            try_factors(split, part + 1, rest / pair[i], pair[i]);
        }
    }
}

void split_evenly(int64_t count, int parts, int64_t *factors)
{
    try_factors(&(struct split){.parts = parts, .best = factors, .imbalance = INFINITY}, 0, count,
                count);
}

enum { SOBOL_BITS = 32 };
static uint32_t directions[MAX_PARAMETERS][SOBOL_BITS];

static void find_directions(void)
{
    /* Primitive polynomials and first direction numbers, from S. Joe and F. Y. Kuo, SIAM J. Sci.
     * Comput. 30 (2008). */
    static const struct {
        int degree, polynomial, first[6];
    } table[MAX_PARAMETERS] = {
        {0, 1, {0}},
        {1, 3, {1}},
        {2, 7, {1, 3}},
        {3, 11, {1, 3, 1}},
        {3, 13, {1, 1, 1}},
        {4, 19, {1, 1, 3, 3}},
        {4, 25, {1, 3, 5, 13}},
        {5, 37, {1, 1, 5, 5, 17}},
        {5, 41, {1, 1, 5, 5, 5}},
        {5, 47, {1, 1, 7, 11, 19}},
        {5, 55, {1, 1, 5, 1, 1}},
        {5, 59, {1, 1, 1, 3, 11}},
        {5, 61, {1, 3, 5, 5, 31}},
        {6, 67, {1, 3, 3, 9, 7, 49}},
        {6, 91, {1, 1, 1, 15, 21, 21}},
        {6, 97, {1, 3, 1, 13, 27, 49}},
    };
    for (int dimension = 0; dimension < MAX_PARAMETERS; dimension++) {
        const int degree = table[dimension].degree;
        uint32_t m[SOBOL_BITS];
        for (int k = 0; k < SOBOL_BITS; k++) {
            m[k] = degree == 0  ? 1
                   : k < degree ? (uint32_t)table[dimension].first[k]
                                : m[k - degree];
            for (int j = 1; k >= degree && j <= degree; j++)
                if (table[dimension].polynomial >> (degree - j) & 1) m[k] ^= m[k - j] << j;
            directions[dimension][k] = m[k] << (SOBOL_BITS - 1 - k);
        }
    }
}

double sobol(int64_t index, int dimension)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, find_directions);
    uint32_t point = 0;
    for (uint32_t gray = (uint32_t)(index ^ index >> 1); gray; gray &= gray - 1)
        point ^= directions[dimension][__builtin_ctz(gray)];
    return point * 0x1p-32;
}

static double draw(const struct design *design, enum stream stream, int64_t member, int parameter)
{
    return uniform((uint64_t)design->seed, stream, (uint64_t)(member * MAX_PARAMETERS + parameter));
}

/* A member's quantile of a parameter, from 0 to 1. */
static double design_point(const struct design *design, int64_t member, int parameter)
{
    if (design->kind == DESIGN_RANDOM) return draw(design, STREAM_DESIGN, member, parameter);
    if (design->kind == DESIGN_LATIN) /* one in each stratum; shuffled later */
        return ((double)member + draw(design, STREAM_DESIGN, member, parameter)) /
               (double)design->members;
    if (design->kind == DESIGN_SOBOL) /* centred in its stratum, so that none is at a corner */
        return sobol(member, parameter) + 0.5 / exp2(ceil(log2((double)design->members)));
    for (int j = design->parameter_count - 1; j > parameter; j--) member /= design->grid[j];
    const int64_t points = design->grid[parameter];
    return points == 1 ? 0.5 : (double)(member % points) / (double)(points - 1);
}

static double value_at(const struct parameter *p, double u)
{
    if (u == 0 || u == 1) return u == 0 ? p->min : p->max;
    const double tail = erfc(NORMAL_CUT * ROOT_HALF) / 2;
    const double value =
        p->distribution == NORMAL ? p->mean + p->std * normal_quantile(tail + u * (1 - 2 * tail))
        : p->distribution == LOG_UNIFORM ? exp(log(p->min) + u * (log(p->max) - log(p->min)))
                                         : p->min + u * (p->max - p->min);
    return fmin(fmax(value, p->min), p->max);
}

struct filling {
    const struct design *design;
    double *values;
    struct listener *listener;
    picrom_error *error;
};

static bool goes_on(const struct filling *f, const char *phase, int64_t done, int64_t count)
{
    return done % 4096 ||
           listener_lets_go_on(f->listener, phase, (double)done / (double)count, f->error);
}

/* A Fisher-Yates shuffle of each parameter's values separately, which makes a Latin hypercube. */
static void shuffle(const struct filling *f)
{
    const struct design *design = f->design;
    double *values = f->values;
    const int width = design->parameter_count;
    for (int j = 0; j < width; j++)
        for (int64_t member = 1; member < design->members; member++) {
            if (!goes_on(f, "shuffling", j * design->members + member, width * design->members))
                return;
            const int64_t other =
                (int64_t)(draw(design, STREAM_SHUFFLE, member, j) * (double)(member + 1));
            const double value = values[member * width + j];
            values[member * width + j] = values[other * width + j];
            values[other * width + j] = value;
        }
}

void design_fill(const struct design *design, double *values, struct listener *listener,
                 picrom_error *error)
{
    const struct filling f = {design, values, listener, error};
    for (int64_t s = 0; s < design->members && goes_on(&f, "members", s, design->members); s++)
        for (int j = 0; j < design->parameter_count; j++)
            values[s * design->parameter_count + j] =
                value_at(&design->parameters[j], design_point(design, s, j));
    if (design->kind == DESIGN_LATIN) shuffle(&f);
}

struct ensemble ensemble_design(const struct design *design, struct arena *arena)
{
    const int64_t count = design->members;
    if (design->listed) {
        arena->bytes.host += (double)count * design->parameter_count * sizeof(double);
        return (struct ensemble){.design = design, .count = count, .values = design->listed};
    }
    double *values = arena_host(arena, count * design->parameter_count, sizeof *values);
    if (values) design_fill(design, values, arena->backend->listener, &arena->backend->failure);
    return (struct ensemble){.design = design, .count = count, .values = values};
}
