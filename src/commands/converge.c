/* The command that measures the full model's error from each knob of its resolution. */
#include "accuracy/convergence.h"
#include "commands.h"
#include "run/claim.h"

static void add_row(const struct file *file, const char *name, const char *source, double error,
                    picrom_report *report)
{
    file_print(file, "%s,%s", name, source);
    file_cell(file, error);
    file_print(file, "\n");
    if (!isnan(error)) report_number(report, path_within("convergence", name, source).text, error);
    text_add(&report->text, isnan(error) ? "         -" : " %9.2e", error);
}

static void add_output(const struct convergence *c, int64_t output, const struct file *file,
                       picrom_report *report)
{
    const struct output_name name =
        output_name(c->problem->columns, c->problem->quantities, output);
    const struct error_budget budget = convergence_budget(c, output);
    int limit = KNOBS - 1;
    text_add(&report->text, "%-28s", name.text);
    for (int k = 0; k < KNOBS; k++) {
        add_row(file, name.text, c->knobs.list[k].name,
                isnan(c->knobs.list[k].order) ? NAN : budget.errors[k], report);
        if (budget.errors[k] > budget.errors[limit]) limit = k;
    }
    add_row(file, name.text, "total", budget.total, report);
    if (budget.total > 0)
        report_string(report, path_within("convergence", name.text, "limit").text,
                      c->knobs.list[limit].name);
    text_add(&report->text, "  %s\n", budget.total > 0 ? c->knobs.list[limit].name : "");
}

/* Lists the budgets of the outputs that have a tolerance. Returns how many of them were measured.
 */
static int list_demands(const struct convergence *c, const struct tolerances *tolerances,
                        struct demand *demands)
{
    int count = 0;
    for (const struct tolerance *t = tolerances->list; t < tolerances->list + tolerances->count;
         t++) {
        const int64_t output = output_find(c->problem->columns, c->problem->quantities, t->name);
        if (output >= 0) demands[count] = (struct demand){convergence_budget(c, output), t->value};
        if (output >= 0 && !isnan(demands[count].budget.total))
            count++;
        else
            text_add(c->problem->warnings,
                     "%s has no value to measure, so no resolution is found for its tolerance\n",
                     t->name);
    }
    return count;
}

static void recommend(const struct convergence *c, struct tolerances tolerances,
                      picrom_report *report)
{
    struct demand demands[MAX_TOLERANCES];
    if (!tolerances.count) tolerances_set(&tolerances, USUAL_TOLERANCE);
    const int measured = list_demands(c, &tolerances, demands);
    report_put(report, "tolerance", tolerances_json(&tolerances));
    if (!measured || !solver_of(c->problem)->recommend) return;
    picrom_report advice = {.json = report->json};
    const bool reached = solver_of(c->problem)->recommend(c->problem, demands, measured, &advice);
    struct text *text = reached ? &report->text : c->problem->warnings;
    text_add(text, "%s bring the %s within ",
             reached ? "the cheapest resolution that should"
                     : "no resolution within reach is expected to",
             tolerances.form == TOLERANCE_OBJECT ? "errors" : "field energy");
    tolerances_describe(&tolerances, text);
    text_add(text, "%s%s", reached ? " is\n " : "; raise tolerance, or lower time.end\n",
             text_string(&advice.text));
    report->text.failed |= advice.text.failed;
    text_free(&advice.text);
}

static void summarise(const struct convergence *c, const struct settings *s,
                      const struct file *file, picrom_report *report)
{
    report_string(report, "name", s->name);
    report_put(report, "members", cJSON_CreateArray());
    text_add(&report->text, "%s: the relative errors of fom, on member%s", s->name,
             c->count > 1 ? "s" : "");
    for (int64_t k = 0; k < c->count; k++) {
        report_append(report, "members", cJSON_CreateNumber((double)c->members[k]));
        text_add(&report->text, "%s %lld", k ? "," : "", (long long)c->members[k]);
    }
    text_add(&report->text, "\n%-28s", "");
    for (int k = 0; k < KNOBS; k++) text_add(&report->text, " %9s", c->knobs.list[k].name);
    text_add(&report->text, "     total  limit\n");
    file_print(file, "quantity,source,error\n");
    for (int64_t output = 0; output < output_count(&s->columns, &s->quantities); output++)
        add_output(c, output, file, report);
    if (isnan(c->knobs.list->order))
        text_add(c->problem->warnings,
                 "given %s cannot be refined, so the totals leave out their error\n",
                 c->knobs.list->name);
    recommend(c, s->tolerances, report);
    report_warnings(report, c->problem->warnings);
}

void command_converge(struct context *context, const struct request *request UNUSED,
                      picrom_report *report)
{
    const int64_t members =
        convergence_members(&context->problem, context->settings.verified_members);
    struct arena plan = {.backend = context->problem.backend, .planning = true};
    struct claim claim = {0};
    if (!context_admit(context, (struct footprint){0})) return; /* the plan needs the members */
    struct convergence c = convergence_create(&plan, &context->problem, members);
    if (!context_admit(context, footprint_sum(plan.bytes, convergence_footprint(&c)))) return;
    c = convergence_create(&context->arena, &context->problem, members);
    struct file file = claim_table(&claim, context, "converge", "convergence.csv", true);
    convergence_solve(&c);
    if (!context->failure->status) summarise(&c, &context->settings, &file, report);
    file_close(&file);
    claim_conclude(&claim, report);
    folder_close(&claim.folder);
}
