/* What a surrogate gives at new points. */
#include "outputs/derived.h"
#include "surrogate.h"

/* The terms' fits are independent of each other, so their errors add in squares. */
static void add_term(struct matrix sum, struct matrix term, bool first, bool in_squares)
{
    for (int64_t i = 0; sum.data && i < sum.columns; i++)
        for (int64_t p = 0; p < sum.rows; p++) {
            const double a = first ? 0 : AT(sum, p, i), b = AT(term, p, i);
            AT(sum, p, i) = in_squares ? sqrt(a * a + b * b) : a + b;
        }
}

static void add_up(const struct surrogate *s, int64_t column, struct matrix points, int64_t first,
                   struct matrix values, struct matrix errors)
{
    struct arena arena = {.backend = s->arena.backend};
    const struct matrix term = arena_host_matrix(&arena, values.rows, values.columns),
                        error = errors.data ? arena_host_matrix(&arena, values.rows, values.columns)
                                            : errors;
    for (int64_t j = diagnostic_count(&s->columns), added = 0; j-- > 0 && arena_ready(&arena);) {
        if (!diagnostic_is_term(&s->columns, column, j) || !fit_nodes(&s->fits[j])) continue;
        fit_evaluate(&s->fits[j], points, first, term, error);
        add_term(values, term, !added, false);
        add_term(errors, error, !added++, true);
    }
    arena_free(&arena);
}

void surrogate_curve(const struct surrogate *s, int64_t column, struct matrix points, int64_t first,
                     struct matrix values, struct matrix errors)
{
    enum { AT_ONCE = 1 << 14 }; /* points of a sum, whose terms then take little memory */
    if (fit_nodes(&s->fits[column])) fit_evaluate(&s->fits[column], points, first, values, errors);
    for (int64_t p = 0; diagnostic_is_sum(&s->columns, column) && p < points.columns;
         p += AT_ONCE) {
        const int64_t count = min64(AT_ONCE, points.columns - p);
        add_up(s, column, columns_of(points, p, count), first, rows_of(values, p, count),
               rows_of(errors, p, count));
    }
    levels_widen(s, column, points, first, values, errors);
}

void surrogate_curves(const struct surrogate *s, struct matrix points, int64_t first,
                      struct matrix values, struct matrix errors)
{
    const int64_t columns = diagnostic_count(&s->columns), count = values.columns / columns;
    for (int64_t j = 0; j < columns; j++)
        if (fit_nodes(&s->fits[j]))
            fit_evaluate(&s->fits[j], points, first, columns_of(values, j * count, count),
                         columns_of(errors, j * count, count));
    for (int64_t sum = 0; sum < FIRST_MODE; sum++)
        for (int64_t j = columns, added = 0; j-- > 0;) {
            if (!diagnostic_is_term(&s->columns, sum, j)) continue;
            add_term(columns_of(values, sum * count, count), columns_of(values, j * count, count),
                     !added, false);
            add_term(columns_of(errors, sum * count, count), columns_of(errors, j * count, count),
                     !added++, true);
        }
    for (int64_t j = 0; j < columns; j++)
        levels_widen(s, j, points, first, columns_of(values, j * count, count),
                     columns_of(errors, j * count, count));
}

static double squared_distance(const struct surrogate *s, int64_t node, const double *point)
{
    double square = 0;
    for (int64_t j = 0; j < s->points.rows; j++)
        square += pow(AT(s->points, j, node) - point[j], 2);
    return square;
}

/* Whether a node with the quantity is nearer to both the point and that node than they are to each
 * other. With one parameter, it then lies between them. The search starts at the nearest node. */
static bool is_shielded(const struct surrogate *s, int64_t quantity, const double *point,
                        int64_t node, int64_t nearest)
{
    const double apart = squared_distance(s, node, point);
    for (int64_t k = 0; k < s->nodes; k++) {
        const int64_t other = (nearest + k) % s->nodes;
        if (!isnan(AT(s->measured, quantity, other)) && squared_distance(s, other, point) < apart &&
            squared_distance(s, other, &AT(s->points, 0, node)) < apart)
            return true;
    }
    return false;
}

