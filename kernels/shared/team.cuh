/* The team of shared/team.h on a device: one CUDA block, whose size is a multiple of a warp's. */
#ifndef PICROM_TEAM_CUH
#define PICROM_TEAM_CUH

#define FORMULA static __device__ __forceinline__

#define THREAD_INDEX ((int)threadIdx.x)
#define TEAM_SIZE ((int)blockDim.x)
#define TEAM_LANES 32
#define ALL_LANES 0xffffffffu

/* nvcc unrolls a loop of unknown length 16 times, which swells the code and spills registers. */
#ifndef ROLLED
#define ROLLED _Pragma("unroll 1")
#define UNROLL_BY_2 _Pragma("unroll 2")
#define UNROLL_BY_4 _Pragma("unroll 4")
#define UNROLL _Pragma("unroll")
#endif

#define team_sync() __syncthreads()

FORMULA double lane_sum(double value)
{
    for (int gap = TEAM_LANES / 2; gap; gap /= 2) value += __shfl_xor_sync(ALL_LANES, value, gap);
    return value;
}

/* Shares one value from each warp's last lane. The caller synchronises when it has read them. */
FORMULA const double *share_by_warp(double value)
{
    __shared__ double values[TEAM_LANES];
    if (THREAD_INDEX % TEAM_LANES == TEAM_LANES - 1) values[THREAD_INDEX / TEAM_LANES] = value;
    team_sync();
    return values;
}

FORMULA double sum_of_warps(double value, int warps)
{
    const double *values = share_by_warp(value);
    double sum = 0;
    ROLLED
    for (int w = 0; w < warps; w++) sum += values[w];
    team_sync();
    return sum;
}

FORMULA double team_sum(double value)
{
    return sum_of_warps(lane_sum(value), TEAM_SIZE / TEAM_LANES);
}

FORMULA double lane_max(double value)
{
    for (int gap = TEAM_LANES / 2; gap; gap /= 2)
        value = fmax(value, __shfl_xor_sync(ALL_LANES, value, gap));
    return value;
}

FORMULA double team_max(double value)
{
    value = lane_max(value);
    const double *values = share_by_warp(value);
    ROLLED
    for (int w = 0; w < TEAM_SIZE / TEAM_LANES; w++) value = fmax(value, values[w]);
    team_sync();
    return value;
}

/* The lowest index in a warp. The limits on a case keep an index within an int, which most GPUs
 * compare much faster than a double. */
FORMULA int lane_lowest(int index)
{
    for (int gap = TEAM_LANES / 2; gap; gap /= 2) {
        const int other = __shfl_xor_sync(ALL_LANES, index, gap);
        if (other < index) index = other;
    }
    return index;
}

FORMULA int64_t team_lowest(int64_t index)
{
    __shared__ int indices[TEAM_LANES];
    int lowest = lane_lowest((int)index);
    if (THREAD_INDEX % TEAM_LANES == 0) indices[THREAD_INDEX / TEAM_LANES] = lowest;
    team_sync();
    ROLLED
    for (int w = 0; w < TEAM_SIZE / TEAM_LANES; w++)
        if (indices[w] < lowest) lowest = indices[w];
    team_sync();
    return lowest;
}

FORMULA double team_scan(double value)
{
    double before = 0;
    for (int gap = 1; gap < TEAM_LANES; gap *= 2) {
        const double other = __shfl_xor_sync(ALL_LANES, value, gap);
        if (THREAD_INDEX & gap) before += other;
        value += other;
    }
    return before + sum_of_warps(value, THREAD_INDEX / TEAM_LANES);
}

#endif
