/* Costs are in particle-steps of the full model. Their constants are fitted to CPU profiles. */
#include "estimate.h"

#include "base/machine.h"
#include "pic/modes.h"
#include "pic/swarm.h"
#include "search.h"

/* Where the paper's adaptive cases end. */
enum { USUAL_FINAL_RANK = 8 };

/* A CPU is timed on one thread: in a trial this short, one that is late to start is all that shows.
 */
static double seconds_per_push(const struct problem *problem)
{
    enum { STEPS = 8, PARTICLES = 20000 };
    struct backend *backend = problem->backend;
    struct arena arena = {.backend = backend};
    struct problem small = *problem;
    small.mesh = mesh_create(problem->mesh.cells, problem->mesh.degree,
                             least(problem->mesh.particles, PARTICLES));
    const int threads = backend->threads;
    const bool on_host = backend->own_memory == 0;
    if (on_host) backend->threads = 1;
    const struct ensemble members = ensemble_slice(
        problem->ensemble, 0, on_host ? 1 : least(problem->ensemble.count, backend->parallelism));
    const struct swarm swarm = swarm_create(&arena, &small, members);
    double best = INFINITY;
    for (int repeat = 0; repeat < 5; repeat++) {
        const double began = wall_seconds();
        swarm_advance(&swarm, STEPS);
        backend->ops.finish(backend);
        best = fmin(best, wall_seconds() - began);
    }
    arena_free(&arena);
    backend->threads = threads;
    return best / STEPS / (double)(small.mesh.particles * (on_host ? threads : members.count));
}

static double count_of(int64_t key, double automatic, double all)
{
    return key == ALL ? all : fmin(all, key == AUTO ? automatic : (double)key);
}

/* A step's two kicks, and its share of a build. */
static double eim_cost(const struct problem *problem, double n)
{
    const struct settings *s = problem->settings;
    const double particles = (double)s->plasma.particles,
                 members = (double)pieces(s->derived.members, s->reduction.groups);
    const double samples = count_of(s->eim.samples, 2 * n, members), snapshots = samples * (n + 1);
    const double rows = count_of(s->eim.candidates, fmax(1024, 8 * snapshots), particles);
    const double modes = 2 * count_of(s->eim.harmonics, 8, mode_limit(&problem->mesh) / 2.0),
                 terms = fmin(snapshots, 8 * n);
    const double build =
        particles * samples * (1 + 0.7 * n) + modes * rows * snapshots * (3 + 0.12 * terms);
    return 2 * modes * terms * members * (0.6 + 0.07 * n) + build / (double)s->derived.eim_steps;
}

/* Of one group. */
static double reduced_cost(const struct problem *problem)
{
    const struct settings *s = problem->settings;
    const double particles = (double)s->plasma.particles,
                 members = (double)pieces(s->derived.members, s->reduction.groups);
    const double n = (double)(s->derived.rank +
                              most(s->derived.rank, least(s->derived.max_rank, USUAL_FINAL_RANK))) /
                     2;
    const double samples =
        s->model == MODEL_ROM ? members : count_of(s->reduction.samples, 2 * n, members);
    const bool uses_eim = s->model == MODEL_HROM && s->reduction.force == FORCE_EIM;
    double cost = particles * (samples * (uses_eim ? 2.2 + 0.4 * n : 2.7 + 0.5 * n) + n * n) +
                  5 * members * n * n;
    if (uses_eim) cost += eim_cost(problem, n);
    if (s->adapt.enabled)
        cost += particles *
                count_of(s->adapt.samples, (double)s->derived.legendre_functions, members) *
                (s->adapt.indicator == INDICATOR_EXACT ? 3 : 8);
    return cost +
           particles * (members <= 256 ? members : samples) / (double)s->derived.output_steps;
}

struct estimate estimate_run(const struct problem *problem)
{
    const struct settings *s = problem->settings;
    const double unit =
        seconds_per_push(problem) * (double)s->derived.steps / rank_count(problem->backend->ranks);
    const double full = (double)s->plasma.particles * (double)s->derived.members *
                        (1 + 1.0 / (double)s->derived.output_steps);
    const int64_t solves =
        s->model == MODEL_FOM ? s->derived.members
        : s->model == MODEL_AUTO
            ? search_usual_solves(s)
            : least(s->derived.members,
                    s->verify.members + (is_low_rank(s) ? 0 : s->collocation.nodes));
    double cost = full * (double)solves / (double)s->derived.members;
    if (is_low_rank(s)) cost += (double)s->reduction.groups * reduced_cost(problem);
    return (struct estimate){unit * cost, unit * full};
}
