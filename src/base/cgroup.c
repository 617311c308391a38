#include "cgroup.h"

#include "machine.h"

#include <limits.h>
#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static double read_in(const char *group, const char *file, const char *label)
{
    char path[2 * PATH_MAX + 64];
    snprintf(path, sizeof path, "%s/%s", group, file);
    return read_number(path, label);
}

/* Version 2 has the quota and its period in one line, and "max" for no quota. */
static double cores_of_version_2(const char *group)
{
    const double quota = read_in(group, "cpu.max", "");
    char label[32];
    snprintf(label, sizeof label, "%.0f ", quota);
    return quota / read_in(group, "cpu.max", label);
}

/* Lowers the limits to those of one cgroup. It tries the files of both cgroup versions; the missing
 * ones give NaN, which fmin and fmax ignore. */
static void apply_group(struct cgroup_limits *limits, const char *group)
{
    const double bytes =
                     fmin(fmin(read_in(group, "memory.max", ""), read_in(group, "memory.high", "")),
                          read_in(group, "memory.limit_in_bytes", "")),
                 held = fmax(read_in(group, "memory.stat", "anon "),
                             read_in(group, "memory.stat", "total_rss ")),
                 /* Files in a tmpfs count as cache, but cannot be dropped as other cache can. */
        shared = fmax(read_in(group, "memory.stat", "shmem "),
                      read_in(group, "memory.stat", "total_shmem ")),
                 cores = read_in(group, "cpu.cfs_quota_us", "") /
                         read_in(group, "cpu.cfs_period_us", "");
    limits->free_bytes = fmin(limits->free_bytes, bytes - fmax(held, 0) - fmax(shared, 0));
    limits->cores = fmin(limits->cores, cores > 0 ? cores : cores_of_version_2(group));
}

static bool lists(const char *controllers, const char *wanted)
{
    const size_t length = strlen(wanted);
    for (const char *c = controllers; c; c = strchr(c, ',')) {
        c += *c == ',';
        if (strncmp(c, wanted, length) == 0 && (!c[length] || c[length] == ',')) return true;
    }
    return false;
}

/* Applies the limits of the cgroup at `path` and of all its ancestors. A container may have its own
 * group mounted as the root, so a missing group is not an error. */
static void apply_path(struct cgroup_limits *limits, const char *root, const char *mount,
                       const char *path)
{
    char group[2 * PATH_MAX];
    const int top = snprintf(group, PATH_MAX, "%s/sys/fs/cgroup/%s", root, mount);
    if (top >= PATH_MAX) return;
    snprintf(group + top, PATH_MAX, "%s/", path);
    for (char *slash; (slash = strrchr(group + top, '/')) != NULL;) {
        *slash = 0;
        apply_group(limits, group);
    }
}

struct cgroup_limits cgroup_limits(const char *root)
{
    struct cgroup_limits limits = {INFINITY, INFINITY};
    char line[PATH_MAX];
    snprintf(line, sizeof line, "%s/proc/self/cgroup", root);
    FILE *file = fopen(line, "re");
    if (!file) return limits;
    /* A line is "NUMBER:CONTROLLERS:PATH", with no controllers in version 2. */
    while (fgets(line, sizeof line, file)) {
        char *controllers = strchr(line, ':'),
             *path = controllers ? strchr(++controllers, ':') : NULL;
        if (!path) continue;
        *path++ = 0;
        path[strcspn(path, "\n")] = 0;
        if (!*controllers) apply_path(&limits, root, ".", path);
        if (lists(controllers, "memory")) apply_path(&limits, root, "memory", path);
        if (!lists(controllers, "cpu")) continue;
        apply_path(&limits, root, "cpu", path);
        apply_path(&limits, root, controllers, path);
    }
    fclose(file);
    return limits;
}
