/* Limits and neighbours: cgroups, busy cores, forks, and the caller's settings of threads. */
#include "base/cgroup.h"
#include "base/cores.h"
#include "store/folder/disk.h"
#include "support.h"

#include <cblas.h>
#include <omp.h>
#include <sys/wait.h>
#include <unistd.h>

static void write_file(const char *folder, const char *name, const char *contents)
{
    const struct path path = path_join(folder, name);
    make_parents(path.text);
    FILE *file = open_file(path.text, "w");
    fputs(contents, file);
    fclose(file);
}

/* The limits of a process. First come its groups, and then each file of those and its contents. */
static struct cgroup_limits limits_with(const char *const *files)
{
    const char *root = scratch_path("cgroup");
    remove_tree(root);
    write_file(root, "proc/self/cgroup", *files++);
    for (; *files; files += 2)
        write_file(path_join(root, "sys/fs/cgroup").text, files[0], files[1]);
    return cgroup_limits(root);
}

#define LIMITS(...) limits_with((const char *const[]){__VA_ARGS__, NULL})

TEST(the_least_limit_on_the_way_up_holds_in_version_2)
{
    const struct cgroup_limits limits = LIMITS(
        "0::/slurm/job_7/step_0\n", "slurm/job_7/step_0/memory.max", "max\n",
        "slurm/job_7/step_0/cpu.max", "max 100000\n", "slurm/job_7/memory.max", "4000\n",
        "slurm/job_7/memory.stat", "anon_thp 7\nanon 1000\nfile 2000\nshmem_thp 9\nshmem 600\n",
        "slurm/job_7/cpu.max", "150000 50000\n", "slurm/memory.max", "9000\n", "slurm/cpu.max",
        "800000 100000\n", "slurm/job_8/memory.max", "5\n");
    assert_near(limits.free_bytes, 2400, 0);
    assert_near(limits.cores, 3, 0);
    assert_near(LIMITS("0::/a\n", "a/memory.max", "max\n", "a/memory.high", "70\n").free_bytes, 70,
                0);
}

TEST(the_least_limit_on_the_way_up_holds_in_version_1)
{
    const struct cgroup_limits limits =
        LIMITS("5:cpuset:/other\n4:memory:/job/step\n2:cpu,cpuacct:/job\n0::/\n",
               "memory/job/step/memory.limit_in_bytes", "9223372036854771712\n",
               "memory/job/memory.limit_in_bytes", "5000\n", "memory/job/memory.stat",
               "rss 1\ntotal_rss 500\ntotal_shmem 100\n", "cpu,cpuacct/job/cpu.cfs_quota_us",
               "250000\n", "cpu,cpuacct/job/cpu.cfs_period_us", "100000\n",
               "cpu,cpuacct/cpu.cfs_quota_us", "-1\n", "cpu,cpuacct/cpu.cfs_period_us", "100000\n",
               "cpu/other/cpu.cfs_quota_us", "1\n", "cpu/other/cpu.cfs_period_us", "100000\n");
    assert_near(limits.free_bytes, 4400, 0);
    assert_near(limits.cores, 2.5, 0);
}

TEST(a_container_has_its_group_at_the_top)
{
    assert_near(LIMITS("0::/docker/abc\n", "memory.max", "800\n").free_bytes, 800, 0);
    assert_true(isinf(LIMITS("0::/\n").free_bytes) && isinf(LIMITS("nonsense").cores));
}

static int left_free(int cores, double others)
{
    return cores_left_free((struct core_times){10, 100, cores},
                           (struct core_times){10.5, 100 + 0.5 * (cores - others), cores});
}

/* A program gets half a core while one of our threads is on it too. */
TEST(cores_that_others_use_are_left_to_them)
{
    assert_int_equal(left_free(2, 0), 2);
    assert_int_equal(left_free(16, 0.2), 16);
    assert_int_equal(left_free(2, 0.5), 1);
    assert_int_equal(left_free(16, 0.5), 15);
    assert_int_equal(left_free(16, 3), 13);
    assert_int_equal(left_free(2, 2), 1);
    assert_true(left_free(0, 0) > 1024); /* the system does not tell */
}

