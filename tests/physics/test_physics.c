/* The models against values from elsewhere: theory, a Vlasov solver, and a numpy statement of the
 * method that shares no code with this one. */
#include "models/full.h"
#include "shared/pic/loading.h"
#include "shared/pic/mesh.h"
#include "support.h"

TEST(small_case_matches_the_numpy_values)
{
    static const struct {
        const char *changes;
        int steps;
        double first_field, last_field, last_kinetic, tolerance;
    } rows[] = {
        {"model=fom", 0, 2.6569113933, 3.1390690554, 6.235939416, 1e-7},
        {"model=fom", 40, 0.3368200615, 0.3797216059, 8.995934549, 1e-7},
        {"model=rom", 40, 0.3401324677, 0.3746598273, 8.765803459, 1e-7},
        {"reduction.force=fitted", 40, 0.3397423357, 0.3742266397, 8.766148827, 1e-7},
        /* This one rests on greedy choices that rounding can flip. */
        {"eim.harmonics=8 eim.candidates=all eim.every_steps=1", 40, 0.3389776744, 0.3749924922,
         8.735426538, 1e-3},
    };
    for (int i = 0; i < 2 * COUNT(rows); i++) {
        struct rig *rig =
            rig_open(i % 2 ? ref_create() : NULL, "nlld", SMALL "%s", rows[i / 2].changes);
        const struct matrix table = rig_advance(rig, rows[i / 2].steps);
        assert_close(AT(table, 0, FIELD_ENERGY), rows[i / 2].first_field, rows[i / 2].tolerance);
        assert_close(AT(table, 8, FIELD_ENERGY), rows[i / 2].last_field, rows[i / 2].tolerance);
        assert_close(AT(table, 8, KINETIC_ENERGY), rows[i / 2].last_kinetic, rows[i / 2].tolerance);
        rig_close(rig);
    }
}

TEST(initial_diagnostics_have_their_closed_forms)
{
    const double k = 0.4, a = 0.2, length = 3 * TWO_PI / k;
    for (int random = 0; random < 2; random++) {
        struct rig *rig = rig_open(NULL, "landau",
                                   "plasma.wavenumber=0.4 plasma.amplitude=0.2 plasma.periods=3 "
                                   "mesh.cells=300 plasma.particles=400000 plasma.loading=%s "
                                   "plasma.beams=[{\"fraction\":0.5,\"drift\":-1},{\"fraction\":0."
                                   "2,\"drift\":2,\"spread\":0},{\"drift\":9,\"spread\":0.5}]",
                                   random ? "random" : "hammersley");
        const struct matrix table = rig_advance(rig, 0);
        const double tolerance = random ? 0.04 : 1e-3; /* the noise, or the mesh */
        assert_close(AT(table, 0, FIELD_ENERGY), a * a / (k * k) * length / 4, tolerance);
        assert_close(AT(table, 0, FIRST_MODE + 2), a / k, tolerance);
        assert_below(AT(table, 0, FIRST_MODE + 1), 2 * tolerance * a / k);
        assert_close(AT(table, 0, MOMENTUM), length * (-0.5 + 0.2 * 2 + 0.3 * 9), tolerance / 4);
        assert_close(AT(table, 0, KINETIC_ENERGY), length / 2 * (0.5 * 2 + 0.2 * 4 + 0.3 * 81.25),
                     tolerance / 4);
        rig_close(rig);
    }
}

struct line {
    double n, x, y, xx, xy;
};

static void add_point(struct line *l, double x, double y)
{
    *l = (struct line){l->n + 1, l->x + x, l->y + y, l->xx + x * x, l->xy + x * y};
}

static double slope_of(const struct line *l)
{
    return (l->n * l->xy - l->x * l->y) / (l->n * l->xx - l->x * l->x);
}

/* Roots of the plasma dispersion relation, against the field energy's peaks for 2 < t < 14. */
TEST(landau_damping_has_the_linear_rates)
{
    static const double frequency[] = {1.159846, 1.285057, 1.415662},
                        rate[] = {-0.012620, -0.066128, -0.153359};
    const double dt = 0.05;
    struct rig *rig = rig_open(NULL, "wavenumber_scan", "ensemble.members=3");
    struct line heights[3] = {0}, times[3] = {0};
    double logs[3][3] = {0};
    for (int step = 1; step <= 280; step++) {
        const struct matrix table = rig_advance(rig, 1);
        for (int s = 0; s < 3; s++) {
            double *e = logs[s];
            memmove(e, e + 1, 2 * sizeof *e);
            e[2] = log(AT(table, s, FIELD_ENERGY));
            if (step * dt < 2 || e[1] < e[0] || e[1] < e[2]) continue;
            const double shift = (e[0] - e[2]) / (2 * (e[0] - 2 * e[1] + e[2])),
                         time = (step - 1 + shift) * dt;
            add_point(&heights[s], time, e[1] - (e[0] - e[2]) * shift / 4);
            add_point(&times[s], times[s].n, time);
        }
    }
    for (int s = 0; s < 3; s++) {
        assert_close(TWO_PI / 2 / slope_of(&times[s]), frequency[s], 0.005);
        assert_near(slope_of(&heights[s]) / 2, rate[s], 0.003);
    }
    rig_close(rig);
}

