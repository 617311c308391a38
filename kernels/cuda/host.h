/* The host side of the CUDA back end. Its work goes, in order, to one stream. Only the side of
 * a branch operation goes to a second one. */
#ifndef PICROM_CUDA_HOST_H
#define PICROM_CUDA_HOST_H

#include "backend.h"
#include "kernels.h"

#include <cublas_v2.h>
#include <cuda_runtime_api.h>
#include <curand.h>
#include <cusolverDn.h>

struct graph {
    cudaGraphExec_t executable;
    bool has_run;
};

/* The device memory that operations work in. Its size is fixed, so that a plan of memory knows it
 * and no graph outlives it; an operation that needs more goes part by part. */
enum {
    COUNTERS = 1 << 16,
    MOMENT_WORDS = 1 << 17,
    SMALL_DOUBLES = 1 << 19, /* enough for the fit and the weights of the most samples */
    LARGE_DOUBLES = 1 << 22,
    BLAS_BYTES = 32 << 20 /* with this, cuBLAS allocates nothing inside a graph */
};

struct workspace {
    unsigned *counters; /* these two are zero between launches */
    uint64_t *moments;
    double *small, *large;
    void *blas;
};

/* A stream, with the workspace that only its work may use. */
struct queue {
    cudaStream_t stream;
    struct workspace workspace;
    cudaEvent_t reached; /* how far it had come when the other queue was told to wait for it */
};

struct cuda {
    struct backend backend;
    struct operations unguarded; /* what the back end's operations wrap; see guard.c */
    /* The driver's cuDevicePrimaryCtxGetState, or NULL if it was not found. */
    int (*context_state)(int device, unsigned *flags, int *active);
    int device, processors;
    int64_t cached_particles; /* of a batch that stays in the L2 cache; 0 for no batches */
    size_t grid_shared_bytes; /* that a block of the resident grid may have */
    char isa[16];
    int widest_fused; /* thin products of up to so many columns are ours, and the rest cuBLAS's */
    struct queue queue, other_queue; /* work is issued to the first; a branch swaps them */
    cublasHandle_t blas;
    cusolverDnHandle_t solver;
    curandGenerator_t generator;
    struct push_args pushed; /* what `push_graph` does, for one step */
    struct graph push_graph;
    cudaEvent_t began, ended; /* of the work that is being profiled */
};

static inline struct cuda *cuda_of(struct backend *backend) { return (struct cuda *)backend; }

/* Makes the back end's device the thread's, and returns the one that leave_device() restores. */
int enter_device(struct cuda *cuda);
void leave_device(struct cuda *cuda, int callers);

/* Each returns whether all is still well. */
bool check_runtime(struct cuda *cuda, cudaError_t status, const char *call);
bool check_library(struct cuda *cuda, int status, const char *call);

/* These make the call only if nothing has failed so far. */
#define RUNTIME(cuda, function, ...) \
    (!(cuda)->backend.failure.status && check_runtime(cuda, function(__VA_ARGS__), #function))
#define LIBRARY(cuda, function, ...) \
    (!(cuda)->backend.failure.status && check_library(cuda, (int)function(__VA_ARGS__), #function))

/* Roughly, the instructions on doubles that it takes to visit a particle. */
enum { VISIT_WORK = 16 };

struct launch {
    int64_t tasks;
    int threads; /* default BLOCK */
    size_t shared_bytes;
    double work;  /* roughly, a task's instructions on doubles, if they can add up to a long time */
    double bytes; /* that all tasks must read and write, if that is most of their time */
};

/* Launches the tasks in parts that each stay far below a display's watchdog. */
void launch(struct cuda *cuda, void (*kernel)(void), const char *name, const void *job,
            struct launch size);

/* The unevaluated call has the compiler check the job's type. */
#define LAUNCH(cuda, kernel, job, ...)                                \
    ((void)(0 ? picrom_##kernel(job, 0) : (void)0),                   \
     launch(cuda, (void (*)(void))(picrom_##kernel), #kernel, &(job), \
            (struct launch){__VA_ARGS__}))

static inline double bytes_of(struct matrix m)
{
    return (double)m.rows * (double)m.columns * sizeof(double);
}

/* A tree in the workspace, with a leaf for every `size` items, or for a multiple if it must. */
struct tree plan_tree(struct cuda *cuda, int64_t items, int64_t size, int64_t width, int64_t sums);
/* How many such trees the workspace holds; at least one. */
int64_t trees_at_once(struct tree tree);

/* Room for small matrices: a kernel's shared memory if they fit, and otherwise the workspace. */
struct small_room {
    double *work; /* NULL for shared memory */
    size_t shared_bytes;
};

struct small_room plan_small(const struct cuda *cuda, size_t doubles);

/* Plans as many copies of a block's charge moments as fit in `room` bytes of shared memory. */
struct word_plan plan_words(const struct mesh *mesh, int64_t moment_words, size_t room);

static inline size_t word_bytes(const struct mesh *mesh, struct word_plan plan)
{
    return (size_t)(plan.rows - plan.first_row) * (size_t)mesh->stride * (size_t)plan.copies *
           sizeof(uint64_t);
}

/* Plans the kernel that fills some charge moments. If it `may_solve` and they fit in the workspace,
 * it solves for the fields too, which saves two launches where those would show. Only such a
 * kernel, and only with a basis, is given groups of several members. */
struct deposit_plan start_moments(struct cuda *cuda, const struct solve_args *job, bool may_solve,
                                  int64_t rank, struct launch *size);

void launch_solve(struct backend *backend, const struct solve_args *job);
void launch_measure(struct backend *backend, const struct measure_args *a);

void workspace_create(struct cuda *cuda, struct workspace *w);
void workspace_release(struct cuda *cuda, const struct workspace *w);

void queues_create(struct cuda *cuda);
void queues_release(struct cuda *cuda);
/* Points cuBLAS at the queue that work is issued to. */
bool queue_products(struct cuda *cuda);

/* These two surround work on the stream, and do nothing unless there is a profile. */
void profile_begin(struct cuda *cuda);
void profile_end(struct cuda *cuda, const char *name, double bytes);
void profile_release(struct cuda *cuda);

/* Does the body's work so many times, through a graph that it records if there is none yet. */
void graph_run(struct cuda *cuda, struct graph *graph, void (*body)(void *), void *context,
               int64_t times);
void graph_clear(struct cuda *cuda, struct graph *graph);

void cuda_install_memory(struct operations *ops);
void cuda_install_queues(struct operations *ops);
void cuda_install_graphs(struct operations *ops);
void cuda_install_particles(struct operations *ops);
void cuda_install_full(struct operations *ops);
void cuda_install_algebra(struct operations *ops);
void cuda_install_basis(struct operations *ops);
void cuda_install_sampling(struct operations *ops);
void cuda_install_eim(struct operations *ops);
void cuda_install_grid(struct operations *ops);
void cuda_install_guards(struct cuda *cuda);

extern PICROM_API const struct plugin picrom_cuda_plugin;

#endif
