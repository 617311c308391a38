/* How auto chooses its solves, and tests its fits. The choices depend on the solves alone, so
 * a resumed run retraces its path through the stored ones. Another tolerance or back end
 * strays from that path. Training then starts again from all the solves that are paid for. */
#include "auto.h"
#include "models/solve.h"
#include "outputs/derived.h"

/* A round adds this share of the solves so far, and at least that many. */
#define GROWTH 0.2
enum { FEWEST_PER_ROUND = 4 };

/* Fitting is given up once it has cost this share of solving all members. */
#define FITTING_SHARE 0.2

enum { FIRST_ROUND = 12 }; /* and two for each parameter */

struct rounds {
    struct auto_model *a;
    struct arena arena;
    struct candidates candidates;
    struct goal *goals;
    int64_t goal_count;
};

static const struct problem *problem_of_auto(const struct auto_model *a)
{
    return &a->solves.model.problem;
}

/* ---- The goals ---- */

static void add_goal(struct rounds *t, int64_t output, double tolerance)
{
    const struct surrogate *s = &t->a->surrogate;
    const int64_t columns = diagnostic_count(&s->columns);
    const struct quantity *q = output < columns ? NULL : &s->quantities.list[output - columns];
    if (q && q->formula) { /* which has no fit but those of its inputs */
        for (int i = 0; i < q->input_count; i++)
            if (input_quantity(q, i) >= 0) add_goal(t, columns + input_quantity(q, i), tolerance);
        return;
    }
    struct goal *goal = t->goals;
    while (goal < t->goals + t->goal_count && goal->output != output) goal++;
    if (goal == t->goals + t->goal_count)
        t->goals[t->goal_count++] = (struct goal){output, .tolerance = tolerance};
    goal->tolerance = fmin(goal->tolerance, tolerance);
}

static double column_square(const struct surrogate *s, int64_t column)
{
    double sum = 0;
    for (int64_t k = 0; k < s->nodes; k++) {
        const double *curve = &AT(s->records, column * s->slots, k);
        sum += dot(curve, curve, s->times);
    }
    return sum;
}

/* A fit's errors are relative to its own values, but the tolerance to the output's size in the
 * norm. Returns how many times larger that is in the solves so far. */
static double size_over_value(const struct auto_model *a, int64_t output)
{
    const struct surrogate *s = &a->surrogate;
    const int64_t quantity = output - diagnostic_count(&s->columns);
    double sizes = 0;
    if (quantity >= 0 && s->quantities.list[quantity].operation == TAKE_DRIFT) {
        for (int64_t k = 0; k < s->nodes; k++) sizes = fmax(sizes, AT(s->measured, quantity, k));
        return fmax(1, LEAST_DRIFT / sizes);
    }
    if (output != MOMENTUM) return 1;
    for (int64_t k = 0; k < s->nodes; k++) {
        const struct column_scales scales =
            column_scales_of(problem_of_auto(a), a->solves.members[k]);
        const struct curves solve = {
            s->slots, s->time,
            packed_matrix(&AT(s->records, 0, k), 1, diagnostic_count(&s->columns) * s->slots)};
        for (int64_t i = 0; i < s->times; i++)
            sizes += pow(column_size(&scales, output, curves_at(solve, i)), 2);
    }
    return fmax(1, sqrt(sizes / column_square(s, output)));
}

/* The tolerance of a sum goes to its terms, of which a small one may be further off. */
static void list_goals(struct rounds *t)
{
    const struct surrogate *s = &t->a->surrogate;
    const struct tolerances *all = &t->a->solves.model.traits->tolerances;
    for (const struct tolerance *own = all->list; own < all->list + all->count; own++) {
        const int64_t output = output_find(&s->columns, &s->quantities, own->name);
        if (output < 0) continue; /* a stored field or distribution is only tested */
        if (!diagnostic_is_sum(&s->columns, output))
            add_goal(t, output, own->value * size_over_value(t->a, output));
        for (int64_t j = 0; j < diagnostic_count(&s->columns); j++)
            if (diagnostic_is_term(&s->columns, output, j))
                add_goal(t, j,
                         own->value *
                             fmax(1, sqrt(column_square(s, output) / column_square(s, j))) /
                             sqrt((double)max64(2, s->columns.species + 1)));
    }
}

static bool is_open(const struct goal *goal)
{
    return goal_is_far(goal) || goal->in_doubt || goal->weakest >= 0;
}

