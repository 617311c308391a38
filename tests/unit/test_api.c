/* The public functions, as a program calls them. */
#include "support.h"

#include <lapacke.h>
#include <pthread.h>

enum { MEMBERS = 9, PARTICLES = 2000, STEPS = 40 };
#define SCAN                                                                                  \
    SMALL "parameters.k={\"min\":0.4,\"max\":0.6} plasma.wavenumber=k ensemble.design=sobol " \
          "output.every=0.05 "

static const char *folder;

struct outcome {
    const char *changes;
    double state[MEMBERS][2][PARTICLES], field[STEPS + 1][MEMBERS], total[STEPS + 1][MEMBERS];
    picrom_status status;
};

static void *step_by_hand(void *argument)
{
    struct outcome *o = argument;
    picrom_case *problem = load_case("nlld", o->changes);
    picrom_solver *solver;
    o->status = picrom_solver_create(problem, &(picrom_options){.backend = "cpu"}, &solver, NULL);
    picrom_case_destroy(problem);
    for (int step = 0; step <= STEPS; step++) {
        o->status |= picrom_solver_advance(solver, step > 0, NULL);
        o->status |= picrom_solver_diagnostic(solver, "field_energy", o->field[step], NULL);
        o->status |= picrom_solver_diagnostic(solver, "total_energy", o->total[step], NULL);
    }
    for (int s = 0; s < MEMBERS; s++)
        o->status |= picrom_solver_state(solver, s, o->state[s][0], o->state[s][1], NULL);
    picrom_solver_destroy(solver);
    return NULL;
}

static void assert_state_errors(const picrom_report *report, const struct outcome *full,
                                const struct outcome *reduced)
{
    double misfit = 0, norm = 0, scatter = 0;
    for (int e = 0; e < 2 * PARTICLES; e++) {
        double mean = 0;
        for (int s = 0; s < MEMBERS; s++) mean += full->state[s][e % 2][e / 2] / MEMBERS;
        for (int s = 0; s < MEMBERS; s++) {
            const double value = full->state[s][e % 2][e / 2];
            misfit += pow(reduced->state[s][e % 2][e / 2] - value, 2);
            scatter += pow(mean - value, 2);
            norm += value * value;
        }
    }
    assert_close(picrom_report_number(report, "errors.state_final"), sqrt(misfit / norm), 1e-9);
    assert_close(picrom_report_number(report, "errors.baseline"), sqrt(scatter / norm), 1e-9);
}

static void assert_energy_errors(const picrom_report *report, const struct outcome *full,
                                 const struct outcome *reduced)
{
    double mean = 0, worst = 0, logs = 0, drift[STEPS + 1] = {0}, hamiltonian = 0;
    for (int s = 0; s < MEMBERS; s++) {
        double misfit = 0, norm = 0;
        for (int t = 0; t <= STEPS; t++) {
            misfit += pow(reduced->field[t][s] - full->field[t][s], 2);
            norm += pow(full->field[t][s], 2);
            logs +=
                pow(log10(reduced->field[t][s] / full->field[t][s]), 2) / (MEMBERS * (STEPS + 1));
            drift[t] += fabs(reduced->total[t][s] / reduced->total[0][s] - 1) / MEMBERS;
            hamiltonian = fmax(hamiltonian, drift[t]);
        }
        mean += misfit / norm / MEMBERS;
        worst = fmax(worst, misfit / norm);
    }
    assert_close(picrom_report_number(report, "errors.field_energy"), sqrt(mean), 1e-9);
    assert_close(picrom_report_number(report, "errors.field_energy_worst"), sqrt(worst), 1e-9);
    assert_close(picrom_report_number(report, "errors.field_energy_log"), sqrt(logs), 1e-9);
    assert_close(picrom_report_number(report, "errors.hamiltonian"), hamiltonian, 1e-9);
}

