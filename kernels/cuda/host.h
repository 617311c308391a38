/* The host side of the CUDA back end. All of its work goes, in order, to one stream. */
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
    size_t scratch_bytes; /* when it was recorded: scratch that has grown since has moved */
};

struct cuda {
    struct backend backend;
    int device, processors;
    char isa[16];
    cudaStream_t stream;
    cublasHandle_t blas;
    void *blas_workspace;
    cusolverDnHandle_t solver;
    curandGenerator_t generator;
    struct push_args pushed; /* what `push_graph` does, for one step */
    struct graph push_graph;
};

/* Makes the back end's device the calling thread's. */
struct cuda *cuda_of(struct backend *backend);

/* Each returns whether all is still well. */
bool check_runtime(struct cuda *cuda, cudaError_t status, const char *call);
bool check_library(struct cuda *cuda, int status, const char *call);

/* These make the call only if nothing has failed so far. */
#define RUNTIME(cuda, function, ...) \
    (!(cuda)->backend.failure.status && check_runtime(cuda, function(__VA_ARGS__), #function))
#define LIBRARY(cuda, function, ...) \
    (!(cuda)->backend.failure.status && check_library(cuda, (int)function(__VA_ARGS__), #function))

/* What a block may have on every device without asking, less the kernels' fixed needs. */
enum { SHARED_BYTES = 47 * 1024 };

struct launch {
    int64_t tasks; /* a block for each, as far as a grid goes */
    int threads;   /* default BLOCK */
    size_t shared_bytes;
};

void launch(struct cuda *cuda, void (*kernel)(void), const char *name, const void *job,
            struct launch size);

/* The unevaluated call has the compiler check the job's type. */
#define LAUNCH(cuda, kernel, job, ...)  \
    ((void)(0 ? kernel(job) : (void)0), \
     launch(cuda, (void (*)(void))(kernel), #kernel, &(job), (struct launch){__VA_ARGS__}))

/* Replaces the graph by the work that the body issues, without running it. */
void graph_record(struct cuda *cuda, struct graph *graph, void (*body)(void *), void *context);
void graph_launch(struct cuda *cuda, const struct graph *graph, int64_t times);
void graph_clear(struct cuda *cuda, struct graph *graph);

void cuda_install_memory(struct operations *ops);
void cuda_install_graphs(struct operations *ops);
void cuda_install_particles(struct operations *ops);
void cuda_install_algebra(struct operations *ops);
void cuda_install_eim(struct operations *ops);

extern PICROM_API const struct plugin picrom_cuda_plugin;

#endif
