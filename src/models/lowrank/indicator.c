#include "indicator.h"

#include "legendre.h"

struct indicator indicator_create(struct arena *arena, const struct problem *problem,
                                  const struct method *method, const struct state *state)
{
    struct indicator indicator = {.problem = problem, .method = method};
    indicator.samples = legendre_samples(arena, problem, method, &indicator.members);
    indicator.estimate = (method->adapt.indicator == INDICATOR_LINEARISED
                              ? particle_set_create_linearised
                              : particle_set_create)(arena, problem, indicator.members);
    indicator.picked = arena_matrix(arena, indicator.members.count, 2 * method->max_rank);
    if (arena_ready(arena)) ra_ei_measure(&indicator, state);
    return indicator;
}

struct matrix indicator_pick(const struct indicator *indicator, const struct state *state)
{
    const struct samples *samples = &indicator->samples;
    if (samples->all) return state->yw;
    const struct matrix yw = columns_of(indicator->picked, 0, 2 * state->rank);
    RUN(indicator->problem->backend, sample, .source = state->yw, .chosen = samples->chosen,
        .picked = yw, .fit = columns_of(samples->fit, 0, 0));
    return yw;
}

/* The sample members' low-rank state. */
static struct measure_args pick(const struct indicator *indicator, const struct state *state)
{
    const struct matrix yw = indicator_pick(indicator, state);
    return (struct measure_args){.basis = state->basis,
                                 .y = columns_of(yw, 0, state->rank),
                                 .w = columns_of(yw, state->rank, state->rank)};
}

static void half_step(const struct indicator *indicator, const struct state *state, int64_t step,
                      double drift)
{
    const struct problem *problem = indicator->problem;
    const struct matrix y = pick(indicator, state).y;
    struct particles estimate = indicator->estimate.particles;
    estimate.fields.drive = drive_at(&indicator->estimate.drive, step, 1);
    RUN(problem->backend, linearise, .mesh = *mesh_of(problem), .particles = estimate,
        .basis = state->basis, .y = y, .kick = problem->schedule->step / 2, .drift = drift);
}

void ra_ei_advance(const struct indicator *indicator, struct stepper *stepper, int64_t step,
                   int64_t steps)
{
    if (indicator->method->adapt.indicator == INDICATOR_EXACT) {
        stepper_advance(stepper, step, steps);
        stormer_verlet(&indicator->estimate, step, steps);
        return;
    }
    /* The paper's recursion for the error, written for the state plus the error. */
    for (int64_t k = 0; k < steps; k++) {
        half_step(indicator, stepper->state, step + k, indicator->problem->schedule->step);
        stepper_advance(stepper, step + k, 1);
        half_step(indicator, stepper->state, step + k + 1, 0);
    }
}

void ra_ei_measure(struct indicator *indicator, const struct state *state)
{
    const struct matrix sums = particle_set_measure(
        &indicator->estimate, 0, indicator->samples.count, pick(indicator, state));
    double misfit = 0, norm = 0;
    for (int64_t s = 0; s < sums.rows; s++) {
        misfit += AT(sums, s, SUM_MISFIT);
        norm += AT(sums, s, SUM_XX) + AT(sums, s, SUM_VV);
    }
    indicator->value = sqrt(misfit / norm);
}

void indicator_error(const struct indicator *indicator, const struct state *state,
                     struct matrix error)
{
    struct backend *backend = indicator->problem->backend;
    const int64_t count = indicator->samples.count;
    const struct measure_args own = pick(indicator, state);
    copy_matrix(backend, error, indicator->estimate.particles.x);
    particle_set_measure(&indicator->estimate, 0, count,
                         (struct measure_args){.velocity = columns_of(error, count, count)});
    weigh_by_mass(indicator->problem, error);
    for (int i = 0; i < 2; i++)
        RUN(backend, combine, .in = state->basis, .factor = i ? own.w : own.y, .transposed = true,
            .out = columns_of(error, i * count, count), .scale = -1, .add = true);
}
