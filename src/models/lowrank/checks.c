/* Checks the keys of rom and hrom against each other and the problem. */
#include "method.h"
#include "operations.h"

#include <stdlib.h>

/* The paper's modes, of the stiffness matrix pinned at node 0, come from a dense eigenproblem of
 * this size at most. */
enum { MAX_PINNED_NODES = 2048 };
enum { MAX_LEGENDRE_FUNCTIONS = 1024, MAX_ADAPT_SAMPLES = 4096 };
#define EIM_PERIOD 0.04
/* Between tests of a growing rank, in inverse plasma frequencies. */
#define TEST_PERIOD 0.2
enum { PAPERS_RANK = 3 };
#define PAPERS_FACTOR 1.05 /* the default of adapt.c1 and adapt.c2 */

/* The weak directions of a basis turn quickly, and a step that is too long for them makes the error
 * rise with the rank. That sets in at this product of the rank, the step and the plasma frequency,
 * and not up to this rank. docs/method.md has the measurements. */
#define MAX_RANK_STEP 0.25
enum { ROBUST_RANK = 4 };

#define GROWTH_TOLERANCE 0.02 /* by default */

/* A stored case spells out adapt.enabled, so its false does not overrule a stated "auto". */
static bool asks_for_papers_rank(const struct reader *reader)
{
    const cJSON *enabled = json_find(reader->json, "adapt.enabled");
    return reader->is_papers || cJSON_IsTrue(enabled) ||
           (enabled && !is_given(reader, "reduction.rank"));
}

bool rank_grows(const struct reader *reader, const struct method *method)
{
    return is_for_reduction(reader) && method->reduction.rank == AUTO &&
           !asks_for_papers_rank(reader);
}

static bool drive_varies(const struct plasma *plasma)
{
    for (const struct wave *wave = plasma->drive; wave < plasma->drive + plasma->wave_count; wave++)
        if (expression_parameters(wave->amplitude) | expression_parameters(wave->phase) |
            expression_parameters(wave->frequency))
            return true;
    return false;
}

/* At the ranks that growth reaches, the EIM costs ten times the fitted force, and is no more
 * accurate wherever that can be used. */
static void settle_reduction(const struct reader *reader, const struct problem *problem,
                             struct method *m)
{
    m->grows = rank_grows(reader, m);
    m->adapts = m->grows || m->adapt.enabled;
    if (m->reduction.rank == AUTO && asks_for_papers_rank(reader)) m->reduction.rank = PAPERS_RANK;
    if (m->reduction.force != FORCE_AUTO) return;
    const bool asks_for_eim =
        m->eim.bound || (is_given(reader, "eim") && !is_given(reader, "reduction.force"));
    m->reduction.force =
        m->grows && !asks_for_eim && !drive_varies(problem->plasma) ? FORCE_FITTED : FORCE_EIM;
}

static void derive_periods(const struct problem *problem, struct method *m)
{
    const struct schedule *s = problem->schedule;
    m->eim_steps = m->eim.every_steps == AUTO ? whole_steps(s, EIM_PERIOD) : m->eim.every_steps;
    m->test_steps = m->adapt.every_steps == AUTO
                        ? whole_steps(s, TEST_PERIOD / problem->plasma->frequency)
                        : m->adapt.every_steps;
}

static int64_t rank_limit(const struct problem *problem, const struct method *m)
{
    return min64(2 * max64(1, problem->ensemble.count / m->reduction.groups),
                 mesh_of(problem)->total);
}

static void settle_tolerances(struct reader *reader, const struct problem *problem,
                              struct model_request request)
{
    const struct method *m = request.options;
    if (!m->grows) check_verified(reader, request);
    if (!m->grows || request.tolerances->form != TOLERANCE_UNSET) return;
    tolerate_usual(request.tolerances, problem->quantities, GROWTH_TOLERANCE);
}

