/* Fails the allocations of picrom and cJSON in turn; the linker sends them here. Those that HDF5,
 * OpenMP and the C library make for themselves go on as usual.
 *
 * Most are cJSON's, in loops over the keys, so one is passed over if another with the same call
 * stack has failed. With PICROM_EVERY_ALLOCATION set, none is. */
#include "support.h"

#include <dirent.h>
#include <errno.h>
#include <execinfo.h>
#include <hdf5.h>

enum { MAX_COUNTED = 1 << 14, STACKS = 1 << 22 };

/* The sanitizers are slow, so under them only one in so many of those allocations fails. */
#ifdef __SANITIZE_ADDRESS__
enum { THINNING = 4 };
#else
enum { THINNING = 1 };
#endif

static int64_t made, doomed, live;
static bool surveying, spared[MAX_COUNTED];

static bool has_familiar_stack(void)
{
    static bool seen[STACKS];
    void *frames[64];
    uintptr_t hash = 0;
    for (int i = backtrace(frames, COUNT(frames)); i-- > 0;)
        hash = hash * 1000003 + (uintptr_t)frames[i];
    const bool familiar = seen[hash % (STACKS - 3)];
    seen[hash % (STACKS - 3)] = true;
    return familiar;
}

static bool is_doomed(void)
{
    if (++made < MAX_COUNTED && surveying) spared[made] = has_familiar_stack();
    if (made != doomed) return false;
    errno = ENOMEM;
    return true;
}

static void *counted(void *memory)
{
    live += memory != NULL;
    return memory;
}

// NOLINTBEGIN(bugprone-reserved-identifier): the linker's names
void *__real_malloc(size_t), *__real_calloc(size_t, size_t), *__real_realloc(void *, size_t);
char *__real_strdup(const char *), *__real_strndup(const char *, size_t);
void __real_free(void *);

void *__wrap_malloc(size_t size) { return is_doomed() ? NULL : counted(__real_malloc(size)); }
void *__wrap_calloc(size_t count, size_t size)
{
    return is_doomed() ? NULL : counted(__real_calloc(count, size));
}
char *__wrap_strdup(const char *text) { return is_doomed() ? NULL : counted(__real_strdup(text)); }
char *__wrap_strndup(const char *text, size_t size)
{
    return is_doomed() ? NULL : counted(__real_strndup(text, size));
}
void *__wrap_realloc(void *old, size_t size)
{
    if (is_doomed()) return NULL;
    live += !old;
    return __real_realloc(old, size);
}
void __wrap_free(void *memory)
{
    live -= memory != NULL;
    __real_free(memory);
}
// NOLINTEND(bugprone-reserved-identifier)

/* Disks are slow, and nothing here must outlast a crash. */
int fsync(int descriptor) { return descriptor < 0; }

static int open_files(void)
{
    int count = 0;
    DIR *listing = opendir("/proc/self/fd");
    while (listing && readdir(listing)) count++;
    if (listing) closedir(listing);
    return count + (int)H5Fget_obj_count(H5F_OBJ_ALL, H5F_OBJ_ALL);
}

typedef picrom_status (*command)(const picrom_case *, const picrom_options *, picrom_report **,
                                 picrom_error *);

struct attempt {
    command run;
    const char *changes[14]; /* a key, its value, and so on */
    bool resumes;
};

static picrom_status try(const struct attempt *attempt, bool resume, picrom_error *error)
{
    picrom_case *problem;
    picrom_report *report = NULL;
    picrom_status status = picrom_case_read("tests/data/tiny/case.json", &problem, error);
    /* Without a budget no reference is solved, whose allocations one attempt covers. */
    if (!status) status = picrom_case_set(problem, "budget", "1e-9", error);
    for (const char *const *change = attempt->changes; !status && *change; change += 2)
        status = picrom_case_set(problem, change[0], change[1], error);
    const picrom_options options = {.backend = "cpu",
                                    .threads = 1,
                                    .out = scratch_path("memory"),
                                    .overwrite = !resume,
                                    .resume = resume};
    if (!status) status = attempt->run(problem, &options, &report, error);
    picrom_report_destroy(report);
    picrom_case_destroy(problem);
    return status;
}

static void assert_each_failure_is_clean(struct attempt attempt)
{
    picrom_error error;
    doomed = 0;
    if (try(&attempt, false, &error)) stop_test("%s\n", error.message);
    const int files = open_files();
    int failed = 0;
    made = 0;
    surveying = !getenv("PICROM_EVERY_ALLOCATION");
    assert_int_equal(try(&attempt, attempt.resumes, &error), PICROM_OK);
    surveying = false;
    const int64_t all = made;
    assert_between((double)all, 100, MAX_COUNTED - 1);
    for (doomed = 1; doomed <= all; doomed++) {
        if (spared[doomed] || failed++ % THINNING) continue;
        made = live = 0;
        const picrom_status status = try(&attempt, attempt.resumes, &error);
        /* A run that goes on from the stage of an earlier attempt makes fewer allocations. */
        if (attempt.resumes && !status && made < doomed) continue;
        if (status != PICROM_NO_MEMORY || live || open_files() != files)
            stop_test("allocation %d of %d: status %d, %d blocks and %d files left; %s\n",
                      (int)doomed, (int)made, status, (int)live, open_files() - files,
                      error.message);
    }
    print_message("# failed %d of %d allocations\n", (int)ceil_div(failed, THINNING), (int)all);
    doomed = 0;
}

#define ATTEMPT(name, ...) \
    TEST(name) { assert_each_failure_is_clean((struct attempt){__VA_ARGS__}); }

