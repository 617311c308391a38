/* picrom: ensembles of 1D-1V Vlasov-Poisson particle simulations, in full and reduced.
 *
 * No function exits or prints. One that can fail returns a status and, if `error` is not NULL,
 * explains itself there. Handles share no state, so each thread may have its own.
 * A NULL handle is never a crash: `*_destroy` does nothing, a function with a status fails, and the
 * others give an empty string or object, 0 for a count, or NaN. */
#ifndef PICROM_H
#define PICROM_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#ifdef __GNUC__
#define PICROM_API __attribute__((visibility("default")))
#else
#define PICROM_API
#endif

#define PICROM_VERSION "0.3.0"

typedef enum {
    PICROM_OK,
    PICROM_BAD_INPUT,  /* found before any work */
    PICROM_NO_MEMORY,  /* an allocation failed */
    PICROM_IO,         /* a result could not be written */
    PICROM_DEVICE,     /* a back end or one of its libraries failed */
    PICROM_NON_FINITE, /* the solution left the range of a double */
    PICROM_STOPPED     /* the progress callback asked to stop */
} picrom_status;

typedef struct {
    picrom_status status;
    char message[4096];
} picrom_error;

/* The version of the library that is loaded. */
PICROM_API const char *picrom_version(void);

/* ---- Cases ---- */

typedef struct picrom_case picrom_case;

/* These two read the JSON only, which may have comments and trailing commas. Keys are checked on
 * use, so picrom_case_set can still mend them. */
PICROM_API picrom_status picrom_case_read(const char *path, picrom_case **out, picrom_error *error);
PICROM_API picrom_status picrom_case_parse(const char *json, picrom_case **out,
                                           picrom_error *error);
/* Sets a dotted key such as "plasma.beams.0.drift". The value is JSON, else a string. */
PICROM_API picrom_status picrom_case_set(picrom_case *problem, const char *key, const char *value,
                                         picrom_error *error);
/* Starts from these particles, x[member * particles + particle] and v likewise, instead of the
 * case's amplitude and beams. They are not copied: keep them until the run ends or the solver is
 * created. */
PICROM_API picrom_status picrom_case_set_particles(picrom_case *problem, int64_t members,
                                                   int64_t particles, const double *x,
                                                   const double *v, picrom_error *error);
/* The same for the species of that name in plasma.species, or for the first if `species` is NULL.
 * Call it for each. The weights, one per particle, are shared by all members and may be NULL; only
 * their ratios count. With `members` 1, every member of the case starts from the same particles. */
PICROM_API picrom_status picrom_case_set_species(picrom_case *problem, const char *species,
                                                 int64_t members, int64_t particles,
                                                 const double *x, const double *v,
                                                 const double *weights, picrom_error *error);
PICROM_API void picrom_case_destroy(picrom_case *problem);

/* ---- Options ---- */

/* Called between batches of steps, with `fraction` of the phase done. Non-zero stops the run,
 * after a checkpoint if it keeps any. */
typedef int (*picrom_progress)(void *user, const char *phase, double fraction);

/* Zero means the default in every field, and a NULL pointer to options means all defaults. */
typedef struct {
    const char *backend; /* "auto", "ref", "cpu" or "cuda" */
    const char *out;     /* the output folder; default out/NAME, or out/NAME_COMMAND */
    int threads;         /* default: the cores that it may use and that are not busy */
    int overwrite;       /* replace results that the folder holds */
    int resume;          /* go on from the folder's checkpoint, or start if there is none */
    int device;          /* the CUDA device, from 0 */
    picrom_progress progress;
    void *user;
    /* The address of an MPI_Comm, whose ranks then share the work. All must make the same calls,
     * and all get the same results and failures. Only rank 0 writes. */
    const void *communicator;
    /* Hears the case's own warnings, a line each, before a run's work. The report has them too. */
    void (*warn)(void *user, const char *warnings);
} picrom_options;