/* One basis serves all members only if each of its rows has the same mass and charge in all. */
static void check_reducible(struct reader *reader, const struct problem *problem, const char *name)
{
    if (pic_of(problem)->couplings_vary)
        complain(reader, "model",
                 "\"%s\" needs charges, masses, densities and beam fractions that are the same for "
                 "all members; set model to \"auto\"",
                 name);
    else if (pic_of(problem)->has_massless)
        complain(reader, "model",
                 "\"%s\" cannot hold particles of no mass; remove those whose density, fraction or "
                 "weight is 0, or set model to \"auto\"",
                 name);
}

static void derive_rank(struct reader *reader, const struct problem *problem, struct method *m)
{
    m->initial_rank =
        m->reduction.rank == AUTO ? 1 : min64(m->reduction.rank, rank_limit(problem, m));
    if (m->initial_rank < m->reduction.rank)
        text_add(reader->warnings,
                 "reduction.rank is lowered to %d: it cannot exceed twice the members%s, or the "
                 "particles\n",
                 (int)m->initial_rank, m->reduction.groups > 1 ? " of a group" : "");
}

static void check_step_for_rank(struct reader *reader, const struct problem *problem,
                                struct method *m)
{
    const double most = MAX_RANK_STEP / problem->plasma->frequency;
    m->suited_rank =
        (int64_t)fmin(MAX_RANK, fmax(ROBUST_RANK, most / problem->schedule->step + 1e-9));
    if (m->initial_rank > m->suited_rank)
        text_add(reader->warnings,
                 "time.step is too long for rank %d, which may then be less accurate than a lower "
                 "rank; lower time.step to %.2g, or reduction.rank to %d\n",
                 (int)m->initial_rank, 0.95 * most / (double)m->initial_rank, (int)m->suited_rank);
}

static void pass_over_papers_rule(struct reader *reader, struct method *m)
{
    if (m->adapt.c1 != PAPERS_FACTOR || m->adapt.c2 != PAPERS_FACTOR ||
        m->adapt.indicator != INDICATOR_EXACT || m->adapt.add != 1 || m->adapt.drop_below != 0)
        text_add(reader->warnings,
                 "adapt.c1, c2, indicator, add and drop_below belong to the paper's rule, "
                 "and a growing rank does without them; set adapt.enabled, or remove them\n");
    m->adapt.indicator = INDICATOR_EXACT;
}

static double legendre_count(const struct problem *problem, int degree)
{
    double functions = 1;
    for (int j = 1; j <= problem->ensemble.design->parameter_count; j++)
        functions = functions * (degree + j) / j;
    return functions;
}

/* With one parameter, the degree 2 has only three samples, and often leaves the members between
 * them outside the tolerance. */
static int usual_degree(const struct problem *problem, const struct method *m)
{
    const int64_t parameters = problem->ensemble.design->parameter_count,
                  samples = m->adapt.samples;
    int degree = parameters == 1 ? 6 : 2;
    while (samples > 0 && legendre_count(problem, degree) > (double)samples) degree--;
    return degree;
}

static void derive_adaptivity(struct reader *reader, const struct problem *problem,
                              struct method *m)
{
    m->max_rank = m->initial_rank;
    if (m->eim.tolerance == AUTO && !m->adapts)
        complain(reader, "eim.tolerance",
                 "\"auto\" follows the error indicator; set adapt.enabled, or give a number");
    if (!m->adapts) return;
    if (m->grows) pass_over_papers_rule(reader, m);
    const int degree = m->adapt.degree == AUTO ? usual_degree(problem, m) : (int)m->adapt.degree;
    const double functions = legendre_count(problem, degree);
    m->legendre_functions = (int64_t)functions;
    m->max_rank = min64(m->adapt.max_rank, rank_limit(problem, m));
    if (m->adapt.max_rank < m->reduction.rank)
        complain(reader, "adapt.max_rank", "is below reduction.rank, %d; raise it",
                 (int)m->reduction.rank);
    if (m->adapt.samples == ALL && problem->ensemble.count > MAX_ADAPT_SAMPLES)
        complain(reader, "adapt.samples", "\"all\" allows %d members; give a count or \"auto\"",
                 MAX_ADAPT_SAMPLES);
    if (m->adapt.samples != ALL && functions > MAX_LEGENDRE_FUNCTIONS)
        complain(reader, "adapt.degree",
                 "makes %.0f Legendre functions, and the most is %d; lower it", functions,
                 MAX_LEGENDRE_FUNCTIONS);
    else if (m->adapt.samples > 0 &&
             m->adapt.samples < min64(m->legendre_functions, problem->ensemble.count))
        complain(reader, "adapt.samples",
                 "%d are too few for the %.0f Legendre functions of degree %d; raise it, or lower "
                 "adapt.degree",
                 (int)m->adapt.samples, functions, degree);
}