/* The weights fall so fast with the distance that the nearest few nodes decide. But the quantity
 * may end anywhere on the way to a node that lacks it, so a point on that way stays in doubt. */
double surrogate_presence(const struct surrogate *s, int64_t quantity, const double *point)
{
    double present = 0, total = 0, heaviest = 0;
    int64_t nearest = 0;
    for (int64_t node = 0; node < s->nodes; node++) {
        const double base = 1 / (squared_distance(s, node, point) + 1e-15);
        double weight = base;
        for (int64_t j = 0; j < s->points.rows; j++) weight *= base;
        total += weight;
        present += isnan(AT(s->measured, quantity, node)) ? 0 : weight;
        if (weight > heaviest) nearest = node;
        heaviest = weight > heaviest ? weight : heaviest;
    }
    if (present < SURELY_PRESENT * total || squared_distance(s, nearest, point) == 0)
        return present / total;
    for (int64_t node = 0; node < s->nodes; node++)
        if (isnan(AT(s->measured, quantity, node)) &&
            !is_shielded(s, quantity, point, node, nearest))
            return 0.5;
    return present / total;
}

/* A condition has no smooth fit, so a formula is evaluated on what its inputs' fits give. */
static void derive_quantity(const struct surrogate *s, int k, struct matrix points,
                            struct matrix values, struct matrix errors)
{
    const struct quantity *q = &s->quantities.list[k];
    struct arena arena = {.backend = s->arena.backend};
    const struct matrix inputs = arena_host_matrix(&arena, points.columns, q->input_count),
                        bars = errors.data
                                   ? arena_host_matrix(&arena, points.columns, q->input_count)
                                   : errors;
    for (int i = 0; i < q->input_count && arena_ready(&arena); i++)
        if (input_quantity(q, i) >= 0)
            surrogate_quantity(s, input_quantity(q, i), points, columns_of(inputs, i, 1),
                               columns_of(bars, i, 1));
    for (int64_t p = 0; p < points.columns && arena_ready(&arena); p++) {
        double parameters[MAX_PARAMETERS], own[MAX_QUANTITIES], own_errors[MAX_QUANTITIES];
        for (int j = 0; j < points.rows; j++)
            parameters[j] = parameter_at(&s->design.parameters[j], AT(points, j, p));
        for (int i = 0; i < q->input_count; i++) {
            if (input_quantity(q, i) < 0) continue;
            own[input_quantity(q, i)] = AT(inputs, p, i);
            own_errors[input_quantity(q, i)] = errors.data ? AT(bars, p, i) : 0;
        }
        derive_value(&s->quantities, k, parameters, own);
        AT(values, p, 0) = own[k];
        if (!errors.data) continue;
        derive_error(&s->quantities, k, parameters, own, own_errors);
        AT(errors, p, 0) = isnan(own[k]) ? NAN : own_errors[k];
    }
    arena_free(&arena);
}

void surrogate_quantity(const struct surrogate *s, int64_t quantity, struct matrix points,
                        struct matrix values, struct matrix errors)
{
    if (s->quantities.list[quantity].formula) {
        derive_quantity(s, (int)quantity, points, values, errors);
        return;
    }
    const struct fit *fit = &s->fits[diagnostic_count(&s->columns) + quantity];
    if (fit_nodes(fit)) fit_evaluate(fit, points, 0, values, errors);
    levels_widen(s, diagnostic_count(&s->columns) + quantity, points, 0, values, errors);
    if (fit_nodes(fit) && fit_nodes(fit) == s->nodes) return;
#pragma omp parallel for num_threads(backend_threads(s->arena.backend)) if (points.columns > 1000)
    for (int64_t p = 0; p < points.columns; p++) {
        if (fit_nodes(fit) && surrogate_presence(s, quantity, &AT(points, 0, p)) >= SURELY_PRESENT)
            continue;
        AT(values, p, 0) = NAN;
        if (errors.data) AT(errors, p, 0) = NAN;
    }
}

