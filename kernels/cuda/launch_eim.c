/* The operations that build and evaluate the EIM. */
#include "host.h"

static void draw(struct backend *backend, const struct draw_args *a)
{
    struct cuda *cuda = cuda_of(backend);
    const int64_t n = a->basis.columns;
    LAUNCH(cuda, spread_kernel, *a, .tasks = pieces(a->basis.rows, BLOCK),
           .shared_bytes = (size_t)(n * n) * sizeof(double));
    LAUNCH(cuda, strata_kernel, *a, .tasks = 1, .threads = WIDE_BLOCK);
}

static void interpolate(struct backend *backend, const struct interpolate_args *a)
{
    struct cuda *cuda = cuda_of(backend);
    LAUNCH(cuda, modes_kernel, *a, .tasks = 1);
    LAUNCH(cuda, greedy_kernel, *a, .tasks = a->slots, .threads = WIDE_BLOCK);
}

static void kick(struct backend *backend, const struct kick_args *a)
{
    LAUNCH(cuda_of(backend), kick_kernel, *a, .tasks = pieces(a->y.rows, WARP),
           .threads = WIDE_BLOCK);
}

void cuda_install_eim(struct operations *ops)
{
    ops->draw = draw;
    ops->interpolate = interpolate;
    ops->kick = kick;
}