/* ---- Ranks, for a program that does not use MPI itself ---- */

typedef struct {
    const void *communicator; /* for the options; NULL if no launcher started several ranks */
    int rank;
} picrom_launch;

/* Starts MPI if mpirun or srun started several ranks, unless PICROM_MPI is 0. Once per process. */
PICROM_API picrom_status picrom_launch_start(picrom_launch *launch, picrom_error *error);
/* If `error` holds a failure on any rank, it then holds the first such on all. */
PICROM_API picrom_status picrom_launch_agree(const picrom_launch *launch, picrom_error *error);
PICROM_API void picrom_launch_end(const picrom_launch *launch);

/* ---- Commands: each makes a report, which the caller destroys ---- */

typedef struct picrom_report picrom_report;

/* Solves the ensemble with the case's model and writes the output folder. A missed tolerance is no
 * failure: the report's number "tolerance_met" is then 0. */
PICROM_API picrom_status picrom_run(const picrom_case *problem, const picrom_options *options,
                                    picrom_report **out, picrom_error *error);
/* The same, then solves every member in full and reports the errors and the speed-up. */
PICROM_API picrom_status picrom_compare(const picrom_case *problem, const picrom_options *options,
                                        picrom_report **out, picrom_error *error);
/* Compares once for each of `count` values of a key, which are as for picrom_case_set, and writes
 * sweep.csv. The full model is solved only once if the key does not change it. */
PICROM_API picrom_status picrom_compare_sweep(const picrom_case *problem, const char *key,
                                              const char *const *values, int count,
                                              const picrom_options *options, picrom_report **out,
                                              picrom_error *error);
/* Solves the linear dispersion relation of every member, and writes theory.csv. */
PICROM_API picrom_status picrom_theory(const picrom_case *problem, const picrom_options *options,
                                       picrom_report **out, picrom_error *error);
/* Measures the full model's error from its particles, cells and step on a few members, writes
 * convergence.csv, and recommends a resolution for the case's tolerance. */
PICROM_API picrom_status picrom_converge(const picrom_case *problem, const picrom_options *options,
                                         picrom_report **out, picrom_error *error);

typedef struct {
    const int64_t *members; /* the ensemble sizes to time */
    int member_counts;
    const char *models; /* comma-separated; default "fom,rom,hrom" */
    int steps;          /* default 100 */
    int64_t repeats;    /* of each timing, whose median and range are reported; default 3 */
    int64_t profile;    /* on a GPU: also time each kernel, and a plain copy */
} picrom_sweep;

/* Measures the time per step against the number of members, after a warm-up. */
PICROM_API picrom_status picrom_speedup(const picrom_case *problem, const picrom_sweep *sweep,
                                        const picrom_options *options, picrom_report **out,
                                        picrom_error *error);
/* Validates the case, and reports it resolved, with the memory, disk and time that it needs. */
PICROM_API picrom_status picrom_check(const picrom_case *problem, const picrom_options *options,
                                      picrom_report **out, picrom_error *error);
/* Fits the growth rate and the frequency of the finished run in a folder, and changes nothing
 * there. The report's JSON has a list for each of the columns that quantities.csv has with those
 * two, over up to `most_members` evenly spaced members. 0 threads are the default. */
PICROM_API picrom_status picrom_rates(const char *folder, int64_t most_members, int threads,
                                      picrom_report **out, picrom_error *error);
/* Writes a run's usual files for the members in a CSV file, with estimated errors, without solving.
 * `folder` holds a finished run of auto or fom. `changes` may be NULL, or has keys and their values
 * in turn, as for picrom_case_set, and then NULL. */
PICROM_API picrom_status picrom_predict(const char *folder, const char *members,
                                        const char *const *changes, const picrom_options *options,
                                        picrom_report **out, picrom_error *error);
typedef struct {
    const char *name; /* report.html, or one in figures/ */
    const void *bytes;
    int64_t size;
} picrom_file;