static int changing_cores(void *calls) { return 1 + ++*(int *)calls * 7 / 3 % 3; }

TEST(a_team_that_changes_all_the_time_changes_no_bit)
{
    static const char *const runs[] = {"model=fom ensemble.members=4", "adapt.enabled=true",
                                       "model=rom", "reduction.rank=auto tolerance=1e-4"};
    for (int i = 0; i < COUNT(runs); i++) {
        int calls = 0;
        struct backend *changing = cpu_create(NULL, 3);
        changing->free_cores = changing_cores;
        changing->watch = &calls;
        struct rig *one = rig_open(cpu_create(NULL, 1), "nlld", SMALL "plasma.particles=13000 %s",
                                   runs[i]),
                   *many = rig_open(changing, "nlld", SMALL "plasma.particles=13000 %s", runs[i]);
        for (int stop = 0; stop < 3; stop++)
            assert_near(gap_between(rig_advance(many, 2), rig_advance(one, 2)), 0, 0);
        assert_true(calls > 5);
        rig_close(one);
        rig_close(many);
    }
}

static double solve_on_threads(void)
{
    picrom_case *problem = load_case("nlld", SMALL "model=collocation collocation.nodes=4");
    picrom_solver *solver = NULL;
    double energy[9] = {NAN};
    for (int i = 0; i < 2; i++) {
        picrom_solver_destroy(solver);
        picrom_solver_create(problem, &(picrom_options){.backend = "cpu", .threads = 2}, &solver,
                             NULL);
        picrom_case_set(problem, "model", "hrom", NULL);
    }
    picrom_solver_advance(solver, 2, NULL);
    picrom_solver_diagnostic(solver, "field_energy", energy, NULL);
    picrom_solver_destroy(solver);
    picrom_case_destroy(problem);
    return energy[0];
}

TEST(a_forked_child_can_use_threads)
{
    const double wanted = solve_on_threads();
    const pid_t child = fork();
    if (child == 0) {
        alarm(60);
        _exit(solve_on_threads() != wanted);
    }
    int status = -1;
    waitpid(child, &status, 0);
    assert_int_equal(status, 0);
    assert_near(solve_on_threads(), wanted, 0);
}

TEST(the_callers_counts_of_threads_survive)
{
    openblas_set_num_threads(2);
    omp_set_num_threads(5);
    const int blas = openblas_get_num_threads();
    assert_between(solve_on_threads(), 0, INFINITY);
    assert_int_equal(omp_get_max_threads(), 5);
    assert_int_equal(openblas_get_num_threads(), blas);
}

TEST(a_null_handle_is_no_crash)
{
    assert_string_equal(picrom_report_text(NULL), "");
    assert_string_equal(picrom_report_json(NULL), "{}");
    assert_true(isnan(picrom_report_number(NULL, "steps")) && isnan(picrom_solver_time(NULL)));
    assert_int_equal(picrom_solver_members(NULL) + picrom_solver_particles(NULL), 0);
    picrom_report *report = NULL;
    assert_int_equal(picrom_keys(&report, NULL), PICROM_OK);
    assert_true(isnan(picrom_report_number(report, NULL)));
    picrom_report_destroy(report);
}

int main(int count, char **words)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_least_limit_on_the_way_up_holds_in_version_2),
        cmocka_unit_test(the_least_limit_on_the_way_up_holds_in_version_1),
        cmocka_unit_test(a_container_has_its_group_at_the_top),
        cmocka_unit_test(cores_that_others_use_are_left_to_them),
        cmocka_unit_test(a_team_that_changes_all_the_time_changes_no_bit),
        cmocka_unit_test(a_forked_child_can_use_threads),
        cmocka_unit_test(the_callers_counts_of_threads_survive),
        cmocka_unit_test(a_null_handle_is_no_crash),
    };
    return run_program(tests, COUNT(tests), count, words);
}