static void check_lowrank(struct reader *reader, const struct problem *problem,
                          struct model_request request, const char *name)
{
    struct method *m = request.options;
    settle_reduction(reader, problem, m);
    if (problem->schedule->steps) derive_periods(problem, m);
    if (!problem->ensemble.count || !mesh_of(problem)->total ||
        !is_sound(reader, "ensemble|reduction|plasma.particles|plasma.loading"))
        return;
    check_approximation(reader, problem);
    if (is_sound(reader, "tolerance|verify")) settle_tolerances(reader, problem, request);
    if (m->reduction.groups > problem->ensemble.count)
        complain(reader, "reduction.groups", "is more than the %lld members; lower it",
                 (long long)problem->ensemble.count);
    if (is_sound(reader, "plasma")) check_reducible(reader, problem, name);
    derive_rank(reader, problem, m);
    if (problem->schedule->steps) check_step_for_rank(reader, problem, m);
    if (is_sound(reader, "adapt|eim")) derive_adaptivity(reader, problem, m);
}

void lowrank_pass_over(struct reader *reader, const void *options)
{
    if (((const struct method *)options)->eim.bound)
        complain(
            reader, "output.eim_bound",
            "needs model \"hrom\" with reduction.force \"eim\"; set those, or remove this key");
}

void rom_check(struct reader *reader, const struct problem *problem, struct model_request request)
{
    check_lowrank(reader, problem, request, "rom");
    lowrank_pass_over(reader, request.options);
}

static void check_eim(struct reader *reader, const struct problem *problem, const struct method *m)
{
    const struct plasma *plasma = problem->plasma;
    for (int i = 0; i < plasma->wave_count; i++)
        if (m->eim.harmonics > 0 && m->eim.harmonics < plasma->drive[i].mode)
            complain(reader, "eim.harmonics",
                     "leaves out the drive's mode %lld; raise it, or set it to \"auto\"",
                     (long long)plasma->drive[i].mode);
    if (m->eim.harmonics == ALL && problem->discretisation->field_points > MAX_PINNED_NODES)
        complain(reader, "eim.harmonics",
                 "\"all\" allows %d nodes (cells times degree); give a count or \"auto\"",
                 MAX_PINNED_NODES);
    if (m->eim.bound && (pic_of(problem)->weighted || plasma->wave_count))
        complain(
            reader, "output.eim_bound",
            "the paper's bound is for electrons of equal weights without a drive; remove this key");
    else if (m->eim.bound && m->reduction.groups > 1)
        complain(reader, "output.eim_bound",
                 "is for one basis only; remove this key, or set reduction.groups to 1");
}

void hrom_check(struct reader *reader, const struct problem *problem, struct model_request request)
{
    const struct method *m = request.options;
    check_lowrank(reader, problem, request, "hrom");
    if (m->reduction.force == FORCE_EIM) {
        check_eim(reader, problem, m);
        return;
    }
    lowrank_pass_over(reader, m);
    if (m->reduction.force == FORCE_FITTED && drive_varies(problem->plasma))
        complain(reader, "reduction.force",
                 "\"fitted\" takes a member's force from others with a like state, which misses a "
                 "drive that varies; set it to \"eim\"");
}