/* Stores the files of a folder's report by the folder's rule, as `picrom report` does. The report's
 * text names any files that were set aside. */
PICROM_API picrom_status picrom_store_report(const char *folder, const picrom_file *files,
                                             int count, picrom_report **out, picrom_error *error);

/* The case keys, with their defaults. */
PICROM_API picrom_status picrom_keys(picrom_report **out, picrom_error *error);
/* The JSON Schema of a case, as the report's text and under "schema" in its JSON. */
PICROM_API picrom_status picrom_schema(picrom_report **out, picrom_error *error);
/* Writes a shipped case to a new file, which is NAME.json if `path` is NULL, and the schema beside
 * it. With a NULL name, it only lists the "cases". */
PICROM_API picrom_status picrom_init(const char *name, const char *path, picrom_report **out,
                                     picrom_error *error);
/* The version, back ends and devices. */
PICROM_API picrom_status picrom_info(picrom_report **out, picrom_error *error);
/* Holds each operation, and a small run of each model, against the reference back end: on the back
 * end of the options, or else on all. The report's number "failed" counts the disagreements. */
PICROM_API picrom_status picrom_selftest(const picrom_options *options, picrom_report **out,
                                         picrom_error *error);

/* The strings live as long as the report. For a run, the JSON is summary.json. */
PICROM_API const char *picrom_report_text(const picrom_report *report);
PICROM_API const char *picrom_report_json(const picrom_report *report);
/* A number of the JSON by dotted key, such as "errors.state_final"; 1 or 0 for true or
 * false, and NaN if there is none. */
PICROM_API double picrom_report_number(const picrom_report *report, const char *key);
PICROM_API void picrom_report_destroy(picrom_report *report);

/* ---- Predicting in memory ---- */

typedef struct picrom_surrogate picrom_surrogate;

/* Reads the folder's surrogate.h5, or else fits its finished run of fom, which takes seconds.
 * Nothing in the folder changes. 0 threads are the default. */
PICROM_API picrom_status picrom_surrogate_open(const char *folder, int threads,
                                               picrom_surrogate **out, picrom_error *error);
/* It has "parameters", in order and each with its fitted range; the output "time"s; the names of
 * the "columns" and "quantities"; and their "verified" errors. It lives as long as the surrogate.
 */
PICROM_API const char *picrom_surrogate_json(const picrom_surrogate *surrogate);
PICROM_API int64_t picrom_surrogate_times(const picrom_surrogate *surrogate);
/* Predicts a column into values[time * count + point], or a quantity into values[point], with NaN
 * where it has none. `parameters` has those of one point after another. `errors` gets the estimated
 * standard errors in the same way, unless it is NULL. With a NULL name, the points are only
 * checked. */
PICROM_API picrom_status picrom_surrogate_predict(picrom_surrogate *surrogate, const char *name,
                                                  int64_t count, const double *parameters,
                                                  double *values, double *errors,
                                                  picrom_error *error);
PICROM_API void picrom_surrogate_destroy(picrom_surrogate *surrogate);

/* ---- Solving at any parameter values, in memory ---- */

typedef struct picrom_evaluator picrom_evaluator;

/* Chooses any open resolution once, for the case's ranges. Every point is solved in full, whatever
 * the case's model. Only this call tells of its progress. Given particles must outlive the
 * evaluator. */
PICROM_API picrom_status picrom_evaluator_create(const picrom_case *problem,
                                                 const picrom_options *options,
                                                 picrom_evaluator **out, picrom_error *error);
/* It has the "parameters", "time", "columns" and "quantities" as a surrogate's does. It also has
 * each output's relative error under "accuracy", each column's typical size under "sizes",
 * "left_empty", any "missed" tolerances, and the "warnings". It lives until the next call that
 * solves. */
PICROM_API const char *picrom_evaluator_json(const picrom_evaluator *evaluator);
/* Solves `count` points at once; `parameters` has those of one after another. Fills
 * quantities[quantity * count + point], their `errors` likewise, and curves[(column * times + time)
 * * count + point]. Each of the three may be NULL. A point outside the ranges widens them, and the
 * resolution is then chosen again. */
