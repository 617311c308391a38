/* What the C tests share. They run from the root of the project. */
#ifndef PICROM_TEST_SUPPORT_H
#define PICROM_TEST_SUPPORT_H

#include "models/full.h"
#include "models/lowrank/lowrank.h"
#include "ref/ref.h"
#include "run/context.h"
#include "selftest/trial.h"
#include "solvers/pic/particle_set.h"

#include <setjmp.h>
#include <stdlib.h>

#include <cmocka.h>
#undef fail /* the library has a function of that name */

#define TEST(name) static void name(__attribute__((unused)) void **unused)
#define COUNT(array) ((int)(sizeof(array) / sizeof *(array)))

/* In place of cmocka_unit_test, for a test that belongs to `make test-long`. */
#define long_test(function) {.name = "long " #function, .test_func = (function)}

/* A test program's main. Without arguments it runs all tests, with a name that one, and with --list
 * it prints the names. */
int run_program(const struct CMUnitTest *tests, int test_count, int word_count, char **words);

#define stop_test(...) (cm_print_error(__VA_ARGS__), _fail(__FILE__, __LINE__), abort())
void cm_print_error(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* All of these fail on NaN. */
#define assert_between(got, low, high) check_between(got, low, high, #got, __FILE__, __LINE__)
#define assert_below(got, limit) assert_between(got, -INFINITY, limit)
#define assert_near(got, want, tolerance) \
    assert_between(got, (want) - (tolerance), (want) + (tolerance))
#define assert_close(got, want, relative) assert_near(got, want, (relative) * fabs(want))
void check_between(double got, double low, double high, const char *what, const char *file,
                   int line);

/* Keys that turn cases/nlld.json into a small case. */
#define SMALL "plasma.particles=2000 ensemble.members=9 time.step=0.05 time.end=2 reduction.rank=2 "

/* A shipped case with stated particles and step, and with changes such as "time.end=2 model=rom".
 */
picrom_case *load_case(const char *name, const char *changes);

/* An absolute path for a test's files, which lasts until the next call. */
const char *scratch_path(const char *name);

/* fopen, which fails the test if it cannot. */
__attribute__((returns_nonnull)) FILE *open_file(const char *path, const char *mode);

/* A model, with its insides in view. */
struct rig {
    struct context context;
    struct model *model;
    struct matrix table;
};

/* A NULL `backend` takes the cpu. The rig owns it. */
struct rig *rig_open(struct backend *backend, const char *name, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
/* The same for a case, which it destroys. */
struct rig *rig_start(struct backend *backend, picrom_case *document);
/* Advances, and returns the diagnostics. */
struct matrix rig_advance(struct rig *rig, int64_t steps);
/* All members' [x v] in cell units, on the host: members columns of each. */
struct matrix rig_particles(struct rig *rig);
/* Zeros, which last as long as the rig. */
struct matrix rig_matrix(struct rig *rig, int64_t rows, int64_t columns);
struct matrix rig_fetch(struct rig *rig, struct matrix backend_matrix);
void rig_close(struct rig *rig);

/* Frobenius norms: of a, and of a - b relative to b. */
double norm_of(struct matrix a);
double gap_between(struct matrix a, struct matrix b);

/* Fails unless the back end agrees with the reference. */
void assert_operations_agree(struct backend *backend, struct shape shape);
void assert_models_agree(struct backend *backend, struct shape shape);

/* The grid solver, with electrons alone and with ions and a drive. */
void assert_grids_agree(struct backend *backend, int cells, int velocities, int members);
void assert_collisions_agree(struct backend *backend, int cells, int velocities, int members);

/* The same for a plasma with ions, weights and a drive. */
void assert_weighted_operations_agree(struct backend *backend, struct shape shape);
void assert_weighted_models_agree(struct backend *backend, struct shape shape);

#endif
