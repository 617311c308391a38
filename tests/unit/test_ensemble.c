/* Designs, random numbers and quantiles. */
#include "base/ascending.h"
#include "ensemble/design.h"
#include "outputs/statistics.h"
#include "shared/pic/loading.h"
#include "support.h"

TEST(grids_split_into_nearly_equal_factors)
{
    static const struct {
        int count, parts;
        int64_t factors[4];
    } splits[] = {{100, 2, {10, 10}},      {1000, 2, {40, 25}}, {7, 2, {7, 1}},
                  {1000, 3, {10, 10, 10}}, {100, 3, {5, 5, 4}}, {12, 4, {3, 2, 2, 1}},
                  {1, 2, {1, 1}}};
    for (int i = 0; i < COUNT(splits); i++) {
        int64_t factors[4] = {0};
        split_evenly(splits[i].count, splits[i].parts, factors);
        assert_memory_equal(factors, splits[i].factors, sizeof factors);
    }
}

TEST(sobol_has_joe_and_kuos_points)
{
    /* Point 101 of scipy.stats.qmc.Sobol, unscrambled, times 128. */
    static const double wanted[] = {117, 97, 35,  29, 49,  31, 67,  125,
                                    17,  25, 123, 23, 125, 45, 105, 127};
    for (int j = 0; j < MAX_PARAMETERS; j++) {
        bool seen[1024] = {false};
        assert_true(sobol(101, j) * 128 == wanted[j]);
        for (int i = 0; i < 1024; i++) seen[(int)(sobol(i, j) * 1024)] = true;
        assert_null(memchr(seen, false, sizeof seen));
    }
}

TEST(philox_has_its_known_answer)
{
    const struct random_words words = philox(0, STREAM_LOADING, 0);
    assert_memory_equal(words.word, ((uint32_t[]){0x6627e8d5, 0xe169c58d, 0xbc57ac4c, 0x9b00dbd8}),
                        sizeof words);
}

TEST(designs_fill_their_ranges)
{
    static const char *const designs[] = {"grid", "sobol", "random"};
    for (int d = 0; d < COUNT(designs); d++) {
        struct rig *rig = rig_open(
            NULL, "nlld", "model=fom plasma.particles=1 ensemble.members=4096 ensemble.design=%s",
            designs[d]);
        double mean = 0, square = 0, product = 0;
        for (int s = 0; s < 4096; s++) {
            const double a = ensemble_coordinate(rig->context.problem.ensemble, s, 0),
                         b = ensemble_coordinate(rig->context.problem.ensemble, s, 1);
            assert_below(fmax(fabs(a), fabs(b)), 1);
            mean += (a + b) / 8192;
            square += (a * a + b * b) / 8192;
            product += a * b / 4096;
        }
        assert_near(mean, 0, 0.02);
        assert_near(square, 1.0 / 3, 0.02);
        assert_near(product, 0, 0.02);
        rig_close(rig);
    }
}

TEST(quantiles_invert_their_distributions)
{
    assert_close(normal_quantile(0.975), 1.959963984540054, 1e-15);
    assert_close(normal_quantile(1e-15), -7.941345326170998, 1e-15);
    for (uint64_t trial = 0; trial < 2000; trial++) {
        double r[8];
        for (uint64_t i = 0; i < 8; i++) r[i] = uniform(trial, STREAM_DESIGN, i);
        const double u = r[0], amplitude = trial % 4 ? 2 * r[1] - 1 : 1;
        const double phase =
            position_quantile(&(struct load_args){.mesh.cells = 1, .periods = 2}, amplitude, u) *
            2 * TWO_PI;
        assert_near((phase + amplitude * sin(phase)) / (2 * TWO_PI), u, 1e-14);
        const struct maxwellian beams[] = {{r[2], 60 * r[3] - 30, 0.01 + r[4]},
                                           {1 - r[2], 60 * r[5] - 30, 0.01 + 3 * r[6]}};
        const double v =
            velocity_quantile(beams, 2, (struct quantiles){.v = u, .normal = normal_quantile(u)});
        double below = 0;
        for (int b = 0; b < 2; b++)
            below += beams[b].fraction * erfc((beams[b].drift - v) / beams[b].spread / sqrt(2)) / 2;
        assert_near(below, u, 1e-12);
    }
}

TEST(cold_beams_hold_every_particle)
{
    const struct maxwellian beams[] = {{0.5, 3, 0}, {0.5, -3, 0}};
    for (int i = 1; i < 16; i++)
        assert_true(
            velocity_quantile(
                beams, 2, (struct quantiles){.v = i / 16.0, .normal = normal_quantile(i / 16.0)}) ==
            (i <= 8 ? -3 : 3));
}

TEST(the_quantiles_of_many_values_are_those_of_a_sort)
{
    enum { MOST = 100001, KINDS = 5 };
    static double values[MOST], sorted[MOST];
    for (int kind = 0; kind < KINDS; kind++) {
        const int64_t count = MOST - kind;
        double sum = 0;
        for (int64_t i = 0; i < count; i++) {
            const double u = uniform(7, STREAM_DESIGN, (uint64_t)i),
                         kinds[KINDS] = {u, exp(30 * u), (double)(i % 316), floor(3 * u),
                                         (double)-i};
            sum += sorted[i] = values[i] = kinds[kind];
        }
        qsort(sorted, (size_t)count, sizeof *sorted, ascending_reals);
        const struct statistics s = statistics_of(values, count);
        const double got[] = {s.min, s.q05, s.q50, s.q95, s.max},
                     shares[] = {0, 0.05, 0.5, 0.95, 1};
        for (int j = 0; j < COUNT(got); j++) {
            const double place = shares[j] * (double)(count - 1), before = sorted[(int64_t)place];
            assert_close(got[j],
                         before + (place - floor(place)) * (sorted[(int64_t)ceil(place)] - before),
                         1e-14);
        }
        assert_close(s.mean, sum / (double)count, 1e-10);
    }
}

int main(int count, char **words)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(grids_split_into_nearly_equal_factors),
        cmocka_unit_test(sobol_has_joe_and_kuos_points),
        cmocka_unit_test(philox_has_its_known_answer),
        cmocka_unit_test(designs_fill_their_ranges),
        cmocka_unit_test(quantiles_invert_their_distributions),
        cmocka_unit_test(cold_beams_hold_every_particle),
        cmocka_unit_test(the_quantiles_of_many_values_are_those_of_a_sort),
    };
    return run_program(tests, COUNT(tests), count, words);
}
