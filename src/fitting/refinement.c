#include "refinement.h"

#include "regression.h"

enum { MAX_CANDIDATES = 2 * MAX_SURROGATE_NODES };

/* Whether a member has a quantity may stay in doubt for this share of them. The share grows with
 * the nodes, since no number of solves settles a band in which noise decides. */
#define DOUBTFUL_SHARE 0.03
#define DOUBT_PER_NODE 0.001

/* A candidate is solved if it is predicted to be weaker than this share of the weakest node. */
#define WEAK_SHARE 0.8

struct candidates candidates_create(struct arena *arena, struct ensemble ensemble)
{
    struct candidates c = {0};
    const struct ensemble chosen = representatives(arena, ensemble, MAX_CANDIDATES, &c.members);
    c.points = arena_host_matrix(arena, ensemble.design->parameter_count, chosen.count);
    c.taken = arena_host(arena, chosen.count, sizeof *c.taken);
    c.picks = arena_host(arena, chosen.count, sizeof *c.picks);
    if (arena_ready(arena)) find_points(chosen, c.points);
    return c;
}

static void take(struct candidates *c, int64_t candidate)
{
    c->taken[candidate] = true;
    c->picks[c->pick_count++] = candidate;
}

/* Takes the free candidate with the highest positive score, and returns it; -1 if there is none. */
static int64_t take_best(struct candidates *c, const double *scores)
{
    int64_t best = -1;
    for (int64_t i = 0; i < c->points.columns; i++)
        if (!c->taken[i] && scores[i] > (best < 0 ? 0 : scores[best])) best = i;
    if (best >= 0) take(c, best);
    return best;
}

static void approach(const struct candidates *c, const double *point, double *distances)
{
    for (int64_t i = 0; i < c->points.columns; i++) {
        double square = 1e-300; /* a member that repeats another is still taken, last */
        for (int64_t j = 0; j < c->points.rows; j++)
            square += pow(AT(c->points, j, i) - point[j], 2);
        distances[i] = fmin(distances[i], square);
    }
}

/* Takes only candidates whose `distances` start as infinite. */
static void spread_out(struct candidates *c, struct matrix solves, double *distances, int64_t count)
{
    for (int64_t k = 0; k < solves.columns; k++) approach(c, &AT(solves, 0, k), distances);
    for (int64_t k = 0; k < c->pick_count; k++)
        approach(c, &AT(c->points, 0, c->picks[k]), distances);
    for (int64_t k = 0, pick; k < count && (pick = take_best(c, distances)) >= 0; k++)
        approach(c, &AT(c->points, 0, pick), distances);
}

void pick_farthest(struct candidates *c, const struct surrogate *s, int64_t count)
{
    struct arena arena = {.backend = s->arena.backend};
    double *distances = arena_host(&arena, c->points.columns, sizeof *distances);
    for (int64_t i = 0; distances && i < c->points.columns; i++) distances[i] = INFINITY;
    if (distances) spread_out(c, columns_of(s->points, 0, s->nodes), distances, count);
    arena_free(&arena);
}

static double presence(const struct goal *goal, const struct surrogate *s, const double *point)
{
    const int64_t quantity = goal->output - diagnostic_count(&s->columns);
    return quantity < 0 || fit_nodes(&s->fits[goal->output]) == s->nodes
               ? 1
               : surrogate_presence(s, quantity, point);
}

static bool is_doubtful(const struct goal *goal, const struct surrogate *s, const double *point)
{
    const double share = presence(goal, s, point);
    return share > SURELY_ABSENT && (share < SURELY_PRESENT || !fit_nodes(&s->fits[goal->output]));
}

/* What a fit expects of each candidate. */
struct forecast {
    double *local, *variances, *strengths;
    double *gaps;           /* the squared distance to the nearest node or pick */
    struct matrix whitened; /* its covariances with the nodes, and room for those with the picks */
};

static struct forecast forecast_of(struct arena *arena, const struct goal *goal,
                                   const struct surrogate *s, const struct candidates *c,
                                   int64_t picks)
{
    const struct fit *fit = &s->fits[goal->output];
    const int64_t count = c->points.columns;
    struct forecast f = {.whitened = arena_host_matrix(arena, count, fit_nodes(fit) + picks)};
    f.local = arena_host(arena, count, sizeof *f.local);
    f.variances = arena_host(arena, count, sizeof *f.variances);
    f.strengths = arena_host(arena, count, sizeof *f.strengths);
    f.gaps = arena_host(arena, count, sizeof *f.gaps);
    if (!work_goes_on(arena->backend, "fitting", NAN) || !fit_nodes(fit)) return f;
    const struct matrix own = columns_of(f.whitened, 0, fit_nodes(fit));
    kriging_distances(&fit->kriging, c->points, own);
    for (int64_t k = 0; k < own.columns; k++)
        for (int64_t i = 0; i < count; i++)
            f.gaps[i] = k && f.gaps[i] < AT(own, i, k) ? f.gaps[i] : AT(own, i, k);
    kriging_covariances(own, own);
    kriging_whiten(&fit->kriging, own, f.variances);
    if (!work_goes_on(arena->backend, "fitting", NAN)) return f;
    fit_local_errors(fit, c->points, f.local, f.strengths);
    for (int64_t i = 0; i < count; i++)
        if (c->taken[i] || presence(goal, s, &AT(c->points, 0, i)) < SURELY_PRESENT) f.local[i] = 0;
    return f;
}

