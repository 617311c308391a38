/* The hyper-reduced force. These tests read the cpu back end's memory directly. */
#include "models/lowrank/eim_bound.h"
#include "models/lowrank/modes.h"
#include "shared/lowrank/greedy.h"
#include "shared/pic/loading.h"
#include "support.h"

/* Turns tests/cases/ion_acoustic.json into a small case whose members have different drives. */
#define DRIVEN                                                                   \
    "model=hrom plasma.species.0.particles=1500 plasma.species.1.particles=500 " \
    "ensemble.members=9 time.end=2 output.snapshots=[] reduction.rank=4 "        \
    "plasma.drive=[{\"amplitude\":\"Ti\",\"frequency\":1},{\"amplitude\":0.02,\"mode\":3}] "

/* Every member's drive, at some time. */
static struct drive drive_of(struct rig *rig)
{
    return drive_at(&lowrank_eim(rig->model)->drive, 10, 1);
}

/* Members x rank. */
static struct matrix eim_force(struct rig *rig)
{
    struct state state = *lowrank_state(rig->model);
    state.w = arena_matrix(&rig->context.arena, state.y.rows, state.rank);
    eim_kick(lowrank_eim(rig->model), &state, state.basis, -1, drive_of(rig));
    return state.w;
}

static struct matrix exact_force(struct rig *rig)
{
    const struct state *state = lowrank_state(rig->model);
    const struct problem *problem = &rig->context.problem;
    struct fields fields = fields_create(&rig->context.arena, mesh_of(problem), state->y.rows, 0);
    fields.drive = drive_of(rig);
    const struct matrix force = arena_matrix(&rig->context.arena, state->y.rows, state->rank);
    const struct reduced members = {state->basis, state->y, NULL};
    RUN(problem->backend, deposit, .mesh = *mesh_of(problem), .members = members, .out = fields);
    RUN(problem->backend, gather, .mesh = *mesh_of(problem), .members = members,
        .field = fields.field, .force = force);
    return force;
}

/* The paper's hyper-reduced potential energy. */
static double hamiltonian(const struct eim *eim, const struct state *state, struct drive drive,
                          int64_t member)
{
    const struct eim_build_args *g = &eim->greedy;
    double energy = 0;
    for (int mode = 0; mode < g->terms.state->modes; mode++) {
        double sum = 0;
        for (int t = mode * g->terms.capacity; t < mode * g->terms.capacity + g->terms.count[mode];
             t++)
            sum += g->terms.weight[t] *
                   table_value(&g->mesh, mode_shape(&g->mesh, &g->modes, mode), g->mesh.degree + 1,
                               locate(&g->mesh, rebuild(&g->mesh, state->basis, state->y,
                                                        g->terms.particle[t], member)));
        energy += pow(mode_charge(&g->mesh, &g->modes, mode, sum) +
                          drive_charge(&g->modes, mode, drive, member),
                      2) /
                  (-2 * g->mesh.sources.charge * g->modes.eigenvalue[mode]);
    }
    return energy;
}

TEST(force_is_the_gradient_of_the_hyper_reduced_hamiltonian)
{
    for (int i = 0; i < 12; i++) {
        struct rig *rig = rig_open(NULL, i < 6 ? "nlld" : "ion_acoustic",
                                   "%s reduction.rank=3 mesh.degree=%d eim.harmonics=%s",
                                   i < 6 ? SMALL : DRIVEN, 1 + i % 3, i % 6 < 3 ? "auto" : "all");
        rig_advance(rig, 10);
        const struct state *state = lowrank_state(rig->model);
        const struct matrix force = eim_force(rig), differences = rig_matrix(rig, 9, 3);
        const double h = 1e-5;
        for (int e = 0; e < 27; e++) {
            double *y = &AT(state->y, e % 9, e / 9);
            const double middle = *y;
            for (int side = -1; side <= 1; side += 2) {
                *y = middle + side * h;
                AT(differences, e % 9, e / 9) +=
                    side * hamiltonian(lowrank_eim(rig->model), state, drive_of(rig), e % 9) /
                    (2 * h);
            }
            *y = middle;
        }
        assert_below(gap_between(force, differences), 1e-6);
        rig_close(rig);
    }
}

