/* Test equipment: a CUDA device on the CPU, which runs the real kernels and the real launch code.
 * It refuses what a device or its libraries would, and what they would let pass by luck. */
#ifndef PICROM_SIMULATOR_H
#define PICROM_SIMULATOR_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct simulator {
    /* Settings. SIMULATED_DEVICES and SIMULATED_MEMORY in the environment give the first two. */
    int devices, processors;
    size_t memory;
    bool hollow;              /* launches are checked, but neither run nor given memory */
    const char *barrier_file; /* the barrier on this line does nothing */
    int barrier_line;
    int64_t failing_call; /* this call fails, counting from 1 */

    struct counts {
        int64_t calls, allocations, bus_bytes, waits;
        int64_t graph_launches, direct_launches;
        int64_t kernels, library_calls, copies; /* inside graphs as well */
    } counts;
    int64_t live_objects; /* allocations, handles and graphs */
    char fault[512];      /* the first thing refused */
};

extern struct simulator simulator;

/* Back to the default settings and no fault. */
void simulator_reset(void);

#endif
