/* That the simulator's own checks catch the faults that are put in here. */
#include "device.h"
#include "models/lowrank/stepper.h"
#include "solvers/pic/particle_set.h"

static void hear(void *context, const struct verdict *verdict)
{
    *(bool *)context |= !has_passed(verdict);
}

/* Whether the trial notices, by a fault or by a wrong result. Destroys the back end. */
static bool is_caught(struct backend *backend, const char *fault)
{
    bool wrong = false;
    try_operations(&(struct trial){
        .backend = backend, .shape = {70, 5, 2, 50, 1}, .hear = hear, .context = &wrong});
    const bool caught = fault ? backend->failure.status && strstr(simulator.fault, fault) : wrong;
    backend->ops.destroy(backend);
    return caught;
}

/* Disables the first line that holds `barrier`, after some text in a source file. */
static void remove_barrier(const char *path, const char *text, const char *barrier)
{
    FILE *file = open_file(path, "r");
    char line[256];
    simulator.barrier_file = strrchr(path, '/');
    for (bool passed = false; fgets(line, sizeof line, file) &&
                              (simulator.barrier_line++, !passed || !strstr(line, barrier));)
        passed |= strstr(line, text) != NULL;
    fclose(file);
}

TEST(a_removed_barrier_is_caught)
{
    static const char *const barriers[][2] = {
        {"kernels/cuda/words.cuh", "void clear_words"},
        {"kernels/cuda/basis.cu", "if (k == 0) tile->live"},
        {"kernels/cuda/deposit.cu", "void moments_flush"},
        {"kernels/shared/team.cuh", "double *share_by_warp"},
        {"kernels/shared/team.cuh", "int64_t team_lowest"},
        {"kernels/cuda/device.cuh", "double sum_over_warps"},
        {"kernels/cuda/device.cuh", "bool is_last_to_arrive"},
        {"kernels/cuda/products.cuh", "void block_product"},
        {"kernels/shared/lowrank/weights.h", "void cardinal_ratios"},
        {"kernels/shared/dense/small.h", "void small_add"},
    };
    for (int i = 0; i < COUNT(barriers); i++) {
        struct backend *backend = device();
        remove_barrier(barriers[i][0], barriers[i][1], "team_sync();");
        if (!is_caught(backend, "a race"))
            stop_test("nothing needs the barrier of %s\n", barriers[i][1]);
    }
}

TEST(a_removed_fence_is_caught)
{
    static const char *const before[] = {"bool is_last_to_arrive", "atomicInc"};
    for (int i = 0; i < COUNT(before); i++) {
        struct backend *backend = device();
        remove_barrier("kernels/cuda/device.cuh", before[i], "__threadfence();");
        assert_true(is_caught(backend, "a race between blocks"));
    }
}

/* With one set of samples for both stages, the second choice overwrites what the first stage reads.
 */
TEST(a_race_between_branches_is_caught)
{
    for (int shared = 0; shared < 2; shared++) {
        struct rig *rig = rig_open(device(), "nlld", TINY);
        struct backend *backend = rig->context.problem.backend;
        struct stepper stepper =
            stepper_create(&rig->context.arena, &rig->model->problem, lowrank_state(rig->model),
                           lowrank_eim(rig->model), AUTO, WEIGHTS_LEAST_SQUARES);
        if (shared) stepper.first_samples.y = stepper.samples.y;
        stepper_advance(&stepper, 0, 2);
        assert_int_equal(strstr(simulator.fault, "a race between streams") != NULL, shared);
        stepper_release(&stepper);
        backend->failure.status = PICROM_OK;
        *simulator.fault = 0;
        rig_close(rig);
    }
}

static struct operations sound;
static double host_memory[1 << 16];

static void gram_with_short_stride(struct backend *backend, const struct gram_args *a)
{
    struct gram_args wrong = *a;
    wrong.left.stride = wrong.left.columns;
    ((struct cuda *)backend)->widest_fused = 0; /* only cuBLAS can know that this is wrong */
    sound.gram(backend, &wrong);
}

static void gram_without_padding(struct backend *backend, const struct gram_args *a)
{
    struct gram_args wrong = *a;
    wrong.left.stride = wrong.left.rows;
    sound.gram(backend, &wrong);
}

static void gram_into_host(struct backend *backend, const struct gram_args *a)
{
    struct gram_args wrong = *a;
    wrong.out.data = host_memory;
    sound.gram(backend, &wrong);
}

static void push_from_host(struct backend *backend, const struct push_args *a)
{
    struct push_args wrong = *a;
    wrong.particles.v.data = host_memory;
    sound.push(backend, &wrong);
}

static struct backend *sabotaged(struct operations faulty)
{
    struct backend *backend = device();
    sound = backend->ops;
    if (faulty.gram) backend->ops.gram = faulty.gram;
    if (faulty.push) backend->ops.push = faulty.push;
    return backend;
}

TEST(a_wrong_leading_dimension_is_caught)
{
    assert_false(is_caught(device(), NULL));
    assert_true(is_caught(sabotaged((struct operations){.gram = gram_with_short_stride}),
                          "leading dimension"));
    assert_true(is_caught(sabotaged((struct operations){.gram = gram_without_padding}), NULL));
}

TEST(a_host_pointer_is_caught)
{
    assert_true(is_caught(sabotaged((struct operations){.gram = gram_into_host}), "host memory"));
    assert_true(is_caught(sabotaged((struct operations){.push = push_from_host}),
                          "host memory in push_kernel"));
}

int main(int count, char **words)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_removed_barrier_is_caught),
        cmocka_unit_test(a_removed_fence_is_caught),
        cmocka_unit_test(a_race_between_branches_is_caught),
        cmocka_unit_test(a_wrong_leading_dimension_is_caught),
        cmocka_unit_test(a_host_pointer_is_caught),
    };
    return run_program(tests, COUNT(tests), count, words);
}
