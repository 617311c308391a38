/* The command that measures the full model's error from its particles, cells and step. */
#include "accuracy/convergence.h"
#include "case/keys.h"
#include "commands.h"
#include "models/full.h"
#include "run/output.h"

enum { FEWEST_MEMBERS = 3 };
#define DEFAULT_TOLERANCE 0.01
/* In inverse plasma frequencies; a longer step draws a warning. */
#define LONGEST_STEP 0.2

struct study {
    struct context *context;
    const picrom_case *document;
    int64_t count, members[MEASURED_AT_ONCE];
    struct convergence convergence;
    double *time;
    enum level level; /* that is being solved */
};

static bool can_vary_particles(const struct study *study)
{
    return study->context->settings.plasma.loading != LOADING_GIVEN;
}

static void allocate(struct study *study, struct arena *arena)
{
    const struct settings *s = &study->context->settings;
    const int64_t times = output_times(&s->schedule);
    study->time = arena_host(arena, times, sizeof *study->time);
    for (int level = 0; level < LEVELS; level++) {
        study->convergence.curves[level] = (struct curves){
            times, study->time,
            arena_host_matrix(arena, study->count, times * diagnostic_count(&s->columns))};
        study->convergence.quantities[level] =
            arena_host_matrix(arena, study->count, s->quantities.count);
    }
}

static struct phrase particles_key(const struct settings *s, int species)
{
    return s->plasma_keys.species_count
               ? path_within("plasma.species", exact(species).text, "particles")
               : (struct phrase){"plasma.particles"};
}

/* The case for the full model at a level, with the same output times. NULL on failure. */
static picrom_case *case_at(const struct study *study, enum level level, picrom_error *error)
{
    const struct settings *s = &study->context->settings;
    const double more = level == FEWER_PARTICLES ? 1.0 / REFINEMENT
                        : level == AS_GIVEN      ? 1
                                                 : REFINEMENT,
                 step = s->schedule.step;
    const struct {
        const char *key;
        struct spelling value;
    } changes[] = {
        {"model", {"fom"}},
        {"output.eim_bound", {"false"}},
        {"output.snapshots", {"[]"}},
        {"output.modes", exact((double)s->columns.modes)},
        {"output.every", exact(step * (double)s->schedule.output_steps)},
        {"time.end", exact(time_at(&s->schedule, s->schedule.steps))},
        {"time.step", exact(level >= SHORTER_STEP ? step / 2 : step)},
        {"mesh.cells", exact((double)s->plasma.grid.cells * (level >= MORE_CELLS ? 2 : 1))}};
    picrom_case *copy = case_copy(study->document, error);
    for (size_t i = 0; i < sizeof changes / sizeof *changes && !error->status; i++)
        case_set(copy, changes[i].key, changes[i].value.text, error);
    for (int k = 0; can_vary_particles(study) && k < s->plasma.species_count && !error->status; k++)
        case_set(copy, particles_key(s, k).text,
                 exact(fmax(s->plasma.species[k].beam_count,
                            ceil(more * (double)s->plasma.species[k].particles)))
                     .text,
                 error);
    return copy;
}

static void keep(void *context, const struct output_event *event)
{
    const struct study *study = context;
    const struct curves *curves = &study->convergence.curves[study->level];
    study->time[event->index] = event->time;
    for (int64_t j = 0; j < event->diagnostics.columns; j++)
        for (int64_t s = 0; s < study->count; s++)
            AT(curves->values, s, j * curves->count + event->index) = AT(event->diagnostics, s, j);
}

static void solve(struct study *study, struct context *context, struct problem part)
{
    static const char *const phases[LEVELS] = {"fewer particles", "the case's resolution",
                                               "more particles", "more cells", "a shorter step"};
    const struct curves curves = study->convergence.curves[study->level];
    const struct matrix quantities = study->convergence.quantities[study->level];
    part.ensemble = ensemble_subset(part.ensemble, study->members, study->count, &context->arena);
    const struct meter meter = meter_create(&context->arena, &context->problem, curves.count);
    const struct time_loop loop = {.context = context,
                                   .table = diagnostics_table(&context->arena, &part, study->count),
                                   .visit = keep,
                                   .data = study,
                                   .phase = phases[study->level],
                                   .share = 1};
    struct model *model = model_create(&fom_traits, &part);
    if (model) time_loop_run(&loop, model, &(struct loop_seconds){0});
    model_destroy(model);
    if (context->failure->status) return;
    meter_measure(&meter, part.ensemble, curves);
    for (int64_t s = 0; s < quantities.rows; s++)
        for (int64_t k = 0; k < quantities.columns; k++)
            AT(quantities, s, k) = meter.found[s].values[k];
}

