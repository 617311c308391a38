/* Sharing the cores with other programs.
 *
 * OpenMP's threads wait for each other by spinning, many times in a step. If one of them has to
 * take turns with another program, all wait for its turn, and many threads are slower than one. So
 * a run watches how many of its cores others keep busy, and leaves those alone. */
#ifndef PICROM_CORES_H
#define PICROM_CORES_H

/* Running totals of seconds, over the cores of this process's affinity. */
struct core_times {
    double wall;
    double available; /* idle, or spent in low-priority (nice) programs or in this process */
    int cores;
};

/* Starts as zeros. */
struct core_watch {
    struct core_times last;
    double window; /* seconds between two measurements */
    int free;
};

/* The number of cores, at least 1, that other programs have lately left free. `watch` points to a
 * struct core_watch. The call is cheap unless a new measurement is due. */
int free_cores(void *watch);

/* The number of free cores that follows from the totals at the two ends of a window. */
int cores_left_free(struct core_times before, struct core_times after);

/* Makes sure that a child of fork() can use threads again. */
void prepare_for_forks(void);

#endif
