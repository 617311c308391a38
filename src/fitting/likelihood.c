#include "likelihood.h"

#include "regression.h"

/* The cost grows with the cube of the nodes, and more than these tell little else of the kernel. */
enum { MAX_FITTED_NODES = 256 };
enum { FIRST_STEPS = 24, LATER_STEPS = 14 };

struct search {
    struct kriging kriging;
    struct matrix nodes, data;
    struct matrix coefficients, weights, distances, pulls;
    double *means, *along;
};

/* Minus the restricted log-likelihood, for rows that share a kernel and a variance, up to a factor
 * and a constant. Leaves in `weights` its derivatives by the entries of the covariance. */
static double objective(struct search *s, const struct kernel *kernel)
{
    const struct kriging *k = &s->kriging;
    const int64_t n = s->nodes.columns, size = s->data.rows * n;
    if (!kriging_factor(&s->kriging, kernel, s->nodes)) return INFINITY;
    memcpy(s->coefficients.data, s->data.data, (size_t)size * sizeof(double));
    kriging_solve(k, s->coefficients, s->means);
    const double misfit = dot(s->coefficients.data, s->data.data, size);
    if (!(misfit > 0)) return INFINITY;
    double log_determinant = log(k->ones_square);
    for (int64_t i = 0; i < n; i++) {
        log_determinant -= 2 * log(AT(k->root, i, i));
        s->along[i] = dot(&AT(k->root, i, i), k->ones + i, n - i);
    }
    host_product(s->weights, 0, 1, k->root, true, k->root);
    host_product(s->weights, 1, -1 / k->ones_square, packed_matrix(s->along, n, 1), false,
                 packed_matrix(s->along, 1, n));
    host_product(s->weights, 1 / (double)(n - 1), -1 / misfit, s->coefficients, true,
                 s->coefficients);
    return log(misfit) + log_determinant / (double)(n - 1);
}

/* The objective's derivatives by the kernel's numbers, each up to a positive factor. */
static void find_slopes(const struct search *s, double *slopes)
{
    const struct kriging *k = &s->kriging;
    const int64_t n = s->nodes.columns, d = s->nodes.rows;
    memset(slopes, 0, (size_t)kernel_size(d) * sizeof *slopes);
    memset(s->pulls.data, 0, (size_t)(d * n) * sizeof *slopes);
    kriging_distances(k, s->nodes, s->distances);
    for (int64_t b = 0; b < n; b++) {
        slopes[0] += AT(s->weights, b, b);
        for (int64_t a = b + 1; a < n; a++) {
            const double r = sqrt(5 * AT(s->distances, a, b)),
                         weight = AT(s->weights, a, b) * (1 + r) * exp(-r);
            for (int64_t j = 0; j < d; j++) {
                const double pull = weight * (AT(k->places, a, j) - AT(k->places, b, j));
                AT(s->pulls, j, a) -= pull;
                AT(s->pulls, j, b) += pull;
            }
        }
    }
    for (int64_t j = 0; j < d; j++)
        for (int64_t direction = 0; direction < d; direction++) {
            double *by_map = &slopes[1 + d + j * d + direction];
            for (int64_t a = 0; a < n; a++)
                *by_map += AT(s->nodes, j, a) * AT(s->pulls, direction, a);
            slopes[1 + j] -= *by_map * k->map[j][direction];
        }
}

/* Where one of the kernel's numbers starts, its first step, and its bounds. */
struct freedom {
    double start, step, low, high;
};

static struct freedom freedom_of(int64_t number, int64_t d, bool shears)
{
    /* With a smaller nugget, rounding would spoil the predictions. */
    if (number == 0) return (struct freedom){-12, 1.5, -21, -0.5};
    if (number <= d) return (struct freedom){1, 0.4, -5, 6};
    const bool is_diagonal = (number - 1 - d) % (d + 1) == 0;
    return (struct freedom){0, shears && !is_diagonal ? 0.1 : 0, -8, 8};
}

/* Resilient propagation (Riedmiller and Braun, 1993): each number has a step of its own, which
 * grows until its slope changes sign. It needs no line search, and no scaling of the numbers. */
static void descend(struct search *s, struct kernel *best, struct backend *backend)
{
    const int64_t d = s->nodes.rows;
    /* Fewer nodes than the shear has numbers would be fitted by luck, above all in a single row. */
    const bool is_fresh = best->numbers[0] == 0,
               shears = s->nodes.columns >= d * (d + 1) / (s->data.rows > 2 ? 2 : 1);
    double steps[KERNEL_NUMBERS] = {0}, slopes[KERNEL_NUMBERS], before[KERNEL_NUMBERS] = {0},
           lowest = INFINITY;
    for (int64_t i = 0; i < kernel_size(d); i++) {
        steps[i] = freedom_of(i, d, shears).step;
        if (is_fresh) best->numbers[i] = freedom_of(i, d, shears).start;
    }
    struct kernel kernel = *best;
    for (int step = 0; step < (is_fresh ? FIRST_STEPS + (int)d : LATER_STEPS); step++) {
        const double value = objective(s, &kernel);
        if (!isfinite(value) || !work_goes_on(backend, "fitting", NAN)) return;
        if (value < lowest) *best = kernel;
        lowest = fmin(lowest, value);
        find_slopes(s, slopes);
        for (int64_t i = 0; i < kernel_size(d); i++) {
            const struct freedom free = freedom_of(i, d, shears);
            const double sign = (slopes[i] > 0) - (slopes[i] < 0);
            steps[i] *= sign * before[i] > 0 ? 1.2 : sign * before[i] < 0 ? 0.5 : 1;
            before[i] = sign;
            kernel.numbers[i] =
                fmin(free.high, fmax(free.low, kernel.numbers[i] - sign * steps[i]));
        }
    }
}

void kernel_train(struct kernel *kernel, struct matrix nodes, struct matrix data,
                  struct backend *backend)
{
    const int64_t n = min64(MAX_FITTED_NODES, nodes.columns), d = nodes.rows;
    struct arena arena = {.backend = backend};
    struct search s = {.kriging = kriging_create(&arena, n, d)};
    s.nodes = arena_host_matrix(&arena, d, n);
    s.data = arena_host_matrix(&arena, data.rows, n);
    s.coefficients = arena_host_matrix(&arena, data.rows, n);
    s.weights = arena_host_matrix(&arena, n, n);
    s.distances = arena_host_matrix(&arena, n, n);
    s.pulls = arena_host_matrix(&arena, d, n);
    s.means = arena_host(&arena, data.rows, sizeof *s.means);
    s.along = arena_host(&arena, n, sizeof *s.along);
    for (int64_t i = 0; arena_ready(&arena) && i < n; i++) {
        const int64_t node = evenly_spaced(i, n, nodes.columns);
        for (int64_t j = 0; j < d; j++) AT(s.nodes, j, i) = AT(nodes, j, node);
        for (int64_t t = 0; t < data.rows; t++)
            AT(s.data, t, i) = AT(data, t, node) - AT(data, t, 0);
    }
    if (arena_ready(&arena)) descend(&s, kernel, backend);
    arena_free(&arena);
}
