/* What the summary says of the quantities. */
#include "quantities.h"

static const char *const remedies[RATE_STATUSES] = {
    [RATE_NOISE] = "the mode is lost in noise; seed it more strongly, or state no numerics",
    [RATE_NONLINEAR] = "the linear phase is too short; lower the amplitude",
    [RATE_UNSTEADY] = "the windows of the fit disagree; raise time.end, or the resolution",
    [RATE_SHORT] = "there are too few output times; raise time.end, or lower output.every",
    [RATE_SPARSE] = "the output times are too far apart to follow the waves; lower output.every",
    [RATE_DRIVEN] = "the drive never ends; let it end, so that a free wave remains",
    [RATE_NO_PHASE] = "the run was begun without phases; run it again",
    [RATE_HIDDEN] = ("the wave that shows is not the least damped one of theory; raise time.end, "
                     "state no numerics, or give the fit a \"from\" and a \"to\""),
    [RATE_RELAXING] =
        ("collisions change the start while the wave goes on, so its rate drifts; for "
         "its mean rate, give the fit a \"from\" and a \"to\""),
    [RATE_FEW_MODES] = "no unseeded mode is recorded that would tell the noise; raise output.modes",
};

static const char *reason_for_none(const struct quantity_output *s, int k)
{
    const struct quantity *q = &s->quantities->list[k];
    if (is_own_fit(q))
        return remedies[s->findings.reasons[k]]
                   ? remedies[s->findings.reasons[k]]
                   : "its fit finds no steady wave there or in a solve nearby";
    if (q->formula) return "its formula, or a quantity in that, has no value";
    if (q->operation == TAKE_DRIFT) return "the curve starts at 0; take its min and max instead";
    if (!is_peak(q)) return NULL;
    return "the curve does not grow from a quiet start and then turn; raise time.end if it is "
           "still "
           "growing, or else take its max";
}

/* The main fit has reasons of its own, which summarise_rates gives. */
static void explain(const struct quantity_output *s, int k, int64_t missing, struct text *text)
{
    const int64_t doubtful = s->run->quantity_doubts[k].members;
    if (missing && reason_for_none(s, k))
        text_add(text, "  %lld %s no %s, as %s\n", (long long)missing,
                 missing == 1 ? "member has" : "members have", s->quantities->list[k].name,
                 reason_for_none(s, k));
    if (s->findings.disagreeing[k])
        text_add(text,
                 "  in %lld of the members, %s is not that of linear theory; other modes may drive "
                 "this one\n",
                 (long long)s->findings.disagreeing[k], s->quantities->list[k].name);
    if (doubtful)
        text_add(text, "  a full solve might give it to %lld more, which mean_error counts\n",
                 (long long)doubtful);
}

static void summarise_quantity(const struct quantity_output *s, int k, picrom_report *report)
{
    const char *name = s->quantities->list[k].name;
    const bool omitted = is_omitted(&s->run->omissions, name);
    double count = 0, sum = 0, lowest = NAN, highest = NAN;
    for (int64_t member = 0; member < s->run->quantities.rows; member++) {
        const double value = AT(s->run->quantities, member, k);
        if (isnan(value) || omitted) continue;
        count++;
        sum += value;
        lowest = fmin(lowest, value);
        highest = fmax(highest, value);
    }
    const double numbers[] = {count, sum / count, lowest, highest};
    for (int i = 0; i < (count ? 4 : 1); i++) {
        char path[NAME_SIZE + 64];
        snprintf(path, sizeof path, "quantities.%s.%s", name,
                 word_at("members|mean|min|max", i).text);
        report_number(report, path, numbers[i]);
    }
    text_add(&report->text, "  %-19s ", name);
    if (!count) text_add(&report->text, omitted ? "left empty" : "no value");
    if (count) text_add(&report->text, "%.6g", lowest);
    if (count > 1) text_add(&report->text, " to %.6g", highest);
    if (count && count < (double)s->run->quantities.rows)
        text_add(&report->text, ", in %.0f of the members", count);
    const int64_t operation = s->quantities->list[k].operation;
    if (s->run->quantities.rows == 1 &&
        (operation == TAKE_GROWTH_RATE || operation == TAKE_FREQUENCY)) {
        const double complex turn = operation == TAKE_GROWTH_RATE ? -I : 1;
        if (count) text_add(&report->text, " +- %.2g", creal(turn * s->findings.error));
        if (!isnan(creal(s->findings.theory)))
            text_add(&report->text, "; linear theory has %.6g", creal(turn * s->findings.theory));
    }
    text_add(&report->text, "\n");
    if (!omitted) explain(s, k, s->run->quantities.rows - (int64_t)count, &report->text);
}

static void summarise_rates(const struct findings *f, struct text *warnings, picrom_report *report)
{
    for (int status = 0; status < RATE_STATUSES; status++) {
        char path[48];
        snprintf(path, sizeof path, "fit.%s", word_at(RATE_WORDS, status).text);
        if (f->counts[status]) report_number(report, path, (double)f->counts[status]);
        if (f->counts[status] && status != RATE_OK && status != RATE_LEFT_EMPTY)
            text_add(&report->text, "  %lld %s no rate, as %s\n", (long long)f->counts[status],
                     f->counts[status] == 1 ? "member has" : "members have", remedies[status]);
    }
    report_number(report, "fit.disagreeing", (double)f->counts[DISAGREEING]);
    if (f->counts[DISAGREEING] && isnan(creal(f->theory)))
        text_add(warnings,
                 "%lld of the rates disagree with linear theory. Member %lld has the rate %.3g +- "
                 "%.1g, and theory finds that nothing grows; try `picrom converge`\n",
                 (long long)f->counts[DISAGREEING], (long long)f->member, cimag(f->root),
                 cimag(f->error));
    else if (f->counts[DISAGREEING])
        text_add(warnings,
                 "%lld of the rates disagree with linear theory. Member %lld has the rate %.3g +- "
                 "%.1g at the frequency %.4g, and theory "
                 "%.3g at %.4g, for a small, free wave; lower the amplitude, raise time.end, or "
                 "try `picrom converge`\n",
                 (long long)f->counts[DISAGREEING], (long long)f->member, cimag(f->root),
                 cimag(f->error), creal(f->root), cimag(f->theory), creal(f->theory));
    if (f->counts[APPROXIMATED])
        text_add(warnings,
                 "%lld rates are fitted to approximate curves, and their error bars leave out the "
                 "model's own error, which no held-out member shows; "
                 "the column \"solved\" marks the others\n",
                 (long long)f->counts[APPROXIMATED]);
}

void summarise_quantities(struct run *run, void *self, picrom_report *report)
{
    const struct quantity_output *s = self;
    if (!s->run->quantities.rows) return;
    text_add(&report->text, "quantities:\n");
    for (int k = 0; k < s->quantities->count; k++) summarise_quantity(s, k, report);
    if (s->quantities->has_rate) report_number(report, "fit.mode", (double)s->quantities->mode);
    if (s->quantities->has_rate) summarise_rates(&s->findings, &run->context->warnings, report);
}
