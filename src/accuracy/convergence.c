#include "convergence.h"

#include "accuracy/errors/norm.h"

/* The errors are estimates, so a recommendation aims at this share of the tolerance. */
#define MARGIN 0.7
/* A cell costs about as much as this many particles, and should hold as many as that. */
enum { CELL_COST = 8, FEWEST_PER_CELL = 16 };

/* Beside the sources, the error with fewer particles tells how quickly theirs falls. */
enum { WITH_FEWER_PARTICLES = SOURCES, MEASURED_ERRORS };

/* The distances of each kind of error, for each member. */
struct distances {
    struct distance of[MEASURED_ERRORS][MEASURED_AT_ONCE];
    int64_t members;
};

/* Adds a value of the next member. `differences` has each level's from the finest. Halving the
 * cells or the step leaves a known share of their error. */
static void add_point(struct distances *all, const struct convergence *c, const double *differences,
                      double size)
{
    double errors[MEASURED_ERRORS] = {
        [FROM_PARTICLES] = differences[AS_GIVEN] - differences[MORE_PARTICLES],
        [FROM_CELLS] = (differences[MORE_PARTICLES] - differences[MORE_CELLS]) /
                       (1 - pow(4, (double)-c->problem->mesh.degree)),
        [FROM_STEP] = differences[MORE_CELLS] * 4 / 3,
        [WITH_FEWER_PARTICLES] = differences[FEWER_PARTICLES] - differences[MORE_PARTICLES]};
    errors[IN_TOTAL] = errors[FROM_PARTICLES] + errors[FROM_CELLS] + errors[FROM_STEP];
    for (int k = 0; k < MEASURED_ERRORS; k++) {
        all->of[k][all->members].misfit += errors[k] * errors[k];
        all->of[k][all->members].norm += size * size;
    }
}

/* Random particles converge with the power 1/2, and a quiet start with up to 1. */
static struct error_budget budget_of(const struct distances *all, bool pooled)
{
    struct error_budget budget;
    bool has_values = false;
    for (int64_t member = 0; member < all->members; member++)
        has_values |= all->of[IN_TOTAL][member].norm > 0;
    for (int k = 0; k < SOURCES; k++)
        budget.errors[k] = has_values ? over_members(all->of[k], all->members, pooled).error : NAN;
    const double coarse = over_members(all->of[WITH_FEWER_PARTICLES], all->members, pooled).error;
    budget.order =
        fmin(1, fmax(0.5, log(coarse / budget.errors[FROM_PARTICLES]) / log(REFINEMENT)));
    return budget;
}

struct error_budget budget_of_column(const struct convergence *c, int64_t column)
{
    const struct curves finest = c->curves[SHORTER_STEP];
    struct distances all = {0};
    for (int64_t member = 0; member < finest.values.rows; member++, all.members++) {
        const struct column_scales scales = column_scales_of(c->problem, c->members[member]);
        for (int64_t i = 0; i < finest.count; i++) {
            const struct matrix wanted = rows_of(curves_at(finest, i), member, 1);
            double differences[LEVELS];
            for (int level = 0; level < LEVELS; level++)
                differences[level] = column_difference(
                    &scales, column, AT(c->curves[level].values, member, column * finest.count + i),
                    wanted);
            add_point(&all, c, differences, column_size(&scales, column, wanted));
        }
    }
    return budget_of(&all, false);
}

/* A member that lacks a value at the case's own or a finer level is left out. */
struct error_budget budget_of_quantity(const struct convergence *c, int quantity)
{
    struct distances all = {0};
    for (int64_t member = 0; member < c->quantities->rows; member++) {
        const double wanted = AT(c->quantities[SHORTER_STEP], member, quantity);
        double differences[LEVELS];
        bool whole = true;
        for (int level = 0; level < LEVELS; level++) {
            differences[level] = AT(c->quantities[level], member, quantity) - wanted;
            whole &= level == FEWER_PARTICLES || !isnan(differences[level]);
        }
        if (!whole) continue;
        add_point(&all, c, differences, wanted);
        all.members++;
    }
    return budget_of(
        &all, !quantity_is_positive(c->problem->columns, &c->problem->quantities->list[quantity]));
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
