/* Members that lose particles through the ends of their velocity range. */
#include "batch.h"

/* A member may lose this share of a species through the ends of its range. */
#define TOLERATED_LOSS 1e-6
/* One that loses more is solved again, on a range that is wider by this factor. */
#define WIDENING 1.3
/* That must leave its points no further apart than this share of its narrowest beam's width. A
 * coarser grid loses particles by its own errors, which a wider range would only make worse. */
#define WIDEST_SPACING 0.5

static bool has_lost(const struct grid_batch *g, int64_t member, int k, int64_t step)
{
    const double *sums = record_of(g, member, step) + g->args.cells + (int64_t)GRID_SUMS * k;
    const double number = g->numbers[member * g->args.species_count + k];
    return fabs(sums[GRID_NUMBER] - number) > TOLERATED_LOSS * number;
}

/* In physical units. */
static struct range range_of(const struct grid_batch *g, int64_t member, int k, double widening)
{
    const struct velocity_axis axis = host_axes(g, member)[k];
    const double width = cell_width(&g->batch.problem, member),
                 count = (double)g->args.species[k].velocities;
    const double middle = width * (axis.first + axis.spacing * (count - 1) / 2),
                 half = widening * width * axis.spacing * count / 2;
    return (struct range){middle - half, middle + half};
}

/* The batch's profiles must be the member's. */
static bool can_widen(const struct grid_batch *g, int64_t member, int k)
{
    const struct problem *problem = &g->batch.problem;
    const double spacing = WIDENING * cell_width(problem, member) * host_axes(g, member)[k].spacing;
    bool can = !is_stated(stated_range(grid_of(problem), k));
    for (int b = 0; b < problem->plasma->species[k].beam_count; b++) {
        const struct beam_profile *p = &g->profiles->of[k][b];
        can &= !(p->beam.fraction > 0) || spacing <= WIDEST_SPACING * p->beam.spread * p->shape.std;
    }
    return can;
}

static void refuse_loss(const struct grid_batch *g, int64_t member, int k, int64_t step)
{
    const struct problem *problem = &g->batch.problem;
    const struct grid *grid = grid_of(problem);
    const struct range wider = range_of(g, member, k, WIDENING);
    const struct phrase range = is_stated(grid->species_ranges[k])
                                    ? item_path("plasma.species.*.velocity_range", exact(k).text)
                                    : (struct phrase){"mesh.velocity_range"};
    const struct phrase count = grid->species_velocities[k] > 0
                                    ? item_path("plasma.species.*.velocities", exact(k).text)
                                    : (struct phrase){"mesh.velocities"};
    char remedy[2 * sizeof range] = "";
    if (is_stated(stated_range(grid, k)))
        snprintf(remedy, sizeof remedy, "set %s to [%.3g, %.3g] or wider, or ", range.text,
                 wider.low, wider.high);
    backend_fail(problem->backend, PICROM_NON_FINITE,
                 "member %lld has lost over a millionth of its %s through the ends of their "
                 "velocity range by time %s; %sraise %s, since too few points lose some too%s",
                 (long long)ensemble_number(problem->ensemble, member),
                 problem->plasma->species[k].name, exact(time_at(problem->schedule, step)).text,
                 remedy, count.text,
                 problem->is_chosen && !*remedy
                     ? "; a resumed run keeps the resolution of its first end, so run it anew"
                     : "");
}

/* Solves a member again from its start, with a wider range for each species that has lost particles
 * by `step`. Its records from that step on are made anew. */
static void solve_wider(struct grid_batch *g, int64_t member, int64_t step)
{
    const struct problem *problem = &g->batch.problem;
    const int64_t period = problem->schedule->output_steps,
                  slot = (step - g->first_recorded) / period;
    const struct share one = {member, 1, 1};
    for (int k = 0; k < g->args.species_count; k++)
        grid_load(g, member, k,
                  range_of(g, member, k, has_lost(g, member, k, step) ? WIDENING : 1));
    grid_upload_axes(g, member, 1);
    grid_take_steps(g, one, 0, step, slot);
    if (step < g->reached)
        grid_evolve(g, one, step, period, (g->reached - step) / period, slot + 1);
}

/* Whether the member has kept its particles, or else cannot be widened, which this makes a failure.
 */
static bool is_settled(struct grid_batch *g, int64_t member, int64_t step)
{
    const struct problem *problem = &g->batch.problem;
    bool has_all = true;
    for (int k = 0; k < g->args.species_count && arena_ready(g->batch.arena); k++) {
        if (!has_lost(g, member, k, step)) continue;
        has_all = false;
        profiles_fill(g->profiles, problem->plasma, problem->ensemble, member);
        if (!can_widen(g, member, k)) refuse_loss(g, member, k, step);
    }
    return has_all || !arena_ready(g->batch.arena);
}

void grid_mend_losses(struct grid_batch *g, int64_t step)
{
    for (int64_t member = 0; member < g->args.members; member++)
        while (!is_settled(g, member, step)) solve_wider(g, member, step);
}
