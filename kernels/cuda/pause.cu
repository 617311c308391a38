/* A kernel that only takes time; profile.c says why. */
#include "device.cuh"

KERNEL(pause_kernel, struct pause_job, WARP, 1) { __nanosleep(job.nanoseconds); }
