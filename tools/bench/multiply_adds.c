/* Prints the seconds that one multiply-add of doubles takes, if a core does nothing else. */
#include <math.h>
#include <stdio.h>
#include <time.h>

/* Enough independent sums to hide the latency, of the widest vectors that the processor has. */
#ifdef __AVX512F__
enum { LANES = 8 };
#else
enum { LANES = 4 };
#endif
enum { SUMS = 12, ROUNDS = 5000000, REPEATS = 20 };
typedef double vec __attribute__((vector_size(8 * LANES)));

static double now(void)
{
    struct timespec t;
    timespec_get(&t, TIME_UTC);
    return (double)t.tv_sec + 1e-9 * (double)t.tv_nsec;
}

int main(void)
{
    static volatile double factor = 0.5, result;
    double best = INFINITY;
    for (int repeat = 0; repeat < REPEATS; repeat++) {
        const vec scale = factor - (vec){0};
        vec sums[SUMS];
        for (int k = 0; k < SUMS; k++) sums[k] = factor - (vec){0};
        const double began = now();
        for (int round = 0; round < ROUNDS; round++)
            for (int k = 0; k < SUMS; k++) sums[k] = sums[k] * scale + scale;
        best = fmin(best, now() - began);
        for (int k = 0; k < SUMS; k++)
            for (int lane = 0; lane < LANES; lane++) result += sums[k][lane];
    }
    printf("%g\n", best / ROUNDS / SUMS / LANES);
    return 0;
}
