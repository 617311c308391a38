/* The limits that a container, Slurm or systemd puts on this process through cgroups (v1 or v2). */
#ifndef PICROM_CGROUP_H
#define PICROM_CGROUP_H

/* The tightest limits of the process's cgroup and its ancestors; infinite where none is set. */
struct cgroup_limits {
    double free_bytes; /* the limit, less the memory in use that the kernel cannot reclaim */
    double cores;
};

/* `root` is a prefix for the paths in /proc and /sys. It is "" except in tests. */
struct cgroup_limits cgroup_limits(const char *root);

#endif