/* The seed also starts a backward wave, which beats with the growing one until about t = 20. */
TEST(bump_on_tail_has_the_linear_rate)
{
    struct rig *rig = rig_open(NULL, "bump_on_tail", "ensemble.members=1 plasma.amplitude=0.0001");
    struct line growth = {0};
    rig_advance(rig, 400);
    for (int step = 400; step < 660; step += 4) {
        const struct matrix table = rig_advance(rig, 4);
        add_point(&growth, step * 0.05, log(AT(table, 0, FIRST_MODE)));
    }
    assert_close(slope_of(&growth), 0.198098, 0.03);
    rig_close(rig);
}

/* The relative L2 distance of the field's amplitude from a curve at every 0.1 time units. */
static double distance_from_curve(const char *name, double amplitude, int degree,
                                  const char *changes)
{
    char path[64], line[128];
    snprintf(path, sizeof path, "tests/data/vlasov_%s.csv", name);
    FILE *file = open_file(path, "r");
    assert_non_null(fgets(line, sizeof line, file));
    struct rig *rig = rig_open(
        NULL, name,
        "model=fom parameters={} ensemble={} time.step=0.05 plasma.amplitude=%g mesh.degree=%d %s",
        amplitude, degree, changes);
    double misfit = 0, norm = 0;
    for (int row = 0; row <= rig->context.settings.schedule.steps / 2; row++) {
        assert_non_null(fgets(line, sizeof line, file));
        const double wanted = strtod(strchr(line, ',') + 1, NULL);
        const struct matrix table = rig_advance(rig, row ? 2 : 0);
        misfit += pow(sqrt(AT(table, 0, FIELD_ENERGY)) - sqrt(wanted), 2);
        norm += wanted;
    }
    fclose(file);
    rig_close(rig);
    return sqrt(misfit / norm);
}

#define ONE_BEAM "plasma.beams.0.spread=1 "
#define TWO_BEAMS ONE_BEAM "plasma.beams.1.spread=1 "

TEST(full_model_follows_the_vlasov_curves)
{
    assert_below(distance_from_curve("nlld", 0.5, 1, ONE_BEAM), 0.005);
    assert_below(distance_from_curve("tsi", 0.01, 1, TWO_BEAMS), 0.002);
}

/* What is left of nlld's distance is particle noise, which higher degrees smooth less. */
TEST(higher_degrees_follow_them_too)
{
    for (int degree = 2; degree <= 3; degree++) {
        assert_below(distance_from_curve("nlld", 0.5, degree, ONE_BEAM "plasma.particles=400000"),
                     0.002);
        assert_below(distance_from_curve("tsi", 0.01, degree, TWO_BEAMS), 0.002);
    }
}

/* The L2 distance from the field of the density 1 + cos(x) / 2, which is -sin(x) / 2. */
static double field_error(int cells, int degree)
{
    struct rig *rig = rig_open(NULL, "landau",
                               "plasma.wavenumber=1 plasma.amplitude=0.5 plasma.particles=200000 "
                               "mesh.cells=%d mesh.degree=%d",
                               cells, degree);
    const double dx = TWO_PI / cells,
                 *field = particle_set_of(full_batch(rig->model))->particles.fields.field;
    double square = 0;
    for (int i = 0; i < 100 * cells; i++) {
        const double x = (i + 0.5) / 100;
        square +=
            pow(dx * field_at(mesh_of(&rig->context.problem), field, x) + sin(dx * x) / 2, 2) /
            (100 * cells);
    }
    rig_close(rig);
    return sqrt(square);
}

TEST(field_converges_at_the_order_of_its_degree)
{
    for (int degree = 1; degree <= 3; degree++)
        assert_near(log2(field_error(10, degree) / field_error(20, degree)), degree, 0.05);
}

TEST(members_of_a_scan_equal_their_single_runs)
{
    struct rig *scan = rig_open(NULL, "wavenumber_scan",
                                "plasma.particles=3000 plasma.amplitude=0.3 ensemble.members=3");
    struct rig *single = rig_open(
        NULL, "landau", "plasma.particles=3000 plasma.amplitude=0.3 plasma.wavenumber=0.4");
    assert_below(gap_between(rows_of(rig_advance(scan, 20), 1, 1), rig_advance(single, 20)), 1e-12);
    rig_close(scan);
    rig_close(single);
}

int main(int count, char **words)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(small_case_matches_the_numpy_values),
        cmocka_unit_test(initial_diagnostics_have_their_closed_forms),
        cmocka_unit_test(landau_damping_has_the_linear_rates),
        cmocka_unit_test(bump_on_tail_has_the_linear_rate),
        cmocka_unit_test(full_model_follows_the_vlasov_curves),
        cmocka_unit_test(field_converges_at_the_order_of_its_degree),
        cmocka_unit_test(higher_degrees_follow_them_too),
        cmocka_unit_test(members_of_a_scan_equal_their_single_runs),
    };
    return run_program(tests, COUNT(tests), count, words);
}
