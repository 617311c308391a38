#include "solver_errors.h"

#include "base/error.h"
#include "spacing.h"

#include <stdio.h>
#include <stdlib.h>

/* A reference is good enough if its own error is below this share of the distance from it. */
#define GOOD_REFERENCE 0.5

static struct phrase describe_reference(const struct search *s)
{
    const struct solver *solver = solver_of(s->problem);
    const struct resolution r = s->resolution;
    struct phrase words = {"finer solves"};
    int64_t size = 0;
    for (int k = 0; k < s->problem->plasma->species_count; k++) size += r.sizes[k];
    if (s->judged)
        snprintf(words.text, sizeof words.text, "%s with %lld cells, %lld %s and %lld steps",
                 solver->name, (long long)r.cells, (long long)size,
                 solver->knobs(s->problem).list[SIZE_KNOB].name, (long long)r.steps);
    return words;
}

void solver_errors_take(struct solver_errors *errors, const struct search *s)
{
    if (!s->is_measured) return;
    const int64_t outputs = output_count(s->problem->columns, s->problem->quantities);
    errors->outputs = calloc((size_t)outputs, sizeof *errors->outputs);
    if (!errors->outputs) {
        fail_memory(&s->problem->backend->failure);
        return;
    }
    errors->count = s->count;
    memcpy(errors->members, s->members, sizeof s->members);
    errors->reference = describe_reference(s);
    errors->solves = search_solves(s);
    for (int64_t j = 0; j < outputs; j++) {
        const struct output_error own = errors->outputs[j] = search_error(s, j);
        if (!s->judged) continue;
        struct output_error *e = &errors->outputs[j];
        *e = search_distance(s, j);
        if (j == FIELD_ENERGY) errors->is_bound = own.error > GOOD_REFERENCE * e->error;
        e->error = hypot(e->error, fmax(0, own.error));
    }
    find_spacing_errors(s, errors->of_spacing);
    struct output_error *of_quantities = errors->outputs + diagnostic_count(s->problem->columns);
    for (int k = 0; k < s->problem->quantities->count; k++)
        of_quantities[k].error = hypot(of_quantities[k].error, errors->of_spacing[k]);
}

void solver_errors_release(struct solver_errors *errors)
{
    free(errors->outputs);
    errors->outputs = NULL;
}
