/* What the host gives the grid: each member's start, and its drive. */
#include "batch.h"
#include "outputs/diagnostics.h"
#include "shared/grid/stencil.h"

/* A filament crosses the grid's scale once in a recurrence time, and is then damped by about this
 * many e-folds. More would also damp structure that the grid still resolves. */
#define FILTER_FOLDS 20.0
/* The filter's mean strength over all wavenumbers. */
#define MEAN_FILTER (35.0 / 128)

/* A grid has no noise from which a wave could grow. If the case seeds nothing, each mode whose rate
 * it asks for gets this ripple, which is just clear of rounding. */
#define FAINT_SEED 1e-12

static int faint_seeds(const struct quantities *all, struct ripple *ripples)
{
    int count = 0;
    for (const struct quantity *q = all->list;
         q < all->list + all->count && count < MAX_PERTURBATIONS; q++)
        if (is_fit(q))
            ripples[count++] = (struct ripple){
                FAINT_SEED, 0, (int)(is_own_fit(q) ? q->column - FIRST_MODE + 1 : all->mode),
                false};
    return count;
}

/* A beam's share of each velocity, if it is moved by `flow`. The shares sum to 1, unless the beam
 * falls between the points. */
static void sample_beam(const struct grid_batch *g, int64_t member, int k, int b, double flow,
                        double *shares)
{
    const struct problem *problem = &g->batch.problem;
    const struct maxwellian beam = g->profiles->of[k][b].beam;
    const double width = cell_width(problem, member);
    const int64_t count = g->args.species[k].velocities;
    double sum = 0;
    for (int64_t j = 0; j < count; j++) {
        const double v = width * velocity_at(host_axes(g, member)[k], j) - beam.drift - flow;
        sum += shares[j] = shape_value(&problem->plasma->species[k].beams[b], problem->ensemble,
                                       member, v / beam.spread);
    }
    for (int64_t j = 0; sum > 0 && j < count; j++) shares[j] /= sum;
}

/* Adds a beam to `f`, and its unperturbed shape to `mean`. */
static void add_beam(const struct grid_batch *g, int64_t member, int k, int b, double *f,
                     double *mean)
{
    const struct problem *problem = &g->batch.problem;
    const struct species *species = &problem->plasma->species[k];
    const int64_t cells = g->args.cells, count = g->args.species[k].velocities,
                  pitch = g->args.species[k].pitch;
    const double density = g->profiles->of[k][b].beam.fraction *
                           expression_of(species->density, problem->ensemble, member);
    struct ripple ripples[MAX_PERTURBATIONS];
    int ripple_count = beam_ripples(species, b, problem->ensemble, member, 1, ripples);
    if (!k && !b && is_undisturbed(problem->plasma))
        ripple_count = faint_seeds(problem->quantities, ripples);
    double *shares = mean + pitch, sampled = NAN;
    for (int64_t i = 0; density > 0 && i < cells; i++) {
        double relative = 1, flow = 0;
        for (const struct ripple *r = ripples; r < ripples + ripple_count; r++)
            *(r->of_velocity ? &flow : &relative) +=
                r->amplitude * cos(TWO_PI * r->mode * ((double)i + 0.5) / (double)cells + r->phase);
        if (flow != sampled) sample_beam(g, member, k, b, sampled = flow, shares);
        double *row = f + i * pitch;
#pragma omp simd
        for (int64_t j = 0; j < count; j++) row[j] += density * relative * shares[j];
    }
    if (density > 0 && sampled != 0) sample_beam(g, member, k, b, 0, shares);
    for (int64_t j = 0; density > 0 && j < count; j++) mean[j] += density * shares[j];
}

static struct velocity_axis axis_of(const struct problem *problem, int64_t member, int k,
                                    struct range range)
{
    const struct species *species = &problem->plasma->species[k];
    const double width = cell_width(problem, member),
                 charge = expression_of(species->charge, problem->ensemble, member);
    const double spacing = (range.high - range.low) / width / (double)grid_of(problem)->counts[k];
    const double recurrence =
        (double)problem->plasma->box.cells / (double)highest_mode(problem->plasma) / spacing;
    return (struct velocity_axis){
        range.low / width + spacing / 2, spacing, charge,
        charge / expression_of(species->mass, problem->ensemble, member),
        fmin(1, FILTER_FOLDS / MEAN_FILTER * problem->schedule->step / 2 / recurrence)};
}

void grid_load(struct grid_batch *g, int64_t member, int k, struct range range)
{
    const struct problem *problem = &g->batch.problem;
    const struct grid_species *s = &g->args.species[k];
    const int64_t size = g->args.cells * s->pitch;
    const struct velocity_axis axis = host_axes(g, member)[k] = axis_of(problem, member, k, range);
    double *f = problem->backend->own_memory ? g->f : s->f + member * size;
    double *mean = g->rows + GRID_GAP, *restoring = mean + s->pitch;
    memset(f, 0, (size_t)size * sizeof *f);
    memset(g->rows, 0, (size_t)(GRID_GAP + 2 * s->pitch) * sizeof *f);
    for (int b = 0; b < problem->plasma->species[k].beam_count; b++)
        add_beam(g, member, k, b, f, mean);
    for (int64_t j = 0; j < s->velocities; j++) {
        restoring[j] = 0;
        OVER_STENCIL (i)
            restoring[j] += axis.filter * filter_weight(i) * mean[j + i - HALF_STENCIL];
    }
    if (f == g->f) upload(problem->backend, s->f + member * size, f, size, sizeof *f);
    upload(problem->backend, (double *)s->restoring + member * s->pitch, restoring, s->velocities,
           sizeof *f);
    grid_load_collisions(g, member, k, f);
}

double grid_temperature(const struct problem *problem, int64_t member)
{
    return expression_of(problem->plasma->boltzmann_temperature, problem->ensemble, member) /
           pow(cell_width(problem, member), 2);
}

void grid_drive_strengths(const struct problem *problem, int64_t member, int64_t step,
                          int64_t half_steps, double *strengths)
{
    const struct plasma *plasma = problem->plasma;
    const double width = cell_width(problem, member);
    for (int64_t k = 0; k < plasma->wave_count; k++) {
        const struct wave *wave = &plasma->drive[k];
        const double frequency = expression_of(wave->frequency, problem->ensemble, member);
        for (int64_t n = 0; n < half_steps; n++) {
            const double time = (double)(2 * step + n) * problem->schedule->step / 2;
            const double amplitude =
                expression_at(wave->amplitude, problem->ensemble, member, time) / width;
            const double phase =
                expression_at(wave->phase, problem->ensemble, member, time) - frequency * time;
            strengths[2 * (n * plasma->wave_count + k)] = amplitude * cos(phase);
            strengths[2 * (n * plasma->wave_count + k) + 1] = amplitude * sin(phase);
        }
    }
}
