/* A step is so little work for a device that launching would dominate it. So it is recorded once,
 * and replayed as one graph. */
#include "host.h"

#include <stdlib.h>

void graph_clear(struct cuda *cuda, struct graph *graph)
{
    if (graph->executable)
        check_runtime(cuda, cudaGraphExecDestroy(graph->executable), "cudaGraphExecDestroy");
    graph->executable = NULL;
}

void graph_record(struct cuda *cuda, struct graph *graph, void (*body)(void *), void *context)
{
    graph_clear(cuda, graph);
    if (!RUNTIME(cuda, cudaStreamBeginCapture, cuda->stream, cudaStreamCaptureModeThreadLocal))
        return;
    body(context);
    cudaGraph_t recorded = NULL;
    check_runtime(cuda, cudaStreamEndCapture(cuda->stream, &recorded), "cudaStreamEndCapture");
    (void)RUNTIME(cuda, cudaGraphInstantiateWithFlags, &graph->executable, recorded, 0);
    if (recorded) check_runtime(cuda, cudaGraphDestroy(recorded), "cudaGraphDestroy");
}

void graph_launch(struct cuda *cuda, const struct graph *graph, int64_t times)
{
    while (times-- > 0 && RUNTIME(cuda, cudaGraphLaunch, graph->executable, cuda->stream)) continue;
}

static void repeat(struct backend *backend, const struct repeat_args *a)
{
    struct cuda *cuda = cuda_of(backend);
    struct graph *graph = *a->recording;
    int64_t times = a->times;
    if (times == 0) return;
    if (!graph) { /* a plain first run loads the kernels, cuBLAS's too, outside the recording */
        *a->recording = graph = calloc(1, sizeof *graph);
        if (!graph) {
            backend_fail(backend, PICROM_NO_MEMORY, "out of memory");
            return;
        }
        a->body(a->context);
        times--;
        graph_record(cuda, graph, a->body, a->context);
    }
    graph_launch(cuda, graph, times);
}

static void forget(struct backend *backend, void *recording)
{
    graph_clear(cuda_of(backend), recording);
    free(recording);
}

void cuda_install_graphs(struct operations *ops)
{
    ops->repeat = repeat;
    ops->forget = forget;
}
