/* The model traits of rom and hrom. The constants in their costs are fitted to CPU profiles. */
#include "grouped.h"
#include "lift.h"
#include "lowrank.h"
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
    const double particles = (double)mesh_of(problem)->total,
                 samples = count_of(samples_at_rank(m, (int64_t)n), 2 * n, members);
    const bool uses_eim = m->reduction.force == FORCE_EIM, reuses = m->reduction.reuse_stage;
    double per_sample = uses_eim ? 2.2 + 0.2 * n : 2.7 + 0.25 * n;
    if (reuses) per_sample = 1.6 + 0.15 * n;
    const double basis = particles * (samples * per_sample + 4 * n + 0.4 * n * n);
    const double coefficients = (reuses ? 0.65 : 1) * members * n * (20 + 3 * n);
    const double eim = uses_eim ? eim_cost(mesh_of(problem), m, members, n) : 0;
    const double indicator = particles * followed * (m->adapt.indicator == INDICATOR_EXACT ? 3 : 8);
    const double rebuilt = members <= REBUILT_MEMBERS ? members : samples;
    return basis + coefficients + eim + indicator +
           particles * rebuilt / (double)problem->schedule->output_steps;
}

/* The doubles that a checkpoint holds of one group's basis, coefficients and EIM. */
static double stored_doubles(const struct mesh *mesh, const struct method *m, double members)
{
    const double n = (double)m->max_rank;
    const double state = n * ((double)mesh->total + 2 * members);
    const double terms = 2 * n * (n + 1) * MAX_AUTO_MODES; /* each a particle and a weight */
    if (!m->reduction.reuse_stage) return state + 2 * terms;
    const double samples = count_of(m->reduction.samples, 2 * n, members);
    const double stage = 3 * n * members + samples * (3 * n + 1 + (double)field_size(mesh));
    return state + 2 * terms + stage;
}

static void start_at_usual_rank(struct model_traits *traits)
{
    struct method *m = (struct method *)&traits->options;
    m->initial_rank = (int64_t)ceil(usual_rank(m));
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

static void describe_hrom(const struct problem *problem, int64_t verified_members,
                          struct model_traits *traits)
{
    const struct method *m = (const struct method *)&traits->options;
    const double groups = (double)m->reduction.groups, usual = usual_rank(m);
    const double members = ceil((double)problem->ensemble.count / groups); /* of one group */
    const double followed =
        m->adapts ? count_of(m->adapt.samples, (double)m->legendre_functions, members) : 0;
    traits->type = groups > 1 ? &grouped_type : &lowrank_type;
    traits->chosen = m->grows;
    traits->held_out = held_out_count(problem, verified_members, traits);
    /* If a growing rank's samples leave too few others to confirm a tolerance, all are checked. */
    if (m->grows && traits->held_out &&
        problem->ensemble.count < (int64_t)(groups * followed) + traits->held_out)
        traits->held_out = problem->ensemble.count;
    traits->cost = (struct cost){
        .bases = groups,
        .per_basis = step_cost(problem, m, members, followed, usual),
        .per_start =
            groups * (40 * fmin(members, 32) * (double)mesh_of(problem)->total + 700 * members),
        .per_value = 8 + 0.3 * usual * usual};
    traits->factor_columns = m->reduction.groups * m->max_rank;
    traits->checkpoint_bytes =
        groups * (sizeof(double) * stored_doubles(mesh_of(problem), m, members) +
                  followed * problem->discretisation->checkpoint_bytes);
    traits->largest_growth = lift_largest_growth;
    traits->cycle_steps = m->eim_steps;
    traits->make_typical = start_at_usual_rank;
    if (m->grows)
        traits->timing_note =
            "These are the first steps of a growing rank, and later ones cost more. A run tells "
            "its whole gain, and reduction.rank sets a rank to time.\n";
    if (m->eim.bound) traits->table_name = "eim_bound.csv";
    traits->table_header = "time,member,gradient,error,dropped,bound,k1,k2\n";
    traits->remedy = remedy_of(problem, m);
    traits->resolution = "reduction.rank";
}

/* Without hyper-reduction, every member is a sample, and its own field gives its force. */
static void describe_rom(const struct problem *problem, int64_t verified_members,
                         struct model_traits *traits)
{
    struct method *m = (struct method *)&traits->options;
    m->reduction.samples = ALL;
    m->reduction.force = FORCE_FITTED;
    describe_hrom(problem, verified_members, traits);
    traits->fewest_timed = 2 * m->initial_rank * m->reduction.groups;
}

/* The ranks that growth usually reaches need so short a step. */
#define SUITED_STEP 0.02

const struct model_definition rom_model = {
    "rom",       lowrank_keys, rom_check, lowrank_pass_over, .describe = describe_rom,
    &pic_solver, SUITED_STEP};
const struct model_definition hrom_model = {
    "hrom",      lowrank_keys, hrom_check, lowrank_pass_over, .describe = describe_hrom,
    &pic_solver, SUITED_STEP};
