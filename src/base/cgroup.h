/* The limits that a container, Slurm or systemd puts on this process, in cgroups of version 1 or 2.
 */
#ifndef PICROM_CGROUP_H
#define PICROM_CGROUP_H

/* The least of those of its own group and of all above it; infinite where there is none. */
struct cgroup_limits {
    double free_bytes; /* beside what the group holds and the kernel cannot reclaim */
    double cores;
};

/* `root` stands before the paths in /proc and /sys, and is "" but in tests. */
struct cgroup_limits cgroup_limits(const char *root);

#endif
