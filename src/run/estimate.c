#include "estimate.h"

#include "base/machine.h"
#include "cost.h"
#include "plasma/particle_set.h"
#include "timing.h"

/* A CPU is timed on one thread: in a trial this short, one that is late to start is all that shows.
 */
static double seconds_per_push(const struct problem *problem)
{
    enum { STEPS = 8, PARTICLES = 20000 };
    struct backend *backend = problem->backend;
    struct arena arena = {.backend = backend};
    struct problem small = *problem;
    small.mesh = mesh_create(problem->plasma, min64(problem->mesh.particles, PARTICLES));
    const int threads = backend->threads;
    backend->threads = 1;
    const struct particle_set particle_set =
        particle_set_create(&arena, &small, ensemble_slice(problem->ensemble, 0, 1));
    double best = INFINITY;
    for (int repeat = 0; repeat < 5; repeat++) {
        const double began = wall_seconds();
        particle_set_advance(&particle_set, STEPS);
        best = fmin(best, wall_seconds() - began);
    }
    arena_free(&arena);
    backend->threads = threads;
    return best / STEPS / (double)(small.mesh.particles * threads);
}

static struct estimate estimate_on_host(const struct problem *problem)
{
    const struct cost cost = cost_of(problem->settings);
    const double unit = seconds_per_push(problem) * cost.steps / process_count(problem->comm);
    return (struct estimate){unit * pushes_per_step(cost),
                             unit * ((double)problem->ensemble.count * cost.per_solve)};
}

/* The seconds of a whole run of that model for `members` members, from a fraction of a second's
 * steps and one output. The steps take in a build of the EIM if they can. */
static double time_run(struct session *session, int kind, int64_t members)
{
    enum { FEWEST_STEPS = 10 };
    const double trial_seconds = 0.3;
    struct settings settings = session->settings;
    struct text warnings = {0}; /* they would be of the trial, and not of the run */
    struct arena arena = {.backend = session->problem.backend};
    struct problem part = timed_problem(session, min64(members, timed_members(session, kind)));
    settings.method.initial_rank = (int64_t)ceil(usual_rank(&settings));
    part.settings = &settings;
    part.warnings = &warnings;
    const struct matrix table =
        arena_host_matrix(&arena, part.ensemble.count, diagnostic_count(&settings.columns));
    struct model *model = model_create(kind, &part);
    double seconds = 0;
    if (model) {
        const double affordable = fmax(1, trial_seconds / warm_up(session, model)),
                     wanted = (double)max64(FEWEST_STEPS, settings.method.eim_steps),
                     per_step = time_steps(session, model, (int64_t)fmin(affordable, wanted)),
                     began = wall_seconds();
        model_observe(model, table);
        seconds = per_step * (double)settings.schedule.steps +
                  (wall_seconds() - began) * (double)output_times(&settings.schedule);
    }
    model_destroy(model);
    arena_free(&arena);
    text_free(&warnings);
    return seconds * (double)members / (double)part.ensemble.count;
}

static struct estimate estimate_on_device(struct session *session)
{
    const struct settings *settings = &session->settings;
    const int64_t members = settings->design.members, solves = (int64_t)cost_of(settings).solves;
    const double all = time_run(session, MODEL_FOM, members),
                 solved = solves == members ? all
                          : solves          ? time_run(session, MODEL_FOM, solves)
                                            : 0,
                 reduced =
                     is_low_rank(settings) ? time_run(session, (int)settings->model, members) : 0;
    return (struct estimate){solved + reduced, all};
}

struct estimate estimate_run(struct session *session)
{
    return session->problem.backend->own_memory ? estimate_on_device(session)
                                                : estimate_on_host(&session->problem);
}