TEST(fresh_eim_with_everything_gives_the_exact_force)
{
    static const char *const modes[] = {"eim.harmonics=all", "eim.harmonics=1000",
                                        "eim.harmonics=1000 mesh.cells=15"};
    for (int i = 0; i < 6 * COUNT(modes); i++) {
        struct rig *rig = rig_open(
            NULL, i % 2 ? "ion_acoustic" : "nlld",
            "%s mesh.cells=20 eim.samples=all eim.candidates=all eim.tolerance=0 mesh.degree=%d %s",
            i % 2 ? DRIVEN : SMALL, 1 + i % 3, modes[i / 6]);
        rig_advance(rig, 10);
        assert_below(gap_between(eim_force(rig), exact_force(rig)), 1e-9);
        rig_close(rig);
    }
}

TEST(greedy_stops_at_the_numerical_rank)
{
    struct rig *rig =
        rig_open(NULL, "nlld", SMALL "parameters.alpha.max=0.46 eim.samples=all eim.tolerance=0");
    const struct terms *terms = &lowrank_eim(rig->model)->greedy.terms;
    /* All members start at the same positions, so the snapshots of one span them all. */
    for (int mode = 0; mode < terms->state->modes; mode++)
        assert_in_range(terms->count[mode], 1, 3);
    rig_close(rig);
}

TEST(harmonics_grow_to_hold_the_field)
{
    static const int periods[] = {1, 11}, modes[] = {16, 22};
    for (int i = 0; i < 2; i++) {
        struct rig *rig = rig_open(NULL, "nlld", SMALL "plasma.periods=%d", periods[i]);
        assert_int_equal(lowrank_eim(rig->model)->greedy.terms.state->modes, modes[i]);
        rig_close(rig);
    }
}

TEST(too_few_harmonics_are_warned_of)
{
    struct rig *rig = rig_open(NULL, "nlld", SMALL "plasma.periods=3 eim.harmonics=2");
    rig->model->type->history(rig->model);
    assert_non_null(strstr(text_string(&rig->context.warnings), "eim.harmonics"));
    rig_close(rig);
}

TEST(candidates_follow_the_deviation_over_members)
{
    struct rig *rig = rig_open(NULL, "nlld", SMALL "plasma.particles=20000 eim.candidates=500");
    rig_advance(rig, 20);
    const struct matrix x = rig_particles(rig), deviation = rig_matrix(rig, x.rows, 1);
    double total = 0, before = 0;
    for (int i = 0; i < x.rows; i++) {
        double mean = 0, square = 0;
        for (int s = 0; s < 9; s++) mean += AT(x, i, s) / 9;
        for (int s = 0; s < 9; s++) square += pow(AT(x, i, s) - mean, 2);
        total += AT(deviation, i, 0) = sqrt(square);
    }
    const int64_t *candidates = lowrank_eim(rig->model)->candidates;
    int draw = 0;
    for (int i = 0; i < x.rows && draw < 500; i++) {
        const double after =
            before + 500 * (0.1 / (double)x.rows + 0.9 * AT(deviation, i, 0) / total);
        if (candidates[draw] == i) {
            assert_true(after > draw - 1e-6 &&
                        before < draw + 1 + 1e-6); /* it touches its stratum */
            do draw++;
            while (draw < 500 && candidates[draw] < 0);
        }
        before = after;
    }
    assert_int_equal(draw, 500);
    rig_close(rig);
}