ATTEMPT(fom, picrom_run, {"model", "fom", "output.snapshots", "[0]", "budget", "1"}, false)
ATTEMPT(chosen, picrom_run,
        {"model", "fom", "plasma", "{\"wavenumber\": \"a\", \"amplitude\": 0.1}", "mesh", "{}",
         "budget", "1"},
        true)
ATTEMPT(rom_in_groups, picrom_run, {"model", "rom", "reduction.groups", "2"}, false)
ATTEMPT(hrom_compared, picrom_compare,
        {"preset", "paper", "output.eim_bound", "true", "adapt.enabled", "true"}, false)
ATTEMPT(hrom_resumed, picrom_run, {"adapt.enabled", "true"}, true)
ATTEMPT(grown, picrom_run,
        {"reduction", "{}", "tolerance", "1e-6", "quantities", "[\"energy_drift\"]"}, true)
ATTEMPT(collocation, picrom_run, {"model", "collocation", "collocation.nodes", "3"}, false)
ATTEMPT(automatic, picrom_run,
        {"model", "auto", "ensemble", "{\"members\": 64}", "parameters",
         "{\"a\": {\"min\": 0.3, \"max\": 0.4}}", "budget", "1"},
        false)
ATTEMPT(species, picrom_run,
        {"plasma",
         "{\"wavenumber\": 0.5, \"particles\": 32, \"drive\": [{\"amplitude\": \"a * t\"}], "
         "\"species\": "
         "[{\"beams\": [{\"shape\": \"exp(-v^2)\"}]}, {\"name\": \"ions\", \"charge\": 1}]}",
         "output.snapshots", "[0]"},
        false)
ATTEMPT(grid, picrom_run,
        {"solver", "grid", "model", "fom", "mesh", "{\"cells\": 8, \"velocities\": 48}", "output",
         "{\"snapshots\": [0], \"field_members\": [0], \"velocity_bins\": 4}"},
        true)
ATTEMPT(given, picrom_run,
        {"plasma", "{\"wavenumber\": \"a\", \"file\": \"../particles1/particles.h5\"}"}, false)
ATTEMPT(measured, picrom_run,
        {"quantities", "[\"frequency\", \"energy_drift\"]", "output",
         "{\"field_members\": [0], \"velocity_bins\": 4}"},
        false)
ATTEMPT(theory, picrom_theory, {NULL}, false)
ATTEMPT(converge, picrom_converge, {"quantities", "[\"energy_drift\"]"}, false)

static picrom_status sweep_ranks(const picrom_case *problem, const picrom_options *options,
                                 picrom_report **out, picrom_error *error)
{
    return picrom_compare_sweep(problem, "reduction.rank", (const char *[]){"1", "2"}, 2, options,
                                out, error);
}

ATTEMPT(sweep, sweep_ranks, {NULL}, false)
static picrom_status predict_stored(const picrom_case *problem, const picrom_options *options,
                                    picrom_report **out, picrom_error *error)
{
    (void)problem;
    return picrom_predict("tests/data/surrogate1", "tests/data/surrogate1/members.csv", NULL,
                          options, out, error);
}

static picrom_status fit_afterwards(const picrom_case *problem, const picrom_options *options,
                                    picrom_report **out, picrom_error *error)
{
    picrom_surrogate *surrogate = NULL;
    double value, estimate;
    picrom_status status = picrom_run(problem, options, out, error);
    if (!status) status = picrom_surrogate_open(options->out, 1, &surrogate, error);
    if (!status)
        status = picrom_surrogate_predict(surrogate, "energy_drift", 1, &(double){0.35}, &value,
                                          &estimate, error);
    picrom_surrogate_destroy(surrogate);
    return status;
}

static picrom_status evaluate(const picrom_case *problem, const picrom_options *options,
                              picrom_report **out, picrom_error *error)
{
    (void)out;
    picrom_evaluator *evaluator = NULL;
    double slope; /* at a point outside the range */
    picrom_status status = picrom_evaluator_create(problem, options, &evaluator, error);
    if (!status)
        status = picrom_evaluator_gradient(evaluator, "twice", 1, &(double){0.6}, &slope, error);
    picrom_evaluator_destroy(evaluator);
    return status;
}

ATTEMPT(evaluated, evaluate,
        {"quantities",
         "[\"energy_drift\", {\"name\": \"twice\", \"formula\": \"2 * energy_drift\"}]"},
        false)

#define RANGE_OF_A "parameters", "{\"a\": {\"min\": 0.3, \"max\": 0.4}}"

ATTEMPT(refined, picrom_run,
        {"model", "auto", "ensemble", "{\"members\": 64}", RANGE_OF_A, "tolerance",
         "{\"energy_drift\": 0.01}", "output", "{\"field_members\": [1], \"modes\": 0}", "budget",
         "1"},
        false)
ATTEMPT(predicted, predict_stored, {NULL}, false)
ATTEMPT(fitted, fit_afterwards,
        {"model", "fom", "ensemble", "{\"members\": 10}", RANGE_OF_A, "quantities",
         "[\"energy_drift\"]"},
        false)
ATTEMPT(check, picrom_check, {NULL}, false)

int main(int count, char **words)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(fom),
        cmocka_unit_test(rom_in_groups),
        cmocka_unit_test(hrom_compared),
        cmocka_unit_test(hrom_resumed),
        cmocka_unit_test(collocation),
        cmocka_unit_test(automatic),
        long_test(grown),
        long_test(species),
        long_test(grid),
        long_test(chosen),
        long_test(given),
        long_test(measured),
        long_test(theory),
        long_test(converge),
        long_test(sweep),
        long_test(refined),
        long_test(predicted),
        long_test(fitted),
        long_test(evaluated),
        cmocka_unit_test(check),
    };
    cJSON_InitHooks(&(cJSON_Hooks){__wrap_malloc, __wrap_free});
    return run_program(tests, COUNT(tests), count, words);
}
