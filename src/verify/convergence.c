#include "convergence.h"

/* The errors are estimates, so a recommendation aims at this share of the tolerance. */
#define MARGIN 0.7
/* A cell costs about as much as this many particles, and should hold as many as that. */
enum { CELL_COST = 8, FEWEST_PER_CELL = 16 };

/* Sums of squares: of each source's error, of the error with fewer particles, and of the values. */
struct squares {
    double errors[SOURCES], coarse, norm;
};

/* `values` has one for each level. Halving the cells or the step leaves a known share of their
 * error. */
static void add_point(struct squares *sum, const struct convergence *c, const double *values,
                      double weight)
{
    double errors[SOURCES] = {values[AS_GIVEN] - values[MORE_PARTICLES],
                              (values[MORE_PARTICLES] - values[MORE_CELLS]) /
                                  (1 - pow(4, (double)-c->degree)),
                              (values[MORE_CELLS] - values[SHORTER_STEP]) * 4 / 3};
    errors[IN_TOTAL] = errors[FROM_PARTICLES] + errors[FROM_CELLS] + errors[FROM_STEP];
    for (int k = 0; k < SOURCES; k++) sum->errors[k] += weight * errors[k] * errors[k];
    sum->coarse += weight * pow(values[FEWER_PARTICLES] - values[MORE_PARTICLES], 2);
}

/* Random particles converge with the power 1/2, and a quiet start with up to 1. */
static struct error_budget budget_of(struct squares sum)
{
    struct error_budget budget = {
        .order = fmin(
            1, fmax(0.5, log(sum.coarse / sum.errors[FROM_PARTICLES]) / (2 * log(REFINEMENT))))};
    for (int k = 0; k < SOURCES; k++)
        budget.errors[k] = sum.norm > 0 ? sqrt(sum.errors[k] / sum.norm) : NAN;
    return budget;
}

static struct squares squares_of_member(const struct convergence *c, int64_t column, int64_t member)
{
    const struct curves finest = c->curves[SHORTER_STEP];
    const int64_t mode = mode_of_phase(c->columns, column);
    struct squares sum = {0};
    for (int64_t i = 0; i < finest.count; i++) {
        const double best = AT(finest.values, member, column * finest.count + i),
                     size = mode < 0 ? best : AT(finest.values, member, mode * finest.count + i);
        double values[LEVELS];
        for (int level = 0; level < LEVELS; level++) {
            values[level] = AT(c->curves[level].values, member, column * finest.count + i);
            if (mode >= 0) values[level] = remainder(values[level] - best, 2 * M_PI);
        }
        add_point(&sum, c, values, mode < 0 ? 1 : size * size);
        sum.norm += size * size;
    }
    return sum;
}

struct error_budget budget_of_column(const struct convergence *c, int64_t column)
{
    struct squares all = {0};
    for (int64_t member = 0; member < c->curves->values.rows; member++) {
        const struct squares own = squares_of_member(c, column, member);
        if (!(own.norm > 0)) continue;
        for (int k = 0; k < SOURCES; k++) all.errors[k] += own.errors[k] / own.norm;
        all.coarse += own.coarse / own.norm;
        all.norm++;
    }
    return budget_of(all);
}

/* The members are pooled, since one's value may be near 0. One that lacks a value at the case's own
 * or a finer level is left out. */
struct error_budget budget_of_quantity(const struct convergence *c, int quantity)
{
    struct squares all = {0};
    for (int64_t member = 0; member < c->quantities->rows; member++) {
        double values[LEVELS];
        bool whole = true;
        for (int level = 0; level < LEVELS; level++) {
            values[level] = AT(c->quantities[level], member, quantity);
            whole &= level == FEWER_PARTICLES || !isnan(values[level]);
        }
        if (!whole) continue;
        add_point(&all, c, values, 1);
        all.norm += values[SHORTER_STEP] * values[SHORTER_STEP];
    }
    return budget_of(all);
}

/* The error that the cells and the step are expected to leave, if there are `finer` times the cells
 * and the step is `longer` times as long. More cells also resolve more of the noise, and more
 * particles cure that part of their error. */
static double smooth_error(struct error_budget b, double finer, int64_t degree, double longer)
{
    const double noise = b.errors[FROM_PARTICLES] * pow(REFINEMENT, -b.order),
                 cells = b.errors[FROM_CELLS],
                 own = fmax(cells / 10, sqrt(fmax(0, cells * cells - noise * noise)));
    return own * pow(finer, -2 * (double)degree) + b.errors[FROM_STEP] * longer * longer;
}

/* The particles that leave room for the other errors. Nothing was measured below a quarter of the
 * case's. */
static double particles_needed(struct demand d, double others)
{
    const double excess =
        d.budget.errors[FROM_PARTICLES] / sqrt(pow(MARGIN * d.tolerance, 2) - others * others);
    if (!(others < MARGIN * d.tolerance)) return INFINITY;
    return excess > 1 ? pow(excess, 1 / d.budget.order) : fmax(excess, 1.0 / REFINEMENT);
}

struct resolution cheapest_resolution(const struct demand *demands, int count,
                                      const struct problem *problem, double longest_step)
{
    const struct schedule *s = problem->schedule;
    const struct grid *grid = &problem->plasma->grid;
    const double particles = (double)problem->plasma->particles;
    struct resolution best = {.cost = INFINITY};
    int64_t interval =
        s->steps; /* becomes the most steps that divide both the run and an output's */
    for (int64_t other = s->output_steps, rest; other; interval = other, other = rest)
        rest = interval % other;
    for (int64_t cells = grid->cells; cells <= min64(64 * grid->cells, 1000000); cells *= 2)
        for (int64_t parts = ceil_div(interval, 2); parts <= 100 * interval;
             parts += 1 + parts / 50) {
            const double longer = (double)interval / (double)parts,
                         finer = (double)cells / (double)grid->cells;
            double more =
                FEWEST_PER_CELL * (double)(cells * problem->plasma->species_count) / particles;
            for (const struct demand *d = demands; d < demands + count; d++)
                more = fmax(more, particles_needed(
                                      *d, smooth_error(d->budget, finer, grid->degree, longer)));
            const double cost = (more * particles + CELL_COST * (double)cells) /
                                (particles + CELL_COST * (double)grid->cells) / longer;
            if (cost < (cells > best.cells ? 0.9 : 1) * best.cost &&
                s->step * longer <= longest_step * (1 + 1e-9))
                best = (struct resolution){more, cells, s->step * longer, cost};
        }
    return best;
}
