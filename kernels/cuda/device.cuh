/* What the kernels' definitions share. */
#ifndef PICROM_DEVICE_CUH
#define PICROM_DEVICE_CUH

#include "kernels.h"

/* The tests' simulator, which compiles the kernels as C, brings its own form of these. */
#ifndef KERNEL
/* `blocks` of that many threads must fit on a processor, which bounds the registers. */
#define KERNEL(name, type, threads, blocks)                       \
    extern "C" __global__ void __launch_bounds__(threads, blocks) \
        name(const __grid_constant__ type job)
extern __shared__ double shared_doubles[];
#define SHARED_MEMORY ((void *)shared_doubles)
#define UNROLL _Pragma("unroll")
#endif

#define BLOCK_FOR(i, count) for (int64_t i = blockIdx.x; i < (count); i += gridDim.x)
#define GRID_FOR(i, count)                                                     \
    for (int64_t i = (int64_t)blockIdx.x * TEAM_SIZE + TEAM_RANK; i < (count); \
         i += (int64_t)gridDim.x * TEAM_SIZE)

/* The k of a strip for which column first + k exists. Unrolled, it keeps arrays in registers. */
#define STRIP_FOR(k, first, columns) \
    UNROLL                           \
    for (int k = 0; k < STRIP; k++)  \
        if ((first) + k < (columns))

struct slice {
    int64_t member, first;
    int64_t count;
};

FORMULA struct slice slice_of(struct slicing slices, int64_t particles, int64_t task)
{
    struct slice slice;
    slice.member = task / slices.count;
    slice.first = (task - slice.member * slices.count) * slices.size;
    slice.count = least(slices.size, particles - slice.first);
    return slice;
}

#endif