/* The last rows of rank.csv against an SVD, which destroys the state. */
static void assert_ranks(struct outcome *full)
{
    double values[MEMBERS], total = 0, epsilon = 0.1;
    char path[1100], line[128];
    assert_int_equal(LAPACKE_dgesdd(LAPACK_COL_MAJOR, 'N', 2 * PARTICLES, MEMBERS,
                                    full->state[0][0], 2 * PARTICLES, values, NULL, 1, NULL, 1),
                     0);
    for (int k = 0; k < MEMBERS; k++) total = hypot(total, values[k]);
    snprintf(path, sizeof path, "%s/rank.csv", folder);
    FILE *file = fopen(path, "r");
    while (fgets(line, sizeof line, file)) {
        if (strncmp(line, "2,", 2) != 0) continue;
        const long rank = strtol(strchr(line + 2, ',') + 1, NULL, 10);
        double lost = 0;
        for (long k = rank; k < MEMBERS; k++) lost = hypot(lost, values[k]);
        assert_between(epsilon * total, lost, hypot(lost, values[rank - 1]));
        epsilon /= 10;
    }
    fclose(file);
    assert_below(epsilon, 2e-7);
}

/* The two solvers run at once, in two threads. */
TEST(compare_reports_the_errors_as_defined)
{
    static struct outcome full = {.changes = SCAN "model=fom"}, reduced = {.changes = SCAN};
    pthread_t thread;
    assert_int_equal(pthread_create(&thread, NULL, step_by_hand, &full), 0);
    step_by_hand(&reduced);
    pthread_join(thread, NULL);
    assert_int_equal(full.status | reduced.status, PICROM_OK);
    picrom_case *problem = load_case("nlld", SCAN);
    picrom_report *report;
    assert_int_equal(
        picrom_compare(problem, &(picrom_options){.backend = "cpu", .out = folder, .overwrite = 1},
                       &report, NULL),
        PICROM_OK);
    assert_state_errors(report, &full, &reduced);
    assert_energy_errors(report, &full, &reduced);
    assert_ranks(&full);
    assert_true(isnan(picrom_report_number(report, "errors.no_such_key")));
    picrom_report_destroy(report);
    picrom_case_destroy(problem);
}

static int stop_halfway(void *user, const char *phase, double fraction)
{
    (void)phase;
    *(double *)user = fraction;
    return fraction >= 0.5;
}

TEST(progress_can_stop_a_run)
{
    double fraction = 0;
    picrom_case *problem = load_case("nlld", SMALL);
    picrom_report *report;
    const picrom_options options = {
        .out = folder, .overwrite = 1, .progress = stop_halfway, .user = &fraction};
    assert_int_equal(picrom_run(problem, &options, &report, NULL), PICROM_STOPPED);
    assert_null(report);
    assert_near(fraction, 0.5, 0);
    picrom_case_destroy(problem);
}

static void hear_warnings(void *user, const char *warnings)
{
    *(bool *)user = strstr(warnings, "time.step");
}

/* Starts a second run in the same folder, while the first is under way. */
static int intrude(void *user, const char *phase, double fraction)
{
    (void)phase;
    picrom_case *problem = load_case("nlld", SMALL);
    picrom_report *report;
    picrom_error error;
    assert_true(*(bool *)user || fraction > 0);
    assert_int_equal(
        picrom_run(problem, &(picrom_options){.out = folder, .overwrite = 1}, &report, &error),
        PICROM_BAD_INPUT);
    assert_non_null(strstr(error.message, "another run is writing here"));
    picrom_case_destroy(problem);
    return 0;
}

TEST(a_run_warns_first_and_keeps_its_folder_to_itself)
{
    bool warned = false;
    picrom_case *problem = load_case("nlld", SMALL "time.step=0.25");
    picrom_report *report;
    const picrom_options options = {
        .out = folder, .overwrite = 1, .progress = intrude, .user = &warned, .warn = hear_warnings};
    assert_int_equal(picrom_run(problem, &options, &report, NULL), PICROM_OK);
    assert_true(warned);
    picrom_report_destroy(report);
    picrom_case_destroy(problem);
}

