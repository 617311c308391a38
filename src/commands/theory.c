/* The command that solves the linear dispersion relation of every member. */
#include "commands.h"
#include "plasma/roots.h"
#include "run/claim.h"

enum { AT_ONCE = 32, MAX_PRINTED = 20 };
/* At a threshold, rounding alone can give a double root a smaller rate than this. */
#define SLOWEST_GROWTH 1e-6

static const char *const gap_words[GAPS] = {
    [GAP_ROUGH] = "a shape has a jump, a kink or a near cutoff, so neither its damped waves are "
                  "found, nor growth of under about 1% of the wavenumber times its width; smooth "
                  "it, or raise its cutoff",
    [GAP_RELAXING] =
        "collisions turn a start that is no Maxwellian into one, so it has no steady waves; for "
        "those of the start, set their rate to 0 or their operator to \"krook\", and give a "
        "Maxwellian no shape",
    [GAP_ROUGH_KROOK] =
        "no root is found, as Krook's collisions restore a shape with a jump or a kink; smooth it",
    [GAP_GIVEN] =
        "given particles have no formula for theory to start from; describe their beams instead",
    [GAP_FAILED] =
        "the search for the roots failed; give a beam that is all but cold a spread of 0"};

struct theory {
    struct file file;
    struct linear_plasmas linear;
    struct roots *roots;
    int64_t unstable, gaps[GAPS], empty;
    double fastest;
};

static void theory_allocate(struct theory *t, struct arena *arena, const struct settings *s)
{
    t->linear = linear_plasmas_create(arena, &s->plasma, s->quantities.mode, s->schedule.step,
                                      &problem_of(s, NULL).discretisation->errors, AT_ONCE);
    t->roots = arena_host(arena, AT_ONCE, sizeof *t->roots);
}

static void print_member(struct ensemble all, int64_t member, const struct roots *roots,
                         struct text *text)
{
    text_add(text, "%6lld", (long long)member);
    for (int j = 0; j < all.design->parameter_count; j++)
        text_add(text, " %11.6g", ensemble_value(all, member, j));
    if (roots->count)
        text_add(text, " %11.6f %11.6f\n", creal(roots->root[0]), cimag(roots->root[0]));
    else
        text_add(text, roots->gap <= GAP_ROUGH ? "  no growth was found\n" : "  not found\n");
}

static void add_member(struct theory *t, int64_t member, const struct roots *roots)
{
    for (int i = 0; i < roots->count; i++)
        file_print(&t->file, "%lld,%.12g,%.12g\n", (long long)member, creal(roots->root[i]),
                   cimag(roots->root[i]));
    if (!roots->count) file_print(&t->file, "%lld,,\n", (long long)member);
    if (roots->count) t->fastest = fmax(t->fastest, cimag(roots->root[0]));
    t->unstable += roots->count && cimag(roots->root[0]) > SLOWEST_GROWTH;
    t->gaps[roots->gap]++;
    t->empty += !roots->count && roots->gap == NO_GAP;
}

static void solve_all(struct theory *t, struct context *context, struct text *text)
{
    const struct ensemble all = context->problem.ensemble;
    /* A member with shapes takes so long that each thread gets only one at a time. */
    const int64_t at_once =
        t->linear.last_fits ? min64(AT_ONCE, context->problem.backend->threads) : AT_ONCE;
    progress_goes_on(&context->problem, "theory", 0);
    for (int64_t first = 0;
         first < all.count &&
         listener_lets_go_on(&context->listener, "theory", (double)first / (double)all.count,
                             context->failure);
         first += at_once) {
        const int64_t count = min64(at_once, all.count - first);
        for (int64_t k = 0; k < count; k++) linear_plasmas_fill(&t->linear, k, all, first + k);
#pragma omp parallel for schedule(dynamic) num_threads(backend_threads(context->problem.backend))
        for (int64_t k = 0; k < count; k++) roots_find(&t->linear.each[k], &t->roots[k]);
        for (int64_t k = 0; k < count; k++) {
            add_member(t, first + k, &t->roots[k]);
            if (all.count <= MAX_PRINTED) print_member(all, first + k, &t->roots[k], text);
        }
    }
    if (context->listener.is_stopping) fail(context->failure, PICROM_STOPPED, "stopped on request");
}

static void summarise(const struct theory *t, struct context *context, picrom_report *report)
{
    const struct settings *s = &context->settings;
    struct text warnings = {0}; /* those of the case are about its resolution, which theory lacks */
    report_string(report, "name", s->name);
    report_number(report, "members", (double)s->design.members);
    report_number(report, "mode", (double)s->quantities.mode);
    report_number(report, "unstable", (double)t->unstable);
    text_add(&report->text, "unstable members: %lld of %lld", (long long)t->unstable,
             (long long)s->design.members);
    if (t->unstable) text_add(&report->text, ", with growth rates up to %.6g", t->fastest);
    int64_t unknown = 0;
    for (int gap = GAP_RELAXING; gap < GAPS; gap++) unknown += t->gaps[gap];
    if (unknown) text_add(&report->text, "; theory cannot tell for %lld", (long long)unknown);
    text_add(&report->text, "\n");
    for (int gap = GAP_ROUGH; gap < GAPS; gap++)
        if (t->gaps[gap])
            text_add(&warnings, "in %lld of the members, %s\n", (long long)t->gaps[gap],
                     gap_words[gap]);
    if (t->empty)
        text_add(&warnings,
                 "in %lld of the members, nothing grows, and every wave is damped too strongly to "
                 "be found\n",
                 (long long)t->empty);
    report->text.failed |= warnings.failed;
    report_warnings(report, &warnings);
    text_free(&warnings);
}

void command_theory(struct context *context, const struct request *request UNUSED,
                    picrom_report *report)
{
    const struct settings *s = &context->settings;
    struct theory t = {0};
    struct claim claim = {0};
    struct arena plan = {.backend = context->problem.backend, .planning = true};
    if (s->plasma.is_given)
        fail(context->failure, PICROM_BAD_INPUT, "%s: plasma.loading: %s", context->source,
             gap_words[GAP_GIVEN]);
    theory_allocate(&t, &plan, s);
    if (!context_admit(context, plan.bytes)) return;
    theory_allocate(&t, &context->arena, s);
    t.file = claim_table(&claim, context, "theory", "theory.csv", true);
    file_print(&t.file, "member,frequency,growth_rate\n");
    text_add(&report->text, "%s: linear theory of mode %lld\n", s->name,
             (long long)s->quantities.mode);
    if (s->design.members <= MAX_PRINTED) {
        text_add(&report->text, "member");
        for (int j = 0; j < s->design.parameter_count; j++)
            text_add(&report->text, " %11s", s->design.parameters[j].name);
        text_add(&report->text, "   frequency growth_rate\n");
    }
    solve_all(&t, context, &report->text);
    file_close(&t.file);
    summarise(&t, context, report);
    claim_conclude(&claim, report);
    folder_close(&claim.folder);
}
