/* Solves a few held-out members in full beside the model, to measure its error. */
#include "accuracy/errors/listing.h"
#include "accuracy/verifier.h"
#include "observers.h"

static int64_t held_out(const struct run *run)
{
    return run->claim.point.held_out ? run->claim.point.held_out : run->traits->held_out;
}

static void allocate(struct run *run, void *self UNUSED, struct arena *arena UNUSED,
                     struct needs *needs)
{
    const struct problem *problem = &run->context->problem;
    needs->during = footprint_sum(needs->during, verifier_footprint(problem, held_out(run)));
    if (run_keeps_checkpoints(run))
        needs->checkpoint += (double)held_out(run) * problem->discretisation->checkpoint_bytes;
}

static void begin(struct run *run, void *verifier)
{
    verifier_start(verifier, &run->accuracy, run->model, run->table, held_out(run));
}

static void visit(struct run *run UNUSED, void *verifier, const struct event *event)
{
    verifier_visit(verifier, event);
}

/* If picrom chose the approximation, the run ends as soon as that is sure to miss a tolerance. */
static bool has_hope(struct run *run, void *verifier, bool last)
{
    if (!last && run->traits->chosen && !run->context->problem.comparing)
        run->lost = verifier_find_lost(verifier, run->model);
    return !run->lost;
}

static void exchange(struct run *run, void *verifier, struct archive *archive)
{
    verifier_exchange(verifier, run->model, archive);
}

/* Finds the outputs that are to be left empty. */
static void end(struct run *run, void *self)
{
    struct verifier *verifier = self;
    const struct measured_errors *measured = &run->accuracy.measured;
    verifier_finish(verifier);
    run->verify_seconds = verifier->seconds;
    run->verify_full_seconds = verifier->full_seconds;
    if (!run->traits->chosen || run->context->failure->status) return;
    run->omissions.reasons =
        measured->count ? gross_errors(measured, &run->traits->tolerances) : cJSON_CreateObject();
    if (!run->omissions.reasons) fail_memory(run->context->failure);
    if (measured->count) add_unmeasured(run->omissions.reasons, measured, &run->traits->tolerances);
}

const struct observer verification_observer = {
    sizeof(struct verifier), allocate,  .begin = begin, .visit = visit, .pause = has_hope,
    .exchange = exchange,    .end = end};
