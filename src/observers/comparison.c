/* Keeps what a comparison with the full model needs of the model's own run. */
#include "models/full.h"
#include "observers.h"

static void allocate(struct run *run, void *self, struct arena *arena, struct needs *needs)
{
    struct compared *c = self;
    struct problem batch = run->context->problem;
    c->comparison = comparison_create(arena, &run->context->problem, c->of_all_outputs);
    batch.ensemble.count = batch.batch;
    needs->after = footprint_sum(needs->after, model_footprint(&full_traits, &batch));
}

static void visit(struct run *run, void *self, const struct event *event)
{
    struct comparison *comparison = &((struct compared *)self)->comparison;
    comparison->model = run->model;
    comparison_record(comparison, event);
}

const struct observer comparison_observer = {sizeof(struct compared), allocate, .visit = visit};
