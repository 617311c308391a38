/* Put before a .cu file, this lets it compile as C and run in the simulator. */
#ifndef PICROM_SIMULATOR_AS_C_H
#define PICROM_SIMULATOR_AS_C_H

#include "inside.h"

struct extent {
    unsigned x;
};

struct position {
    struct extent thread, block, block_size, grid_size;
};

struct position kernel_position(void) __attribute__((const));
void kernel_register(struct kernel kernel);
void kernel_barrier(const char *file, int line);
void kernel_fence(const char *file, int line);
double kernel_shuffle(unsigned mask, double value, int flip);
unsigned atomic_add_32(unsigned *word, unsigned value);
unsigned long long atomic_add_64(unsigned long long *word, unsigned long long value);
unsigned atomic_increment(unsigned *word, unsigned last);
extern double dynamic_shared[];

#ifdef __CUDACC__
#define __device__
#define __forceinline__ inline
#define __shared__ static __attribute__((section("simulated_shared")))
#define __syncthreads() kernel_barrier(__FILE__, __LINE__)
#define __threadfence() kernel_fence(__FILE__, __LINE__)
#define __shfl_xor_sync(mask, value, flip) ((__typeof__(value))kernel_shuffle(mask, value, flip))
#define __nanosleep(time) (void)(time)
#define atomicInc atomic_increment
#define atomicAdd(word, value) \
    _Generic(word, unsigned *: atomic_add_32, unsigned long long *: atomic_add_64)(word, value)
#define threadIdx (kernel_position().thread)
#define blockIdx (kernel_position().block)
#define blockDim (kernel_position().block_size)
#define gridDim (kernel_position().grid_size)
#define SHARED_MEMORY ((void *)dynamic_shared)
#define UNROLL
#define UNROLL_BY_2
#define UNROLL_BY_4
#define ROLLED

#define KERNEL(name, type, threads, blocks)                                              \
    static void name##_call(const void *job, int64_t first_task)                         \
    {                                                                                    \
        picrom_##name(*(const type *)job, first_task);                                   \
    }                                                                                    \
    __attribute__((constructor)) static void name##_register(void)                       \
    {                                                                                    \
        kernel_register((struct kernel){(const void *)picrom_##name, #name, name##_call, \
                                        sizeof(type), threads});                         \
    }                                                                                    \
    void picrom_##name(const type job, __attribute__((unused)) int64_t first_task)
#endif

#endif