/* The EIM is built for random coefficients, and tested on others. */
TEST(the_papers_bound_holds_on_random_states)
{
    for (uint64_t seed = 0; seed < 12; seed++) {
        struct rig *rig =
            rig_open(NULL, "nlld",
                     SMALL "plasma.particles=500 mesh.cells=12 eim.harmonics=all mesh.degree=%d "
                           "eim.tolerance=%g eim.oversampling=%d eim.candidates=%s",
                     1 + (int)seed % 3, seed % 2 ? 1e-4 : 0.3, seed < 6 ? 0 : 3,
                     seed % 4 < 2 ? "all" : "100");
        const struct state *state = lowrank_state(rig->model);
        struct eim_error errors[9];
        for (int e = 0; e < 9 * 4; e++)
            AT(state->yw, e % 9, e / 9) *= 1 + 0.05 * uniform(seed, STREAM_DESIGN, (uint64_t)e);
        eim_build(lowrank_eim(rig->model), state, 1);
        eim_error_bound(lowrank_eim(rig->model), state, state->y, errors);
        double tightest = 0;
        for (int s = 0; s < 9; s++) {
            assert_below(errors[s].dropped, 1e-9 * errors[s].gradient);
            assert_below(errors[s].error, errors[s].bound + 1e-9 * errors[s].gradient);
            tightest = fmax(tightest, errors[s].error / fmax(errors[s].bound, 1e-3));
        }
        assert_between(tightest, 1e-4, 1); /* so it is no empty statement */
        rig_close(rig);
    }
}

/* The paper's appendix counts the modes from the highest, and has these in physical units. */
TEST(pinned_modes_and_k1_are_the_appendixs)
{
    const int cells = 50;
    const double pi = TWO_PI / 2, length = 2 * TWO_PI, dx = length / cells;
    struct rig *rig = rig_open(NULL, "nlld", SMALL "mesh.cells=50 eim.harmonics=all");
    const struct eim_build_args *g = &lowrank_eim(rig->model)->greedy;
    for (int k = 1; k < cells; k++) {
        const double *shape = mode_shape(&g->mesh, &g->modes, cells - 1 - k),
                     sign = shape[1] < 0 ? 1 : -1;
        assert_near(g->modes.eigenvalue[cells - 1 - k] / dx, 2 / dx * (1 + cos(k * pi / cells)),
                    1e-13);
        for (int j = 0; j < cells; j++)
            assert_near(sign * shape[j], pow(-1, j) * sqrt(2.0 / cells) * sin(j * k * pi / cells),
                        1e-12);
    }
    struct eim_error error;
    eim_error_bound(lowrank_eim(rig->model), lowrank_state(rig->model),
                    rows_of(lowrank_state(rig->model)->y, 0, 1), &error);
    assert_close(dx * error.k1, length / sqrt(cells) / sqrt(1 - cos(pi / cells)), 1e-12);
    rig_close(rig);
}

TEST(oversampling_stays_exact_on_the_snapshots_with_smaller_weights)
{
    double norms[2] = {0};
    int64_t terms[2];
    for (int i = 0; i < 2; i++) {
        struct rig *rig = rig_open(
            NULL, "nlld",
            SMALL
            "mesh.cells=9 eim.samples=all eim.candidates=all eim.tolerance=0 eim.oversampling=%d",
            5 * i);
        const struct terms *all = &lowrank_eim(rig->model)->greedy.terms;
        assert_below(gap_between(eim_force(rig), exact_force(rig)), 1e-9);
        for (int t = 0; t < all->count[0]; t++) norms[i] = hypot(norms[i], all->weight[t]);
        terms[i] = eim_count(lowrank_eim(rig->model)).terms;
        rig_close(rig);
    }
    assert_int_equal(terms[1], terms[0] + 40); /* five for each of eight modes */
    assert_below(norms[1], 0.95 * norms[0]);
}

int main(int count, char **words)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(force_is_the_gradient_of_the_hyper_reduced_hamiltonian),
        cmocka_unit_test(fresh_eim_with_everything_gives_the_exact_force),
        cmocka_unit_test(greedy_stops_at_the_numerical_rank),
        cmocka_unit_test(harmonics_grow_to_hold_the_field),
        cmocka_unit_test(too_few_harmonics_are_warned_of),
        cmocka_unit_test(candidates_follow_the_deviation_over_members),
        cmocka_unit_test(the_papers_bound_holds_on_random_states),
        cmocka_unit_test(pinned_modes_and_k1_are_the_appendixs),
        cmocka_unit_test(oversampling_stays_exact_on_the_snapshots_with_smaller_weights),
    };
    return run_program(tests, COUNT(tests), count, words);
}