TEST(two_threads_get_the_bits_that_one_does)
{
    static struct outcome alone = {.changes = SCAN "adapt.enabled=true"}, both[2];
    pthread_t threads[2];
    step_by_hand(&alone);
    for (int i = 0; i < 2; i++) {
        both[i].changes = alone.changes;
        assert_int_equal(pthread_create(&threads[i], NULL, step_by_hand, &both[i]), 0);
    }
    for (int i = 0; i < 2; i++) pthread_join(threads[i], NULL);
    for (int i = 0; i < 2; i++) {
        assert_int_equal(both[i].status, PICROM_OK);
        assert_memory_equal(both[i].state, alone.state, sizeof alone.state);
    }
}

TEST(misuse_is_refused_and_harms_nothing)
{
    picrom_case *problem = load_case("nlld", SMALL), *other;
    picrom_solver *solver;
    picrom_report *report;
    picrom_error error;
    double values[PARTICLES];
    assert_int_equal(picrom_case_parse("{\n  \"name\" 1}", &other, &error), PICROM_BAD_INPUT);
    assert_non_null(strstr(error.message, ":2:"));
    assert_null(other);
    assert_int_equal(picrom_run(NULL, NULL, &report, &error), PICROM_BAD_INPUT);
    assert_int_equal(picrom_check(problem, NULL, NULL, &error), PICROM_BAD_INPUT);
    assert_int_equal(picrom_case_set(problem, "plasma.beams.5.drift", "1", &error),
                     PICROM_BAD_INPUT);
    assert_int_equal(picrom_solver_create(problem, NULL, &solver, &error), PICROM_OK);
    assert_int_equal(picrom_solver_advance(solver, -1, &error), PICROM_BAD_INPUT);
    assert_int_equal(picrom_solver_diagnostic(solver, "mode5", values, &error), PICROM_BAD_INPUT);
    assert_int_equal(picrom_solver_state(solver, MEMBERS, values, values, &error),
                     PICROM_BAD_INPUT);
    assert_int_equal(picrom_solver_advance(solver, 6, &error), PICROM_OK);
    assert_true(picrom_solver_time(solver) == 0.3);
    assert_true(picrom_solver_members(solver) == MEMBERS &&
                picrom_solver_particles(solver) == PARTICLES);
    picrom_solver_destroy(solver);
    picrom_case_destroy(problem);
}

TEST(a_surrogate_fills_as_many_times_as_it_says)
{
    enum { TIMES = 5 };
    const double stored[TIMES] = {1.11640652, 0.81158610, 0.24272676, 0.00016154, 0.14303678};
    picrom_surrogate *surrogate;
    assert_int_equal(picrom_surrogate_open("tests/data/surrogate1", 1, &surrogate, NULL),
                     PICROM_OK);
    assert_int_equal(picrom_surrogate_times(surrogate), TIMES);
    double energy[TIMES + 1] = {0};
    assert_int_equal(picrom_surrogate_predict(surrogate, "field_energy", 1, (double[]){0.4, 0.3},
                                              energy, NULL, NULL),
                     PICROM_OK);
    for (int i = 0; i < TIMES; i++) assert_true(fabs(energy[i] - stored[i]) < 1e-6);
    assert_true(energy[TIMES] == 0);
    picrom_surrogate_destroy(surrogate);
}

int main(int count, char **words)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(compare_reports_the_errors_as_defined),
        cmocka_unit_test(progress_can_stop_a_run),
        cmocka_unit_test(a_run_warns_first_and_keeps_its_folder_to_itself),
        cmocka_unit_test(two_threads_get_the_bits_that_one_does),
        cmocka_unit_test(misuse_is_refused_and_harms_nothing),
        cmocka_unit_test(a_surrogate_fills_as_many_times_as_it_says),
    };
    folder = scratch_path("api");
    return run_program(tests, COUNT(tests), count, words);
}