/* Makes all solves nodes, and returns the number of goals that are still open. */
static int64_t assess(struct rounds *t)
{
    const struct solves *solves = &t->a->solves;
    struct candidates *c = &t->candidates;
    int64_t open = 0;
    t->a->surrogate.nodes = solves->count;
    for (int64_t i = 0; i < c->points.columns; i++)
        c->taken[i] = solves->solve_of[c->members[i]] >= 0;
    if (!t->goal_count) list_goals(t);
    for (struct goal *goal = t->goals; goal < t->goals + t->goal_count; goal++) {
        const double done = (double)(goal - t->goals) / (double)t->goal_count;
        if (!work_goes_on(t->arena.backend, "fitting", done)) break;
        goal_assess(goal, &t->a->surrogate, c);
        open += is_open(goal);
        t->a->fit_work += goal_work(goal, &t->a->surrogate, c);
    }
    return open;
}

/* ---- Solving ---- */

static double work_of_all(const struct auto_model *a)
{
    return (double)problem_of_auto(a)->ensemble.count * solve_work(problem_of_auto(a));
}

bool fits_cost_too_much(const struct auto_model *a)
{
    return a->fit_work > (options_of(a).wants_fit
                              ? fmax(work_of_all(a), CHEAP_SECONDS / NOMINAL_PUSH_SECONDS)
                              : FITTING_SHARE * work_of_all(a));
}

/* Past two thirds of the members, no surrogate saves much. */
static bool is_worth_fitting(const struct auto_model *a)
{
    const int64_t most = MAX_SURROGATE_NODES + options_of(a).held_out;
    return !options_of(a).solves_all && !fits_cost_too_much(a) &&
           a->solves.count <= min64(most, 2 * problem_of_auto(a)->ensemble.count / 3);
}

/* Whether the budget allows the next round, or else solving all members if that is next. */
static bool can_afford_more(const struct auto_model *a)
{
    const double solves = (1 + GROWTH) * (double)a->solves.count;
    const bool goes_on_fitting = is_worth_fitting(a) && solves < MAX_SURROGATE_NODES;
    const double work =
        goes_on_fitting ? (solves + (double)options_of(a).held_out) * solve_work(problem_of_auto(a))
                        : work_of_all(a);
    return a->fit_work + work <= a->solves.model.traits->budget;
}

/* Solves all members if no fit is worth it. Returns whether the solves are those that were asked
 * for, and any member is left to fit. */
static bool solve_pending(struct auto_model *a)
{
    struct solves *s = &a->solves;
    const int64_t members = problem_of_auto(a)->ensemble.count;
    if (is_worth_fitting(a) || a->is_out_of_budget)
        return records_fill(a) && arena_ready(&s->model.arena);
    for (int64_t member = 0; member < members; member++)
        if (s->solve_of[member] < 0) solves_add(s, member);
    records_fill(a);
    return false;
}

/* The search for a weak member or for the edge of a quantity takes small rounds, since each solve
 * tells where the next should be. Any round fills the back end, unless that would solve much of the
 * ensemble. */
static int64_t round_size(const struct rounds *t, int64_t open)
{
    const struct auto_model *a = t->a;
    const int64_t parameters = t->candidates.points.rows,
                  usual = (int64_t)(GROWTH * (double)a->solves.count);
    /* A GPU is busy with about this much work. A CPU divides even one member among its threads. */
    const struct problem *problem = problem_of_auto(a);
    const int64_t filling = problem->backend->own_memory
                                ? (int64_t)ceil(0x1p22 / problem->discretisation->step_work)
                                : 1;
    int64_t wanted = a->solves.count ? open : FIRST_ROUND + 2 * parameters;
    for (const struct goal *goal = t->goals; goal < t->goals + t->goal_count; goal++) {
        if (goal_is_far(goal)) wanted = max64(wanted, max64(FEWEST_PER_ROUND, usual));
        if (goal->in_doubt) wanted = max64(wanted, max64(parameters, usual / 2));
    }
    return max64(wanted, min64(filling, problem_of_auto(a)->ensemble.count / 10));
}

/* Divides a round among the open goals. The first round has none yet. */
static void extend(struct rounds *t, int64_t open)
{
    struct auto_model *a = t->a;
    struct candidates *c = &t->candidates;
    const int64_t count = round_size(t, open);
    c->pick_count = 0;
    for (const struct goal *goal = t->goals; goal < t->goals + t->goal_count; goal++)
        if (is_open(goal))
            goal_pick(goal, &a->surrogate, c, ceil_div(count - c->pick_count, max64(1, open--)));
    pick_farthest(c, &a->surrogate, count - c->pick_count);
    for (int64_t k = 0; k < c->pick_count; k++) solves_add(&a->solves, c->members[c->picks[k]]);
}

/* ---- The test ---- */

