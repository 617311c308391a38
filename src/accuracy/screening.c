#include "screening.h"

#include "models/solve.h"
#include "trapping.h"

enum { MOST_SCREENED = 256, AT_ONCE = 32 };

/* A member is hard by the error that the finer resolution shows, by that which both may hide, or by
 * the strength of its field. */
enum { SHOWN, HIDDEN, STRENGTH, KINDS };
_Static_assert(KINDS - HARDEST_MEMBERS == 0, "each kind may add a member");

/* Fills in how hard each member is. Members that the solver cannot hold have none.
 */
static void try_members(const struct problem *problem, const struct resolution *both,
                        const int64_t *numbers, int64_t count, const char *phase,
                        double (*hardness)[KINDS])
{
    struct arena arena = {.backend = problem->backend};
    const struct ensemble members = ensemble_subset(problem->ensemble, numbers, count, &arena);
    struct outputs outputs[2];
    for (int side = 0; side < 2; side++) {
        outputs[side] = outputs_create(&arena, problem, count);
        if (arena_ready(&arena)) solve(problem, both[side], members, phase, outputs[side], NULL);
    }
    for (int64_t k = 0; k < count && arena_ready(&arena); k++) {
        const struct measured_errors one = {problem,
                                            numbers + k,
                                            1,
                                            .end_time = output_times(problem->schedule),
                                            {{.curves = rows_of(outputs[0].curves, k, 1)},
                                             {.curves = rows_of(outputs[1].curves, k, 1)}}};
        hardness[k][SHOWN] = measured_error(&one, FIELD_ENERGY).error;
        for (int64_t i = 0; i < one.end_time; i++)
            hardness[k][STRENGTH] += AT(one.sides[0].curves, 0, FIELD_ENERGY * one.end_time + i) /
                                     box_length(problem, numbers[k]);
        for (int j = 0; j < problem->plasma->species_count; j++)
            hardness[k][HIDDEN] += hidden_trapping(problem, ensemble_slice(members, k, 1),
                                                   one.sides[0].curves, j, both->sizes[j]);
    }
    if (problem->backend->failure.status == PICROM_NON_FINITE)
        problem->backend->failure = (picrom_error){0};
    arena_free(&arena);
}

void screen_members(struct search *s, double work)
{
    static const struct quantities none;
    if (s->count == s->problem->ensemble.count) return;
    struct problem problem = *s->problem;
    problem.quantities = &none;
    const struct resolution coarse = search_coarsest(s),
                            both[] = {coarse, search_all_turned(s, coarse)};
    const double each = solve_work_at(&problem, both[0]) + solve_work_at(&problem, both[1]);
    const int64_t count = min64(problem.ensemble.count, (int64_t)fmin(MOST_SCREENED, work / each));
    if (count <= s->count) return;

    int64_t members[MOST_SCREENED];
    double hardness[MOST_SCREENED][KINDS] = {{0}};
    const char *phase =
        NOMINAL_PUSH_SECONDS * each * (double)count > QUIET_SECONDS ? "choosing members" : NULL;
    spread_members(problem.ensemble, count, members);
    for (int64_t first = 0; first < count; first += AT_ONCE)
        try_members(&problem, both, members + first, min64(AT_ONCE, count - first), phase,
                    hardness + first);
    for (int kind = 0; kind < KINDS; kind++) {
        int64_t hardest = 0, known = 0;
        for (int64_t k = 0; k < count; k++)
            hardest = hardness[k][kind] > hardness[hardest][kind] ? k : hardest;
        while (known < s->count && s->members[known] != members[hardest]) known++;
        if (known == s->count) s->members[s->count++] = members[hardest];
    }
}
