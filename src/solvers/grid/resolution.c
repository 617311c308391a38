/* What follows from the grid's resolution, its knobs, and how far to turn them. */
#include "grid.h"

/* The stencils are of far higher order, but filaments and trapping are finer than any grid. These
 * are the orders at which the errors of nonlinear runs fall. */
#define VELOCITY_ORDER 2.0
#define CELL_ORDER 2.0
#define STEP_ORDER 4.0

/* A damped wave sinks into what the ends of the range leave of it, at this share of its peak. */
#define CUT_TAIL 1e-8

/* Half of a drift's time, and a little more, as the kicks on its two sides differ in length. */
#define FREE_FLIGHT 0.3

/* The errors are estimates, so a recommendation aims at this share of the tolerance. */
#define MARGIN 0.7

void grid_settle(const struct problem *problem)
{
    /* In pushes: the two kicks and two drifts of one point, and all that a cell needs beside its
     * points. */
    const double per_point = has_collisions(problem->plasma) ? 1.2 : 0.5,
                 per_cell = problem->plasma->has_boltzmann ? 60 : 20, to_load = 3;
    struct grid *grid = grid_of(problem);
    const int64_t cells = problem->plasma->box.cells;
    int64_t points = 0;
    for (int k = 0; k < problem->plasma->species_count; k++) points += cells * grid->counts[k];
    grid->discretisation = (struct discretisation){
        grid->discretisation.solver,
        all_of(points + 2 * (int64_t)problem->plasma->species_count),
        .columns = 1,
        .size = points,
        .field_points = cells,
        .step_work = per_point * (double)points + per_cell * (double)cells,
        .start_work = to_load * (double)points,
        .observing_work = (double)((1 + 2 * problem->columns->modes) * cells),
        .checkpoint_bytes = sizeof(double) * (double)points * (1 + 1 / (double)cells),
        .snapshot_bytes = sizeof(double) * (double)(points + cells),
        .errors = {2e-3, 8, .step_order = STEP_ORDER, .step_divisor = 400,
                   .free_flight = FREE_FLIGHT, .floor = CUT_TAIL + grid->roughness}};
    memcpy(grid->discretisation.velocities, grid->counts, sizeof grid->counts);
}

void grid_resize(const struct problem *problem, const int64_t *sizes)
{
    struct grid *grid = grid_of(problem);
    for (int k = 0; k < problem->plasma->species_count; k++)
        grid->counts[k] = max64(FEWEST_VELOCITIES, sizes[k]);
    grid->roughness = largest_roughness(problem);
    grid_settle(problem);
}

/* The modes that are written get four cells to a wavelength, and the seeded ones twice that. A
 * picture of the plasma needs more than its curves do, and sound soon steepens. */
int64_t grid_fewest_cells(const struct problem *problem)
{
    const int64_t for_modes = max64(8 * highest_mode(problem->plasma), 4 * problem->columns->modes);
    return max64(for_modes, is_pictured(problem) ? 64 : problem->plasma->has_boltzmann ? 32 : 16);
}

/* Collisions are split from the drift at second order, which falls to the first once they are
 * quicker than the step. */
struct knobs grid_knobs(const struct problem *problem)
{
    const double folds = problem->plasma->scales.collision_rate * problem->schedule->step;
    const double step_order = folds > 1 ? 1 : folds > 0 ? 2 : STEP_ORDER;
    return (struct knobs){
        {{"velocities", 2, VELOCITY_ORDER}, {"cells", 2, CELL_ORDER}, {"step", 2, step_order}}};
}

/* The factor by which a knob must be turned to leave each output that share of its tolerance. No
 * knob is turned back, since a coarser grid was not tried. */
static double factor_for(const struct demand *demands, int count, int knob, double order)
{
    double factor = 1;
    for (const struct demand *d = demands; d < demands + count; d++) {
        /* The knobs that have little error leave their shares to the others. */
        double share = MARGIN * d->tolerance;
        int sharing = KNOBS;
        for (int other = 0; other < KNOBS; other++)
            if (other != knob && d->budget.errors[other] < MARGIN * d->tolerance / KNOBS) {
                share -= d->budget.errors[other];
                sharing--;
            }
        factor = fmax(factor, pow(d->budget.errors[knob] * sharing / share, 1 / order));
    }
    return factor;
}

/* Whole vectors cost no more than parts of them. */
static int64_t raised(int64_t count, double factor)
{
    return factor > 1 ? 8 * (int64_t)ceil(factor * (double)count / 8) : count;
}

bool grid_recommend(const struct problem *problem, const struct demand *demands, int count,
                    picrom_report *report)
{
    const double farthest = 64;
    const struct grid *grid = grid_of(problem);
    const struct plasma *plasma = problem->plasma;
    const double velocities = factor_for(demands, count, SIZE_KNOB, VELOCITY_ORDER),
                 cells = factor_for(demands, count, CELLS_KNOB, CELL_ORDER);
    const double steps = ceil(
        factor_for(demands, count, STEP_KNOB,
                   grid_knobs(problem).list[STEP_KNOB].order)); /* which keeps the output times */
    if (!(fmax(velocities, fmax(cells, steps)) <= farthest)) return false;
    for (int k = 0; k < plasma->species_count; k++) {
        const int64_t own = raised(grid->counts[k], velocities);
        const bool has_own = plasma->species_count > 1 || grid->species_velocities[k] > 0;
        if (k == 0) report_number(report, "recommended.velocities", (double)own);
        if (plasma->species_count > 1)
            report_number(report,
                          path_within("recommended", "species", plasma->species[k].name).text,
                          (double)own);
        text_add(&report->text, " --set %s=%lld",
                 has_own ? item_path("plasma.species.*.velocities", exact(k).text).text
                         : "mesh.velocities",
                 (long long)own);
    }
    report_number(report, "recommended.cells", (double)raised(plasma->box.cells, cells));
    report_number(report, "recommended.step", problem->schedule->step / steps);
    text_add(&report->text, " --set mesh.cells=%lld --set time.step=%.12g\n",
             (long long)raised(plasma->box.cells, cells), problem->schedule->step / steps);
    text_add(&report->text,
             "  at about %.2g times the cost; this is extrapolated, so run converge there to "
             "confirm it\n",
             velocities * cells * steps);
    return true;
}
