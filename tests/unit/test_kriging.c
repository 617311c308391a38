/* Kriging against its definitions. */
#include "fitting/likelihood.h"
#include "shared/philox.h"
#include "support.h"

enum { NODES = 40, PARAMETERS = 2 };

static double ridge(const double *x) { return sin(2 * (x[0] + x[1])); }

static void scatter(double (*points)[PARAMETERS], int count, uint64_t seed)
{
    for (int i = 0; i < count; i++)
        for (int j = 0; j < PARAMETERS; j++)
            points[i][j] =
                2 * uniform(seed, STREAM_DESIGN, (uint64_t)i * PARAMETERS + (uint64_t)j) - 1;
}

static double predict(const struct kriging *k, const double *values, const double *point)
{
    double weights[NODES];
    kriging_weights(k, point, weights);
    return dot(weights, values, k->root.rows);
}

TEST(the_covariance_is_materns)
{
    for (int k = 0; k < 80; k++) {
        double square = k ? exp(-30 + 0.49 * k) : 0;
        const double r = sqrt(5 * square);
        kriging_covariances(packed_matrix(&square, 1, 1), packed_matrix(&square, 1, 1));
        assert_close(square, (1 + r + r * r / 3) * exp(-r), 1e-15);
    }
}

TEST(a_residual_is_that_of_leaving_its_node_out)
{
    struct arena arena = {.backend = ref_create()};
    struct kriging all = kriging_create(&arena, NODES, PARAMETERS),
                   others = kriging_create(&arena, NODES - 1, PARAMETERS);
    const struct kernel kernel = {{-9, 0, -0.5, 0, 0.3, -0.2, 0}};
    double points[NODES][PARAMETERS], values[NODES], coefficients[NODES], precisions[NODES], mean,
        covariances[NODES], variance;
    scatter(points, NODES, 1);
    for (int i = 0; i < NODES; i++) coefficients[i] = values[i] = ridge(points[i]);
    assert_true(kriging_factor(&all, &kernel, packed_matrix((double *)points, PARAMETERS, NODES)));
    assert_true(kriging_factor(
        &others, &kernel, packed_matrix((double *)points + PARAMETERS, PARAMETERS, NODES - 1)));
    kriging_solve(&all, packed_matrix(coefficients, 1, NODES), &mean);
    kriging_precisions(&all, precisions);
    assert_close(coefficients[0] / precisions[0],
                 values[0] - predict(&others, values + 1, points[0]), 1e-7);
    const struct matrix row = packed_matrix(covariances, 1, NODES - 1);
    kriging_distances(&others, packed_matrix(points[0], PARAMETERS, 1), row);
    kriging_covariances(row, row);
    kriging_whiten(&others, row, &variance);
    assert_close(variance, 1 / precisions[0], 1e-7);
    arena_free(&arena);
    arena.backend->ops.destroy(arena.backend);
}

/* The function varies along x + y alone, so the trained kernel must take the other diagonal as
 * short. */
TEST(training_finds_the_direction_that_matters)
{
    struct arena arena = {.backend = ref_create()};
    struct kriging k = kriging_create(&arena, NODES, PARAMETERS);
    struct kernel kernel = {{0}};
    double points[NODES][PARAMETERS], values[NODES], along[PARAMETERS], across[PARAMETERS];
    const struct matrix nodes = packed_matrix((double *)points, PARAMETERS, NODES);
    scatter(points, NODES, 2);
    for (int i = 0; i < NODES; i++) values[i] = ridge(points[i]);
    for (int round = 0; round < 3; round++)
        kernel_train(&kernel, nodes, packed_matrix(values, 1, NODES), arena.backend);
    kriging_factor_surely(&k, &kernel, nodes);
    kriging_place(&k, (double[]){1, 1}, along, 1);
    kriging_place(&k, (double[]){1, -1}, across, 1);
    assert_below(hypot(across[0], across[1]) / hypot(along[0], along[1]), 0.1);
    assert_near(predict(&k, values, (double[]){0.9, -0.7}), sin(0.4), 1e-3);
    arena_free(&arena);
    arena.backend->ops.destroy(arena.backend);
}

int main(int count, char **words)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_covariance_is_materns),
        cmocka_unit_test(a_residual_is_that_of_leaving_its_node_out),
        cmocka_unit_test(training_finds_the_direction_that_matters),
    };
    return run_program(tests, COUNT(tests), count, words);
}
