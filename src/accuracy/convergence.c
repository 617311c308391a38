#include "convergence.h"

#include <stdio.h>

/* Only the order of noise has to be measured. */
static int first_level(const struct knobs *knobs)
{
    return knobs->list->order == 0 ? COARSER : AS_GIVEN;
}

static struct resolution resolution_at(const struct convergence *c, int level)
{
    const struct knob *knobs = c->knobs.list;
    const double factor = level == COARSER ? 1 / knobs->refinement : knobs->refinement;
    struct resolution r = resolution_of(c->problem);
    for (int k = 0; k < MAX_SPECIES && level != AS_GIVEN && !isnan(knobs->order); k++)
        r.sizes[k] = (int64_t)ceil(factor * (double)r.sizes[k]);
    if (level > AS_GIVEN + CELLS_KNOB) r.cells *= (int64_t)knobs[CELLS_KNOB].refinement;
    if (level > AS_GIVEN + STEP_KNOB) r.steps *= (int64_t)knobs[STEP_KNOB].refinement;
    return r;
}

struct convergence convergence_create(struct arena *arena, const struct problem *problem,
                                      int64_t members)
{
    struct convergence c = {problem, solver_of(problem)->knobs(problem), .count = members};
    for (int level = 0; level <= FINEST; level++)
        c.levels[level] = outputs_create(arena, problem, c.count);
    bool *taken = arena_host(arena, problem->ensemble.count, sizeof *taken);
    if (arena_ready(arena)) hold_out(problem->ensemble, taken, c.count, &(uint64_t){0}, c.members);
    return c;
}

struct footprint convergence_footprint(const struct convergence *c)
{
    return solve_footprint(c->problem, resolution_at(c, FINEST), c->count);
}

double convergence_work(const struct problem *problem)
{
    const struct knobs knobs = solver_of(problem)->knobs(problem);
    double level = 1, total = 1;
    for (int k = 0; k < KNOBS; k++) total += level *= knobs.list[k].refinement;
    return total;
}

void convergence_solve(const struct convergence *c)
{
    struct arena arena = {.backend = c->problem->backend};
    const struct ensemble members =
        ensemble_subset(c->problem->ensemble, c->members, c->count, &arena);
    for (int level = first_level(&c->knobs); level <= FINEST && arena_ready(&arena); level++) {
        char phase[64] = "the case's resolution";
        if (level != AS_GIVEN)
            snprintf(phase, sizeof phase, "%s: %s",
                     c->knobs.list[max64(0, level - AS_GIVEN - 1)].name,
                     level == COARSER ? "coarser" : "finer");
        solve(c->problem, resolution_at(c, level), members, phase, c->levels[level], NULL);
    }
    arena_free(&arena);
}

/* The distances of each kind of error, for each member. Beside the knobs' and their total, the
 * error of the coarser level tells how quickly noise falls. */
enum { IN_TOTAL = KNOBS, OF_COARSER, KINDS };
struct distances {
    struct distance of[KINDS][MEASURED_AT_ONCE];
    int64_t members;
};

/* Adds a value of the next member. `differences` has each level's from the finest. A knob of a
 * known order leaves a known share of its error. */
static void add_point(struct distances *all, const struct knobs *knobs, const double *differences,
                      double size)
{
    double errors[KINDS] = {[OF_COARSER] = differences[COARSER] - differences[AS_GIVEN + 1]};
    for (int k = 0; k < KNOBS; k++) {
        const struct knob *knob = &knobs->list[k];
        errors[k] = differences[AS_GIVEN + k] - differences[AS_GIVEN + k + 1];
        if (knob->order > 0) errors[k] /= 1 - pow(knob->refinement, -knob->order);
        errors[IN_TOTAL] += errors[k];
    }
    for (int kind = 0; kind < KINDS; kind++) {
        all->of[kind][all->members].misfit += errors[kind] * errors[kind];
        all->of[kind][all->members].norm += size * size;
    }
}

/* Random samples converge with the power 1/2, and a quiet start with up to 1. */
static struct error_budget budget_of(const struct distances *all, const struct knobs *knobs,
                                     bool pooled)
{
    double errors[KINDS];
    bool has_values = false;
    for (int64_t member = 0; member < all->members; member++)
        has_values |= all->of[IN_TOTAL][member].norm > 0;
    for (int kind = 0; kind < KINDS; kind++)
        errors[kind] = has_values ? over_members(all->of[kind], all->members, pooled).error : NAN;
    struct error_budget budget = {.total = errors[IN_TOTAL]};
    memcpy(budget.errors, errors, sizeof budget.errors);
    budget.order =
        fmin(1, fmax(0.5, log(errors[OF_COARSER] / errors[0]) / log(knobs->list->refinement)));
    return budget;
}

static struct error_budget budget_of_column(const struct convergence *c, int64_t column)
{
    const struct curves wanted = {output_times(c->problem->schedule), NULL,
                                  c->levels[FINEST].curves};
    struct distances all = {0};
    for (int64_t member = 0; member < c->count; member++, all.members++) {
        const struct column_scales scales = column_scales_of(c->problem, c->members[member]);
        for (int64_t i = 0; i < wanted.count; i++) {
            const struct matrix row = rows_of(curves_at(wanted, i), member, 1);
            double differences[LEVELS] = {0};
            for (int level = 0; level <= FINEST; level++)
                differences[level] = column_difference(
                    &scales, column, AT(c->levels[level].curves, member, column * wanted.count + i),
                    row);
            add_point(&all, &c->knobs, differences, column_size(&scales, column, row));
        }
    }
    return budget_of(&all, &c->knobs, false);
}

/* A member that lacks a value at the case's own or a finer level is left out. */
static struct error_budget budget_of_quantity(const struct convergence *c, int64_t quantity)
{
    struct distances all = {0};
    for (int64_t member = 0; member < c->count; member++) {
        const double wanted = AT(c->levels[FINEST].quantities, member, quantity);
        double differences[LEVELS] = {0};
        bool whole = true;
        for (int level = 0; level <= FINEST; level++) {
            differences[level] = AT(c->levels[level].quantities, member, quantity) - wanted;
            whole &= level == COARSER || !isnan(differences[level]);
        }
        if (!whole) continue;
        add_point(&all, &c->knobs, differences, wanted);
        all.members++;
    }
    return budget_of(
        &all, &c->knobs,
        !quantity_is_positive(c->problem->columns, &c->problem->quantities->list[quantity]));
}

struct error_budget convergence_budget(const struct convergence *c, int64_t output)
{
    const int64_t quantity = output - diagnostic_count(c->problem->columns);
    return quantity < 0 ? budget_of_column(c, output) : budget_of_quantity(c, quantity);
}