PICROM_API picrom_status picrom_evaluator_solve(picrom_evaluator *evaluator, int64_t count,
                                                const double *parameters, double *quantities,
                                                double *errors, double *curves,
                                                picrom_error *error);
/* Fills gradient[point * parameters + parameter] with a quantity's derivatives. They are
 * differences of second order, over a two-thousandth of each range. */
PICROM_API picrom_status picrom_evaluator_gradient(picrom_evaluator *evaluator, const char *name,
                                                   int64_t count, const double *parameters,
                                                   double *gradient, picrom_error *error);
PICROM_API void picrom_evaluator_destroy(picrom_evaluator *evaluator);

/* ---- Stepping by hand: nothing is written to disk ---- */

typedef struct picrom_solver picrom_solver;

/* The solver does not refer to the case or the options afterwards. */
PICROM_API picrom_status picrom_solver_create(const picrom_case *problem,
                                              const picrom_options *options, picrom_solver **out,
                                              picrom_error *error);
PICROM_API picrom_status picrom_solver_advance(picrom_solver *solver, int64_t steps,
                                               picrom_error *error);
PICROM_API double picrom_solver_time(const picrom_solver *solver);
PICROM_API int64_t picrom_solver_members(const picrom_solver *solver);
PICROM_API int64_t picrom_solver_particles(const picrom_solver *solver);
/* Fills values[member] with a column of diagnostics.csv, such as "field_energy" or "mode1". */
PICROM_API picrom_status picrom_solver_diagnostic(picrom_solver *solver, const char *name,
                                                  double *values, picrom_error *error);
/* Fills x[particle] and v[particle] for one member. Positions are not wrapped into the box. */
PICROM_API picrom_status picrom_solver_state(picrom_solver *solver, int64_t member, double *x,
                                             double *v, picrom_error *error);
/* Fills x[point] and field[point] with one member's own field, without any drive, at evenly spaced
 * points: mesh.degree of them in each cell, or one on the grid. */
PICROM_API int64_t picrom_solver_points(const picrom_solver *solver);
PICROM_API picrom_status picrom_solver_field(picrom_solver *solver, int64_t member, double *x,
                                             double *field, picrom_error *error);
/* The grid solver's points in velocity for the species of that index; 0 if there are none. */
PICROM_API int64_t picrom_solver_velocities(const picrom_solver *solver, int species);
/* Fills x[point], v[velocity] and f[point * velocities + velocity] with the distribution of one
 * member's species on the grid. Its integral over v is the density. */
PICROM_API picrom_status picrom_solver_distribution(picrom_solver *solver, int64_t member,
                                                    int species, double *x, double *v, double *f,
                                                    picrom_error *error);
/* How many real particles each one stands for. Those of a species sum to its density times the box.
 */
PICROM_API picrom_status picrom_solver_weights(picrom_solver *solver, int64_t member,
                                               double *weights, picrom_error *error);
/* The number of basis vectors at the present time, of all groups together; 0 for fom. */
PICROM_API int64_t picrom_solver_rank(const picrom_solver *solver);
/* Fills basis[rank][particle], y[rank][member] and w[rank][member]. A particle of a member has
 * x = sum over k of basis[k][particle] y[k][member], and v likewise with w. */
PICROM_API picrom_status picrom_solver_factors(picrom_solver *solver, double *basis, double *y,
                                               double *w, picrom_error *error);
/* The name of the species with that index, from 0, and its count of particles; NULL past the last.
 * In the state and the weights, the species follow each other in this order. */
PICROM_API const char *picrom_solver_species(const picrom_solver *solver, int index,
                                             int64_t *particles);
PICROM_API void picrom_solver_destroy(picrom_solver *solver);

#ifdef __cplusplus
}
#endif
#endif
