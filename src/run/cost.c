/* The constants are fitted to CPU profiles. */
#include "cost.h"

#include "models/surrogate/auto.h"

/* Where the paper's adaptive cases end. */
enum { USUAL_FINAL_RANK = 8 };

double usual_rank(const struct settings *s)
{
    return (double)(s->method.initial_rank +
                    max64(s->method.initial_rank, min64(s->method.max_rank, USUAL_FINAL_RANK))) /
           2;
}

static double count_of(int64_t key, double automatic, double all)
{
    return key == ALL ? all : fmin(all, key == AUTO ? automatic : (double)key);
}

/* A step's two kicks, and its share of a build. */
static double eim_cost(const struct settings *s, double n)
{
    const double particles = (double)s->plasma.particles,
                 members = (double)ceil_div(s->design.members, s->method.reduction.groups);
    const double samples = count_of(s->method.eim.samples, 2 * n, members),
                 snapshots = samples * (n + 1);
    const double rows = count_of(s->method.eim.candidates, fmax(1024, 8 * snapshots), particles);
    const double modes = 2 * count_of(s->method.eim.harmonics, 8,
                                      (double)(s->plasma.grid.cells * s->plasma.grid.degree) / 2),
                 terms = fmin(snapshots, 8 * n);
    const double build =
        particles * samples * (1 + 0.7 * n) + modes * rows * snapshots * (3 + 0.12 * terms);
    return 2 * modes * terms * members * (0.6 + 0.07 * n) + build / (double)s->method.eim_steps;
}

/* Of one group. */
static double reduced_cost(const struct settings *s)
{
    const double particles = (double)s->plasma.particles,
                 members = (double)ceil_div(s->design.members, s->method.reduction.groups);
    const double n = usual_rank(s);
    const double samples =
        s->model == MODEL_ROM ? members : count_of(s->method.reduction.samples, 2 * n, members);
    const bool uses_eim = s->model == MODEL_HROM && s->method.reduction.force == FORCE_EIM;
    double cost = particles * (samples * (uses_eim ? 2.2 + 0.4 * n : 2.7 + 0.5 * n) + n * n) +
                  5 * members * n * n;
    if (uses_eim) cost += eim_cost(s, n);
    if (s->method.adapt.enabled)
        cost += particles *
                count_of(s->method.adapt.samples, (double)s->method.legendre_functions, members) *
                (s->method.adapt.indicator == INDICATOR_EXACT ? 3 : 8);
    return cost +
           particles * (members <= 256 ? members : samples) / (double)s->schedule.output_steps;
}

struct cost cost_of(const struct settings *s)
{
    const int64_t solves =
        s->model == MODEL_FOM ? s->design.members
        : s->model == MODEL_AUTO
            ? auto_usual_solves(
                  &(struct problem){.ensemble = {&s->design, .count = s->design.members}})
            : min64(s->design.members,
                    s->method.verify.members + (is_low_rank(s) ? 0 : s->method.collocation.nodes));
    const int64_t bases = is_low_rank(s) ? s->method.reduction.groups : 0;
    return (struct cost){.steps = (double)s->schedule.steps,
                         .solves = (double)solves,
                         .per_solve = (double)s->plasma.particles *
                                      (1 + 1.0 / (double)s->schedule.output_steps),
                         .bases = (double)bases,
                         .per_basis = bases ? reduced_cost(s) : 0};
}

double nominal_cpu_seconds(struct cost cost, int threads)
{
    const double per_push = 1.5e-9; /* between the two machines of docs/performance.md */
    return per_push * cost.steps * pushes_per_step(cost) / threads;
}

/* A push takes about 12 instructions on doubles and 32 bytes, of a bus that is 70% used. A reduced
 * step's data stay in the cache, but its dozen launches take a time of their own. */
double nominal_gpu_seconds(struct cost cost, const struct card *card)
{
    const double arithmetic = 12 / card->double_rate, memory = 32 / (0.7 * card->bandwidth),
                 full_step = 5e-6 + cost.solves * cost.per_solve * fmax(arithmetic, memory),
                 reduced_step = 1e-4 + cost.per_basis * arithmetic;
    return GPU_START_SECONDS + cost.steps * (full_step + cost.bases * reduced_step);
}
