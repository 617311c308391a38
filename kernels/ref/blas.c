#include "blas.h"

#include <cblas.h>
#include <omp.h>
#include <pthread.h>

/* With threads of its own, OpenBLAS has one setting for the process, so the first to come saves it,
 * and the last to go puts it back. */
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static int inside, callers_threads;

struct blas_call blas_enter(void)
{
    const struct blas_call call = {omp_get_max_threads()};
    pthread_mutex_lock(&mutex);
    if (inside++ == 0) {
        callers_threads =
            openblas_get_parallel() == OPENBLAS_THREAD ? openblas_get_num_threads() : 1;
        if (callers_threads != 1) openblas_set_num_threads(1);
    }
    pthread_mutex_unlock(&mutex);
    omp_set_num_threads(1);
    return call;
}

void blas_leave(struct blas_call call)
{
    pthread_mutex_lock(&mutex);
    if (--inside == 0 && callers_threads != 1) openblas_set_num_threads(callers_threads);
    pthread_mutex_unlock(&mutex);
    omp_set_num_threads(call.openmp_threads);
}
