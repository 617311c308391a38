/* The model traits of rom and hrom. The constants in their costs are fitted to CPU profiles. */
#include "grouped.h"
#include "lift.h"
#include "lowrank.h"
#include "models/full.h"
#include "shared/pic/mesh.h"

/* The rank at which most of a run is spent. From rank 2, the paper's cases end near 8. From a
 * higher one they start with a far smaller error, whose growth takes them to about 16. A rank that
 * follows the tolerance spends most of their time near 6. */
static double usual_rank(const struct method *m)
{
    if (m->grows) return fmin((double)m->max_rank, 6);
    const double start = (double)m->initial_rank,
                 end = fmax(start, fmin((double)m->max_rank, start > 2 ? 16 : 8));
    return start + 0.8 * (end - start);
}

static double count_of(int64_t option, double automatic, double all)
{
    return option == ALL ? all : fmin(all, option == AUTO ? automatic : (double)option);
}

/* The EIM's cost per step at rank n: two kicks, and the step's share of a build. */
static double eim_cost(const struct mesh *mesh, const struct method *m, double members, double n)
{
    const double particles = (double)mesh->total;
    const double samples = count_of(m->eim.samples, 2 * n, members), snapshots = samples * (n + 1);
    const double rows = count_of(
        m->eim.candidates, fmax(FEWEST_CANDIDATES, CANDIDATES_PER_SNAPSHOT * snapshots), particles);
    /* At a higher rank, the field has more harmonics. */
    const double modes = 2 * count_of(m->eim.harmonics, fmax(FEWEST_AUTO_MODES / 2.0, n),
                                      mesh->cells * mesh->degree / 2.0),
                 terms = fmin(snapshots, 8 * n);
    const double build = particles * samples * (1 + (mesh->degree > 1 ? 0.7 : 0.25) * n) +
                         modes * rows * snapshots * (3 + 0.12 * terms);
    return (m->reduction.reuse_stage ? 1 : 2) * modes * terms * members * (1.1 + 0.03 * n) +
           build / (double)m->eim_steps;
}

/* The cost of one step of one group at rank n. `followed` counts the members that its error
 * indicator solves in full. */
static double step_cost(const struct problem *problem, const struct method *m, double members,
                        double followed, double n)
{
    const double particles = (double)problem->mesh.total,
                 samples = count_of(samples_at_rank(m, (int64_t)n), 2 * n, members);
    const bool uses_eim = m->reduction.force == FORCE_EIM, reuses = m->reduction.reuse_stage;
    const double per_sample = reuses ? 1.6 + 0.15 * n : uses_eim ? 2.2 + 0.2 * n : 2.7 + 0.25 * n;
    return particles * (samples * per_sample + 4 * n + 0.4 * n * n) +
           (reuses ? 0.65 : 1) * members * n * (20 + 3 * n) +
           (uses_eim ? eim_cost(&problem->mesh, m, members, n) : 0) +
           particles * followed * (m->adapt.indicator == INDICATOR_EXACT ? 3 : 8) +
           particles * (members <= REBUILT_MEMBERS ? members : samples) /
               (double)problem->schedule->output_steps;
}

static const char *remedy_of(const struct problem *problem, const struct method *m)
{
    if (m->grows)
        return problem->ensemble.design->parameter_count
                   ? "set model to \"auto\", which needs no low rank, or loosen the tolerance"
                   : "set model to \"fom\", which needs no low rank, or loosen the tolerance";
    return m->adapt.enabled
               ? "set model to \"auto\", or raise reduction.groups or reduction.rank"
               : "set model to \"auto\", or set adapt.enabled, or raise reduction.groups";
}

struct model_traits hrom_describe(const struct problem *problem, const struct method *m)
{
    /* A checkpoint stores two numbers for each EIM term: a particle and a weight. */
    const double groups = (double)m->reduction.groups,
                 members = ceil((double)problem->ensemble.count / groups),
                 top = (double)m->max_rank, usual = usual_rank(m),
                 followed = m->adapts
                                ? count_of(m->adapt.samples, (double)m->legendre_functions, members)
                                : 0,
                 terms = 2 * top * (top + 1) * MAX_AUTO_MODES,
                 stage = m->reduction.reuse_stage
                             ? 3 * top * members +
                                   count_of(m->reduction.samples, 2 * top, members) *
                                       (3 * top + 1 + (double)field_size(&problem->mesh))
                             : 0,
                 stored = top * ((double)problem->mesh.total + 2 * members) + 2 * terms + stage;
    return (struct model_traits){
        .type = groups > 1 ? &grouped_type : &lowrank_type,
        .method = *m,
        .chosen = m->grows,
        .followed = (int64_t)(groups * followed),
        .cost = {.bases = groups,
                 .per_basis = step_cost(problem, m, members, followed, usual),
                 .per_start = groups * (40 * fmin(members, 32) * (double)problem->mesh.total +
                                        700 * members),
                 .per_value = 8 + 0.3 * usual * usual},
        .usual_rank = (int64_t)ceil(usual),
        .factor_columns = m->reduction.groups * m->max_rank,
        .checkpoint_bytes =
            groups * (sizeof(double) * stored + followed * fom_member_bytes(problem)),
        .largest_growth = lift_largest_growth,
        .remedy = remedy_of(problem, m),
        .resolution = "reduction.rank"};
}

/* Without hyper-reduction, every member is a sample, and its own field gives its force. */
struct model_traits rom_describe(const struct problem *problem, const struct method *method)
{
    struct method plain = *method;
    plain.reduction.samples = ALL;
    plain.reduction.force = FORCE_FITTED;
    struct model_traits traits = hrom_describe(problem, &plain);
    traits.fewest_timed = 2 * plain.initial_rank * plain.reduction.groups;
    return traits;
}