static int64_t weakest_candidate(const struct fit *fit, const struct forecast *f, int64_t count)
{
    double lowest = INFINITY;
    int64_t weakest = -1;
    for (int64_t node = 0; node < fit_nodes(fit); node++)
        lowest = fmin(lowest, WEAK_SHARE * fit->data.strengths[node]);
    for (int64_t i = 0; i < count && !fit->data.sample.pooled; i++) {
        if (!(f->local[i] > 0 && f->strengths[i] < lowest)) continue;
        lowest = f->strengths[i];
        weakest = i;
    }
    return weakest;
}

void goal_assess(struct goal *goal, struct surrogate *s, const struct candidates *c)
{
    struct arena arena = {.backend = s->arena.backend};
    surrogate_fit(s, goal->output);
    const struct forecast f = forecast_of(&arena, goal, s, c, 0);
    double sum = 0, counted = 0, doubtful = 0;
    for (int64_t i = 0; i < c->points.columns && arena_ready(&arena); i++) {
        if (c->taken[i]) continue;
        sum += f.local[i] * (s->fits[goal->output].recipe.functions ? 1 : f.variances[i]);
        counted += f.local[i] > 0;
        doubtful += is_doubtful(goal, s, &AT(c->points, 0, i));
    }
    goal->weakest =
        weakest_candidate(&s->fits[goal->output], &f, arena_ready(&arena) ? c->points.columns : 0);
    goal->expected = sqrt(sum / fmax(1, counted));
    goal->in_doubt = doubtful > fmax(DOUBTFUL_SHARE, DOUBT_PER_NODE * (double)s->nodes) *
                                    (double)c->points.columns;
    arena_free(&arena);
}

/* The terms are the training of the kernel, the trials of the fits, and the forecasts. They are
 * fitted to a profile. */
double goal_work(const struct goal *goal, const struct surrogate *s, const struct candidates *c)
{
    const double nodes = (double)s->nodes, trained = fmin(nodes, 256),
                 rows = (double)surrogate_sample(s, goal->output).counted;
    return 2e6 + (3 + 2 * (double)c->points.rows) * pow(trained, 3) +
           nodes * nodes * (0.1 * nodes + 0.3 * rows) +
           (double)c->points.columns * nodes * (20 + 0.06 * nodes);
}

/* Lowers the variances as a solve of that candidate will, whatever its result. `known` columns of
 * the whitened covariances are in use. */
static void anticipate(const struct forecast *f, const struct kriging *k, struct matrix places,
                       int64_t pick, int64_t known)
{
    const struct matrix next = columns_of(f->whitened, known, 1),
                        before = columns_of(f->whitened, 0, known);
    for (int64_t i = 0; i < places.columns; i++) {
        double square = 0;
        for (int64_t j = 0; j < places.rows; j++)
            square += pow(AT(places, j, i) - AT(places, j, pick), 2);
        AT(next, i, 0) = square;
        f->gaps[i] = fmin(f->gaps[i], square);
    }
    kriging_covariances(next, next);
    host_product_by_rows(next, 1, -1, before, rows_of(before, pick, 1));
    const double deviation = sqrt(f->variances[pick]);
    for (int64_t i = 0; i < places.columns; i++) {
        AT(next, i, 0) /= deviation;
        f->variances[i] = fmax(k->nugget, f->variances[i] - pow(AT(next, i, 0), 2));
    }
}

static void pick_worst(const struct goal *goal, const struct surrogate *s, struct candidates *c,
                       int64_t count, struct arena *arena)
{
    const struct fit *fit = &s->fits[goal->output];
    const int64_t end = c->pick_count + count, all = c->points.columns;
    const struct forecast f = forecast_of(arena, goal, s, c, end);
    const struct matrix places = arena_host_matrix(arena, c->points.rows, all);
    double *scores = arena_host(arena, all, sizeof *scores);
    if (!arena_ready(arena) || !fit_nodes(fit)) return;
    for (int64_t i = 0; i < all; i++)
        kriging_place(&fit->kriging, &AT(c->points, 0, i), &AT(places, 0, i), 1);
    for (int64_t k = 0; k < end && work_goes_on(arena->backend, "fitting", NAN); k++) {
        /* No solve removes the noise, and one right beside another tells little else. */
        for (int64_t i = 0; k == c->pick_count && i < all; i++)
            scores[i] = f.local[i] * (f.variances[i] - fit->kriging.nugget) * f.gaps[i] /
                        (f.gaps[i] + fit->spacing);
        if (k == c->pick_count && take_best(c, scores) < 0) return;
        anticipate(&f, &fit->kriging, places, c->picks[k], fit_nodes(fit) + k);
    }
}

void goal_pick(const struct goal *goal, const struct surrogate *s, struct candidates *c,
               int64_t count)
{
    struct arena arena = {.backend = s->arena.backend};
    const int64_t end = c->pick_count + count;
    double *distances = arena_host(&arena, c->points.columns, sizeof *distances);
    if (count > 0 && goal->weakest >= 0 && !c->taken[goal->weakest]) take(c, goal->weakest);
    if (distances && goal->in_doubt) {
        for (int64_t i = 0; i < c->points.columns; i++)
            distances[i] = is_doubtful(goal, s, &AT(c->points, 0, i)) ? INFINITY : 0;
        spread_out(c, columns_of(s->points, 0, s->nodes), distances,
                   ceil_div(end - c->pick_count, 1 + goal_is_far(goal)));
    }
    if (c->pick_count < end) pick_worst(goal, s, c, end - c->pick_count, &arena);
    arena_free(&arena);
}
