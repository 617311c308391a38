#include "accuracy.h"

void accuracy_start(struct accuracy *a, const struct problem *problem, const int64_t *members,
                    int64_t count)
{
    arena_free(&a->arena);
    *a = (struct accuracy){{problem->backend, .planning = !members}, .problem = *problem};
    a->members = arena_host(&a->arena, count, sizeof *a->members);
    if (members && a->members) memcpy(a->members, members, (size_t)count * sizeof *members);
    a->errors = errors_create(&a->arena, count);
    a->measured = measured_create(&a->arena, &a->problem, a->members, count);
}

void accuracy_take_outputs(const struct accuracy *a)
{
    const struct outputs *sides = a->measured.sides;
    const struct quantities *quantities = a->problem.quantities;
    for (int64_t k = 0; k < a->measured.count; k++) {
        for (int64_t i = 0; i < output_times(a->problem.schedule); i++)
            errors_add_energy(&a->errors, k, AT(sides[MODELS_OWN].curves, k, i),
                              AT(sides[FULL_MODELS].curves, k, i));
        for (int j = 0; j < quantities->count; j++)
            for (int side = 0; side < SIDES && quantities->list[j].operation == TAKE_GROWTH_RATE;
                 side++)
                a->measured.roots[side][k] = root_from(NAN, AT(sides[side].quantities, k, j));
    }
}

bool accuracy_confirms(const struct accuracy *a, const struct tolerances *all)
{
    bool confirmed = true;
    for (const struct tolerance *t = all->list; t < all->list + all->count; t++)
        confirmed &= output_error_meets(
            measured_error(&a->measured, measured_output_find(&a->problem, t->name)), t->value,
            true);
    return confirmed;
}