/* Opens the case at each level, and solves it unless that is only a check. */
static void visit_levels(struct study *study, bool solving)
{
    picrom_error *error = study->context->failure;
    for (study->level = 0; study->level < LEVELS && communicator_agree(&study->context->comm);
         study->level++) {
        struct context context;
        picrom_case *document = case_at(study, study->level, error);
        if (context_open(&context, document, &study->context->options, FOR_RUN, error)) {
            struct problem part = context.problem;
            part.ensemble.count = study->count;
            if (context_admit(&context, model_footprint(&fom_traits, &part)) && solving)
                solve(study, &context, context.problem);
        }
        context_close(&context, error);
        case_destroy(document);
    }
}

static enum source limit_of(struct error_budget budget)
{
    enum source limit = FROM_STEP;
    for (enum source k = 0; k < IN_TOTAL; k++)
        limit = budget.errors[k] > budget.errors[limit] ? k : limit;
    return limit;
}

static void add_rows(const struct study *study, const struct file *file, const char *name,
                     struct error_budget budget, picrom_report *report)
{
    char path[NAME_SIZE + 64];
    if (!can_vary_particles(study)) budget.errors[FROM_PARTICLES] = NAN;
    text_add(&report->text, "%-28s", name);
    for (int k = 0; k < SOURCES; k++) {
        file_print(file, "%s,%s", name, word_at(SOURCE_WORDS, k).text);
        file_cell(file, budget.errors[k]);
        file_print(file, "\n");
        snprintf(path, sizeof path, "convergence.%s.%s", name, word_at(SOURCE_WORDS, k).text);
        if (!isnan(budget.errors[k])) report_number(report, path, budget.errors[k]);
        text_add(&report->text, isnan(budget.errors[k]) ? "         -" : " %9.2e",
                 budget.errors[k]);
    }
    const struct spelling limit = budget.errors[IN_TOTAL] > 0
                                      ? word_at(SOURCE_WORDS, (int)limit_of(budget))
                                      : (struct spelling){""};
    snprintf(path, sizeof path, "convergence.%s.limit", name);
    if (*limit.text) report_string(report, path, limit.text);
    text_add(&report->text, "  %s\n", limit.text);
}

/* Rounded up: to two digits, or for Hammersley's points to a power of two, since other counts can
 * be several times noisier than their neighbours. */
static double recommended_count(const struct plasma *plasma, const struct species *species,
                                double factor)
{
    const double count = factor * (double)species->particles,
                 parts = plasma->population_count ? species->beam_count : 1,
                 unit = pow(10, fmax(0, floor(log10(count)) - 1));
    if (plasma->loading == LOADING_GIVEN) return (double)species->particles;
    return plasma->loading == LOADING_HAMMERSLEY ? parts * exp2(ceil(log2(fmax(1, count / parts))))
                                                 : ceil(count / unit * (1 - 1e-12)) * unit;
}

/* Lists the budgets of the outputs that have a tolerance. Returns how many of them were measured.
 */
static int list_demands(const struct study *study, const struct tolerances *tolerances,
                        struct demand *demands)
{
    const struct settings *s = &study->context->settings;
    int count = 0;
    for (const struct tolerance *t = tolerances->list; t < tolerances->list + tolerances->count;
         t++) {
        const int64_t output = output_find(&s->columns, &s->quantities, t->name),
                      quantity = output - diagnostic_count(&s->columns);
        demands[count] =
            (struct demand){quantity < 0 ? budget_of_column(&study->convergence, output)
                                         : budget_of_quantity(&study->convergence, (int)quantity),
                            t->value};
        if (isnan(demands[count].budget.errors[IN_TOTAL]))
            text_add(&study->context->warnings,
                     "%s has no value to measure, so no resolution is found for its tolerance\n",
                     t->name);
        else
            count++;
    }
    return count;
}