/* `room` has two doubles for each node, and then as many as a record. */
static void compare_blends(const struct auto_model *a, struct accuracy *accuracy, double *room)
{
    const struct surrogate *s = &a->surrogate;
    const struct problem *problem = problem_of_auto(a);
    const int64_t first = wide_row(problem, s->times);
    const struct matrix states = rows_of(s->records, first, record_size(problem) - first);
    double *blend = room + 2 * s->nodes;
    struct distance state = {0};
    for (int64_t k = 0; k < s->held_out; k++) {
        const int64_t solve = s->nodes + k;
        const double *point = &AT(s->points, 0, solve),
                     width = cell_width(problem, accuracy->members[k]);
        fit_weights(&a->state_fit, point, s->nodes, room, room + s->nodes);
        blend_columns(columns_of(states, 0, s->nodes), room, blend);
        for (int64_t i = 0; i < states.rows; i++)
            distance_add(&state, blend[i], AT(states, i, solve), width * width);
        for (int64_t i = 0; has_field_members(problem->fields) && i < s->times; i++) {
            auto_blend(a, point, i, room, blend);
            measured_compare_wide(&accuracy->measured, k, blend,
                                  &AT(s->records, wide_row(problem, i), solve));
        }
    }
    accuracy->errors.state = relative_error(state);
}

/* Measures the errors of the held-out solves, and returns whether they confirm the tolerance. */
static bool test_fits(struct auto_model *a)
{
    const struct surrogate *s = &a->surrogate;
    const struct problem *problem = problem_of_auto(a);
    struct accuracy *accuracy = a->training->accuracy;
    accuracy_start(accuracy, problem, a->solves.members + s->nodes, s->held_out);
    double *room = arena_host(&accuracy->arena, 2 * s->nodes + record_size(problem), sizeof *room);
    if (!arena_ready(&accuracy->arena)) return false;
    surrogate_test(s, accuracy->measured.sides);
    accuracy_take_outputs(accuracy);
    compare_blends(a, accuracy, room);
    return accuracy_confirms(accuracy, &a->solves.model.traits->tolerances);
}

static bool tolerates_wide(const struct model *model)
{
    const struct tolerances *all = &model->traits->tolerances;
    for (const struct tolerance *own = all->list; own < all->list + all->count; own++)
        if (wide_find(&model->problem, own->name) >= 0) return true;
    return false;
}

/* Tests the fits on fresh members. */
static bool confirm(struct auto_model *a)
{
    const struct model *model = &a->solves.model;
    const struct ensemble ensemble = model->problem.ensemble;
    const int64_t wanted = max64(options_of(a).held_out, a->solves.count / 4);
    struct arena arena = {.backend = model->problem.backend};
    bool *taken = arena_host(&arena, ensemble.count, sizeof *taken);
    int64_t *members = arena_host(&arena, wanted, sizeof *members);
    if (arena_ready(&arena)) {
        solves_mark_samples(model, taken);
        a->surrogate.held_out = hold_out(ensemble, taken, wanted, &a->draws, members);
        for (int64_t k = 0; k < a->surrogate.held_out; k++) solves_add(&a->solves, members[k]);
    }
    arena_free(&arena);
    if (!solve_pending(a)) return false;
    if (tolerates_wide(model)) auto_fit_weighings(a);
    return test_fits(a);
}

static bool is_over(const struct auto_model *a)
{
    return !arena_ready(&a->solves.model.arena) || a->has_strayed ||
           a->solves.count == problem_of_auto(a)->ensemble.count;
}

static void refine(struct auto_model *a)
{
    struct rounds t = {a, .arena.backend = problem_of_auto(a)->backend};
    a->draws = 0;
    a->fit_work = 0;
    records_restart(a);
    surrogate_forget_fits(&a->surrogate);
    t.candidates = candidates_create(&t.arena, problem_of_auto(a)->ensemble);
    t.goals = arena_host(&t.arena, surrogate_outputs(&a->surrogate), sizeof *t.goals);
    /* Held-out members that refute a fit become its nodes, and then show where it is still off. */
    for (int64_t open = a->solves.count && !is_over(a) ? assess(&t) : 1; !is_over(a);
         open = is_over(a) ? 0 : assess(&t)) {
        a->is_out_of_budget = a->solves.count && !can_afford_more(a);
        const bool is_tested = !open || a->is_out_of_budget, is_confirmed = is_tested && confirm(a);
        a->is_out_of_budget &= !is_confirmed;
        if (is_confirmed || a->is_out_of_budget) break;
        if (is_tested) continue;
        extend(&t, open);
        solve_pending(a);
    }
    arena_free(&t.arena);
}

void auto_train(struct auto_model *a)
{
    refine(a);
    if (a->has_strayed) refine(a);
    if (!is_over(a)) records_use_all(a);
    a->prediction.has_fits = !is_over(a);
    if (is_over(a)) return;
    /* Only the outputs with a tolerance have been fitted so far. */
    surrogate_complete(&a->surrogate);
    auto_fit_weighings(a);
    test_fits(a);
}
