#include "estimate.h"

#include "base/machine.h"
#include "cost.h"
#include "plasma/particle_set.h"
#include "timing.h"

/* A CPU is timed on one thread, because in a trial this short a thread that starts late would
 * dominate the time. */
static double seconds_per_push(const struct problem *problem)
{
    enum { STEPS = 8, PARTICLES = 20000 };
    struct backend *backend = problem->backend;
    struct arena arena = {.backend = backend};
    struct problem small = *problem;
    small.mesh.first = 0;
    small.mesh.particles = small.mesh.total = min64(problem->mesh.particles, PARTICLES);
    const int threads = backend->threads;
    backend->threads = 1;
    const struct particle_set particle_set =
        particle_set_create(&arena, &small, ensemble_slice(problem->ensemble, 0, 1));
    double best = INFINITY;
    for (int repeat = 0; repeat < 5; repeat++) {
        const double began = wall_seconds();
        stormer_verlet(&particle_set, 0, STEPS);
        best = fmin(best, wall_seconds() - began);
    }
    arena_free(&arena);
    backend->threads = threads;
    return best / STEPS / (double)(small.mesh.particles * threads);
}

static struct estimate estimate_on_host(const struct problem *problem, struct work work)
{
    const double unit = seconds_per_push(problem) * work.steps / process_count(problem->comm);
    return (struct estimate){unit * pushes_per_step(work),
                             unit * ((double)problem->ensemble.count * work.per_solve)};
}

/* The seconds of a whole run of that model for `members` members, extrapolated from one output and
 * a fraction of a second of steps. Those include a build of the EIM if time allows. */
static double time_run(struct session *session, struct model_traits traits, int64_t members)
{
    enum { FEWEST_STEPS = 10 };
    const double trial_seconds = 0.3;
    const struct schedule *schedule = session->problem.schedule;
    struct text warnings = {0}; /* the trial's warnings do not apply to the run */
    struct arena arena = {.backend = session->problem.backend};
    struct problem part = timed_problem(session, min64(members, timed_members(session, &traits)));
    traits.method.initial_rank = traits.usual_rank;
    part.warnings = &warnings;
    const struct matrix table = diagnostics_table(&arena, &part, part.ensemble.count);
    struct model *model = model_create(&traits, &part);
    double seconds = 0;
    if (model) {
        const double affordable = fmax(1, trial_seconds / warm_up(session, model)),
                     wanted = (double)max64(FEWEST_STEPS, traits.method.eim_steps),
                     per_step = time_steps(session, model, (int64_t)fmin(affordable, wanted)),
                     began = wall_seconds();
        model_observe(model, table);
        seconds = per_step * (double)schedule->steps +
                  (wall_seconds() - began) * (double)output_times(schedule);
    }
    model_destroy(model);
    arena_free(&arena);
    text_free(&warnings);
    return seconds * (double)members / (double)part.ensemble.count;
}

static struct estimate estimate_on_device(struct session *session)
{
    const int64_t members = session->problem.ensemble.count,
                  solves = (int64_t)session->work.cost.solves;
    const double all = time_run(session, fom_traits, members),
                 solved = solves == members ? all
                          : solves          ? time_run(session, fom_traits, solves)
                                            : 0,
                 reduced =
                     session->work.cost.bases ? time_run(session, session->traits, members) : 0;
    return (struct estimate){solved + reduced, all};
}

struct estimate estimate_run(struct session *session)
{
    return session->problem.backend->own_memory
               ? estimate_on_device(session)
               : estimate_on_host(&session->problem, session->work);
}