/* The nearest node that has a rate, or else that has none; -1 if there is no such node. */
static int64_t nearest_node(const struct surrogate *s, const double *point, bool with_rate)
{
    int64_t nearest = -1;
    double lowest = INFINITY;
    for (int64_t node = 0; node < s->nodes; node++) {
        const double square = squared_distance(s, node, point),
                     status = AT(s->measured, s->quantities.count + MEASURED_STATUS, node);
        if ((status == RATE_OK) != with_rate || square >= lowest) continue;
        lowest = square;
        nearest = node;
    }
    return nearest;
}

/* The error bar of a quantity's own fit, in the nearest node that has one. */
static double nearest_fit_error(const struct surrogate *s, int k, const double *point)
{
    int64_t nearest = 0;
    for (int64_t node = 1; node < s->nodes; node++)
        if (isnan(AT(s->measured, k, nearest)) ||
            (!isnan(AT(s->measured, k, node)) &&
             squared_distance(s, node, point) < squared_distance(s, nearest, point)))
            nearest = node;
    return surrogate_measurement(s, nearest).fit_errors[k];
}

struct measurement surrogate_interpret(const struct surrogate *s, const double *point,
                                       struct matrix values, struct matrix errors)
{
    struct measurement found = {.rate = no_rate(RATE_NOISE)};
    int own[2] = {-1, -1}; /* the quantities that are the frequency and the growth rate */
    for (int k = 0; k < s->quantities.count; k++) {
        found.values[k] = AT(values, 0, k);
        if (is_own_fit(&s->quantities.list[k]))
            found.fit_errors[k] = nearest_fit_error(s, k, point);
        if (s->quantities.list[k].operation == TAKE_FREQUENCY) own[0] = k;
        if (s->quantities.list[k].operation == TAKE_GROWTH_RATE) own[1] = k;
    }
    if (own[0] < 0 && own[1] < 0) return found;
    const bool has_rate = !isnan(found.values[max64(own[0], own[1])]);
    const int64_t nearest = nearest_node(s, point, has_rate);
    if (nearest >= 0) found.rate = surrogate_measurement(s, nearest).rate;
    if (!has_rate) return found;
    double root[2] = {creal(found.rate.root), cimag(found.rate.root)},
           error[2] = {creal(found.rate.error), cimag(found.rate.error)};
    for (int part = 0; part < 2; part++) {
        if (own[part] >= 0) root[part] = found.values[own[part]];
        error[part] = own[part] >= 0 ? hypot(error[part], AT(errors, 0, own[part])) : NAN;
    }
    found.rate = (struct rate){RATE_OK, root[0] + I * root[1], .start = NAN, .end = NAN};
    memcpy(&found.rate.error, error,
           sizeof error); /* arithmetic would spread a NaN to both parts */
    return found;
}

void surrogate_test(const struct surrogate *s, const struct outputs sides[SIDES])
{
    const struct matrix points = columns_of(s->points, s->nodes, s->held_out), none = {0};
    if (!s->held_out) return;
    surrogate_curves(s, points, 0, sides[MODELS_OWN].curves, none);
    for (int j = 0; j < s->quantities.count; j++)
        surrogate_quantity(s, j, points, columns_of(sides[MODELS_OWN].quantities, j, 1), none);
    surrogate_solved_curves(s, s->nodes, sides[FULL_MODELS].curves);
    for (int64_t k = 0; k < s->held_out; k++)
        for (int j = 0; j < s->quantities.count; j++)
            AT(sides[FULL_MODELS].quantities, k, j) = AT(s->measured, j, s->nodes + k);
}