static void recommend(const struct study *study, picrom_report *report)
{
    const struct settings *s = &study->context->settings;
    struct tolerances tolerances = s->method.tolerances;
    struct demand demands[MAX_TOLERANCES];
    if (!tolerances.count) tolerances_set(&tolerances, DEFAULT_TOLERANCE);
    const int measured = list_demands(study, &tolerances, demands);
    struct resolution r =
        cheapest_resolution(demands, measured, &study->context->problem,
                            fmax(s->schedule.step, LONGEST_STEP / s->derived.plasma_frequency));
    if (!can_vary_particles(study)) r.particles = 1;
    report_put(report, "tolerance", tolerances_json(&tolerances));
    if (!measured) return;
    const bool reached =
        isfinite(r.cost) && 2 * r.particles * (double)s->plasma.particles <= MAX_PARTICLES;
    struct text *text = reached ? &report->text : &study->context->warnings;
    text_add(text, "%s bring the %s within ",
             reached ? "the cheapest resolution that should"
                     : "no resolution within reach is expected to",
             tolerances.form == TOLERANCE_OBJECT ? "errors" : "field energy");
    tolerances_describe(&tolerances, text);
    text_add(text, reached ? " is\n " : "; raise tolerance, or lower time.end\n");
    if (!reached) return;
    double total = 0;
    for (int k = 0; k < s->plasma.species_count; k++) {
        const double count = recommended_count(&s->plasma, &s->plasma.species[k], r.particles);
        total += count;
        if (k == 0) report_number(report, "recommended.particles", count);
        if (s->plasma.species_count > 1)
            report_number(report,
                          path_within("recommended", "species", s->plasma.species[k].name).text,
                          count);
        if (can_vary_particles(study))
            text_add(&report->text, " --set %s=%.0f", particles_key(s, k).text, count);
    }
    report_number(report, "recommended.cells", (double)r.cells);
    report_number(report, "recommended.degree", (double)s->plasma.grid.degree);
    report_number(report, "recommended.step", r.step);
    text_add(&report->text, " --set mesh.cells=%lld --set time.step=%.12g\n", (long long)r.cells,
             r.step);
    text_add(&report->text,
             "  at about %.2g times the cost; this is extrapolated, so run converge there to "
             "confirm it\n",
             total / (double)s->plasma.particles * s->schedule.step / r.step);
    if (limit_of(demands->budget) == FROM_PARTICLES && s->plasma.loading != LOADING_LATTICE)
        text_add(&report->text, "  --set plasma.loading=lattice may need far fewer particles\n");
}

static void summarise(const struct study *study, const struct file *file, picrom_report *report)
{
    const struct settings *s = &study->context->settings;
    report_string(report, "name", s->name);
    report_put(report, "members", cJSON_CreateArray());
    text_add(&report->text, "%s: the relative errors of fom, on member%s", s->name,
             study->count > 1 ? "s" : "");
    for (int64_t k = 0; k < study->count; k++) {
        report_append(report, "members", cJSON_CreateNumber((double)study->members[k]));
        text_add(&report->text, "%s %lld", k ? "," : "", (long long)study->members[k]);
    }
    text_add(&report->text, "\n%-28s particles     cells      step     total  limit\n", "");
    file_print(file, "quantity,source,error\n");
    for (int64_t j = 0; j < diagnostic_count(&s->columns); j++)
        add_rows(study, file, diagnostic_name(&s->columns, j).text,
                 budget_of_column(&study->convergence, j), report);
    for (int k = 0; k < s->quantities.count; k++)
        add_rows(study, file, s->quantities.list[k].name,
                 budget_of_quantity(&study->convergence, k), report);
    if (!can_vary_particles(study))
        text_add(&study->context->warnings,
                 "given particles cannot be refined, so the totals leave out their error\n");
    recommend(study, report);
    report_warnings(report, &study->context->warnings);
}

void command_converge(struct context *context, const picrom_case *document, picrom_report *report)
{
    const struct settings *s = &context->settings;
    struct study study = {context, document,
                          min64(min64(s->design.members, MEASURED_AT_ONCE),
                                max64(FEWEST_MEMBERS, s->method.verify.members)),
                          .convergence = {.problem = &context->problem, .members = study.members}};
    struct arena plan = {.backend = context->problem.backend, .planning = true};
    struct record record = {0};
    allocate(&study, &plan);
    if (!context_admit(context, plan.bytes)) return;
    allocate(&study, &context->arena);
    bool *taken = arena_host(&context->arena, s->design.members, sizeof *taken);
    if (!arena_ready(&context->arena)) return;
    hold_out(context->problem.ensemble, taken, study.count, &(uint64_t){0}, study.members);
    visit_levels(&study, false);
    struct file file = record_open_table(&record, context, "converge", "convergence.csv");
    visit_levels(&study, true);
    if (!context->failure->status) summarise(&study, &file, report);
    file_close(&file);
    record_conclude(&record, report);
    folder_close(&record.folder);
}
