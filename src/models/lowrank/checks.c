/* Checks the keys of the time steps and the models against each other. */
#include "case/stages.h"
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

/* The weak directions of a basis turn quickly, and a step that is too long for them makes the error
 * rise with the rank. That sets in at this product of the rank, the step and the plasma frequency,
 * and not up to this rank. docs/method.md has the measurements. */
#define MAX_RANK_STEP 0.25
enum { ROBUST_RANK = 4 };

static bool is_low_rank(const struct settings *settings)
{
    return settings->model == MODEL_ROM || settings->model == MODEL_HROM;
}

/* A stored case spells out adapt.enabled, so its false does not overrule a stated "auto". */
static bool asks_for_papers_rank(const struct reader *reader)
{
    const cJSON *enabled = json_find(reader->document->json, "adapt.enabled");
    return reader->settings->preset == PRESET_PAPER || cJSON_IsTrue(enabled) ||
           (enabled && !is_given(reader, "reduction.rank"));
}

bool rank_grows(const struct reader *reader)
{
    return is_low_rank(reader->settings) && reader->settings->method.reduction.rank == AUTO &&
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
static void settle_reduction(const struct reader *reader)
{
    struct settings *s = reader->settings;
    struct method *m = &s->method;
    m->grows = rank_grows(reader);
    m->adapts = m->grows || m->adapt.enabled;
    if (m->reduction.rank == AUTO && asks_for_papers_rank(reader)) m->reduction.rank = PAPERS_RANK;
    if (!is_low_rank(s) || m->reduction.force != FORCE_AUTO) return;
    const bool asks_for_eim =
        s->output.eim_bound || (is_given(reader, "eim") && !is_given(reader, "reduction.force"));
    m->reduction.force =
        m->grows && !asks_for_eim && !drive_varies(&s->plasma) ? FORCE_FITTED : FORCE_EIM;
}

static int64_t whole_steps(const struct settings *s, double time)
{
    return (int64_t)fmin(fmax(1, round(time / s->schedule.step)), MAX_STEPS);
}

static void derive_steps(struct reader *reader)
{
    struct settings *s = reader->settings;
    const double steps = s->time.end / s->schedule.step;
    s->schedule.steps = whole_steps(s, s->time.end);
    s->method.eim_steps =
        s->method.eim.every_steps == AUTO ? whole_steps(s, EIM_PERIOD) : s->method.eim.every_steps;
    s->method.test_steps = s->method.adapt.every_steps == AUTO
                               ? whole_steps(s, TEST_PERIOD / s->derived.plasma_frequency)
                               : s->method.adapt.every_steps;
    s->schedule.output_steps = whole_steps(s, s->output.every);
    s->schedule.error_steps =
        whole_steps(s, s->output.errors_every == AUTO ? s->time.end / 20 : s->output.errors_every);
    if (s->schedule.step * s->derived.plasma_frequency >= 2)
        complain(reader, "time.step",
                 "must be a number above 0 and below %.6g, which is 2 over the plasma frequency, "
                 "not %s; lower it",
                 2 / s->derived.plasma_frequency, exact(s->schedule.step).text);
    else if (steps > MAX_STEPS)
        complain(reader, "time.step",
                 "makes %.3g steps, and the most is %d; raise it, or lower time.end", steps,
                 MAX_STEPS);
    else if (fabs(steps - (double)s->schedule.steps) > 1e-6)
        text_add(reader->warnings,
                 "time.end is no multiple of time.step, so the run ends at %.15g\n",
                 (double)s->schedule.steps * s->schedule.step);
}

static int64_t rank_limit(const struct settings *s)
{
    return min64(2 * max64(1, s->design.members / s->method.reduction.groups), s->plasma.particles);
}

static void check_model(struct reader *reader)
{
    struct settings *s = reader->settings;
    const bool interpolates = s->model == MODEL_COLLOCATION || s->model == MODEL_AUTO;
    const bool has_tolerance = s->method.tolerances.form != TOLERANCE_UNSET;
    if (!has_tolerance && s->model == MODEL_AUTO)
        tolerances_set(&s->method.tolerances, AUTO_MODEL_TOLERANCE);
    if (!has_tolerance && s->method.grows) {
        tolerances_set(&s->method.tolerances, GROWTH_TOLERANCE);
        for (int k = 0; k < s->quantities.count; k++)
            tolerances_add(&s->method.tolerances, s->quantities.list[k].name, GROWTH_TOLERANCE);
    }
    for (const struct tolerance *t = s->method.tolerances.list;
         t < s->method.tolerances.list + s->method.tolerances.count; t++)
        if (t->value > 1)
            text_add(reader->warnings,
                     "a tolerance of %g allows an error of %g%%; for %g%%, give %g\n", t->value,
                     100 * t->value, t->value, t->value / 100);
    if (s->plasma.loading == LOADING_INDEPENDENT && s->model != MODEL_FOM)
        complain(reader, "plasma.loading",
                 "\"independent\" leaves the members nothing in common to reduce; set model to "
                 "\"fom\", or take \"random\"");
    else if (interpolates && !s->design.parameter_count && s->design.members > 1)
        complain(reader, "model",
                 "interpolates over parameters, and there are none; add \"parameters\", or take "
                 "another model");
    if (has_tolerance && !s->method.verify.members && s->model != MODEL_FOM &&
        s->model != MODEL_AUTO && !s->method.grows)
        complain(reader, "verify.members",
                 "is 0, so the tolerance cannot be checked; raise it, or remove tolerance");
    if (is_low_rank(s) && s->method.reduction.groups > s->design.members)
        complain(reader, "reduction.groups", "is more than the %lld members; lower it",
                 (long long)s->design.members);
}

static bool has_zero_weight(const struct plasma *plasma)
{
    for (const struct species *s = plasma->species; s < plasma->species + plasma->species_count;
         s++)
        for (int64_t i = 0; s->given.weights && i < s->given.particles; i++)
            if (s->given.weights[i] == 0) return true;
    return false;
}

/* One basis serves all members only if each of its rows has the same mass and charge in all. */
static void check_reducible(struct reader *reader)
{
    const struct settings *s = reader->settings;
    const struct method *m = &s->method;
    const struct spelling name = word_at(MODEL_WORDS, (int)s->model);
    if (s->plasma.couplings_vary)
        complain(reader, "model",
                 "\"%s\" needs charges, masses, densities and beam fractions that are the same for "
                 "all members; set model to \"auto\"",
                 name.text);
    else if (s->derived.has_empty_population || has_zero_weight(&s->plasma))
        complain(reader, "model",
                 "\"%s\" cannot hold particles of no mass; remove those whose density, fraction or "
                 "weight is 0, or set model to \"auto\"",
                 name.text);
    if (s->model == MODEL_HROM && m->reduction.force == FORCE_FITTED && drive_varies(&s->plasma))
        complain(reader, "reduction.force",
                 "\"fitted\" takes a member's force from others with a like state, which "
                 "misses a drive that varies; set it to \"eim\"");
    for (int i = 0; s->model == MODEL_HROM && i < s->plasma.wave_count; i++) {
        const struct wave *wave = &s->plasma.drive[i];
        if (m->reduction.force == FORCE_EIM && m->eim.harmonics > 0 &&
            m->eim.harmonics < wave->mode)
            complain(reader, "eim.harmonics",
                     "leaves out the drive's mode %lld; raise it, or set it to \"auto\"",
                     (long long)wave->mode);
    }
}

static void derive_rank(struct reader *reader)
{
    struct settings *s = reader->settings;
    struct method *m = &s->method;
    m->initial_rank = m->reduction.rank == AUTO ? 1 : min64(m->reduction.rank, rank_limit(s));
    if (is_low_rank(s) && m->initial_rank < m->reduction.rank)
        text_add(reader->warnings,
                 "reduction.rank is lowered to %d: it cannot exceed twice the members%s, or the "
                 "particles\n",
                 (int)m->initial_rank, m->reduction.groups > 1 ? " of a group" : "");
}

static void check_step_for_rank(struct reader *reader)
{
    struct settings *s = reader->settings;
    struct method *m = &s->method;
    const double most = MAX_RANK_STEP / s->derived.plasma_frequency;
    m->suited_rank = (int64_t)fmin(MAX_RANK, fmax(ROBUST_RANK, most / s->schedule.step + 1e-9));
    if (is_low_rank(s) && m->initial_rank > m->suited_rank)
        text_add(reader->warnings,
                 "time.step is too long for rank %d, which may then be less accurate than a lower "
                 "rank; lower time.step to %.2g, or reduction.rank to %d\n",
                 (int)m->initial_rank, 0.95 * most / (double)m->initial_rank, (int)m->suited_rank);
}

static void pass_over_papers_rule(struct reader *reader)
{
    struct method *m = &reader->settings->method;
    const double usual = strtod(key_find("adapt.c1")->fallback, NULL);
    if (m->adapt.c1 != usual || m->adapt.c2 != usual || m->adapt.indicator != INDICATOR_EXACT ||
        m->adapt.add != 1 || m->adapt.drop_below != 0)
        text_add(reader->warnings,
                 "adapt.c1, c2, indicator, add and drop_below belong to the paper's rule, "
                 "and a growing rank does without them; set adapt.enabled, or remove them\n");
    m->adapt.indicator = INDICATOR_EXACT;
}

static double legendre_count(const struct settings *s, int degree)
{
    double functions = 1;
    for (int j = 1; j <= s->design.parameter_count; j++) functions = functions * (degree + j) / j;
    return functions;
}

/* With one parameter, the degree 2 has only three samples, and often leaves the members between
 * them outside the tolerance. */
static int usual_degree(const struct settings *s)
{
    const int64_t parameters = s->design.parameter_count, samples = s->method.adapt.samples;
    int degree = parameters == 1 ? 6 : 2;
    while (samples > 0 && legendre_count(s, degree) > (double)samples) degree--;
    return degree;
}

static void derive_adaptivity(struct reader *reader)
{
    struct settings *s = reader->settings;
    struct method *m = &s->method;
    m->max_rank = m->initial_rank;
    if (m->eim.tolerance == AUTO && !m->adapts && is_low_rank(s))
        complain(reader, "eim.tolerance",
                 "\"auto\" follows the error indicator; set adapt.enabled, or give a number");
    if (!m->adapts) return;
    if (m->grows) pass_over_papers_rule(reader);
    const int degree = m->adapt.degree == AUTO ? usual_degree(s) : (int)m->adapt.degree;
    const double functions = legendre_count(s, degree);
    m->legendre_functions = (int64_t)functions;
    m->max_rank = min64(m->adapt.max_rank, rank_limit(s));
    if (m->adapt.max_rank < m->reduction.rank)
        complain(reader, "adapt.max_rank", "is below reduction.rank, %d; raise it",
                 (int)m->reduction.rank);
    if (m->adapt.samples == ALL && s->design.members > MAX_ADAPT_SAMPLES)
        complain(reader, "adapt.samples", "\"all\" allows %d members; give a count or \"auto\"",
                 MAX_ADAPT_SAMPLES);
    if (m->adapt.samples != ALL && functions > MAX_LEGENDRE_FUNCTIONS)
        complain(reader, "adapt.degree",
                 "makes %.0f Legendre functions, and the most is %d; lower it", functions,
                 MAX_LEGENDRE_FUNCTIONS);
    else if (m->adapt.samples > 0 &&
             m->adapt.samples < min64(m->legendre_functions, s->design.members))
        complain(reader, "adapt.samples",
                 "%d are too few for the %.0f Legendre functions of degree %d; raise it, or lower "
                 "adapt.degree",
                 (int)m->adapt.samples, functions, degree);
}

static void check_mesh(struct reader *reader)
{
    const struct settings *s = reader->settings;
    if (s->columns.modes > s->plasma.grid.cells)
        complain(reader, "output.modes", "is more than the mesh's %d cells; lower it",
                 (int)s->plasma.grid.cells);
    if (s->model == MODEL_HROM && s->method.eim.harmonics == ALL &&
        s->plasma.grid.cells * s->plasma.grid.degree > MAX_PINNED_NODES)
        complain(reader, "eim.harmonics",
                 "\"all\" allows %d nodes (cells times degree); give a count or \"auto\"",
                 MAX_PINNED_NODES);
}

void check_method(struct reader *reader)
{
    settle_reduction(reader);
    if (is_sound(reader, "time|eim|output")) derive_steps(reader);
    if (is_sound(reader, "model|mesh|eim|output.modes")) check_mesh(reader);
    if (!reader->settings->design.members || !reader->settings->plasma.particles ||
        !is_sound(reader, "ensemble|model|reduction|plasma.particles|plasma.loading"))
        return;
    if (is_sound(reader, "tolerance|verify")) check_model(reader);
    if (is_low_rank(reader->settings) && is_sound(reader, "plasma")) check_reducible(reader);
    derive_rank(reader);
    if (reader->settings->schedule.steps) check_step_for_rank(reader);
    if (is_sound(reader, "adapt|eim")) derive_adaptivity(reader);
    if (reader->settings->schedule.steps && is_sound(reader, "time|output|quantities"))
        check_output(reader);
}
