#include "kernel_profile.h"

#include "base/machine.h"

#include <stdlib.h>

static int slowest_first(const void *first, const void *second)
{
    const struct kernel_time *a = first, *b = second;
    return (a->seconds < b->seconds) - (a->seconds > b->seconds);
}

struct profile profile_steps(struct model *model, int64_t steps, double scale)
{
    struct profile profile = {0};
    model->problem.backend->profile = &profile;
    model_advance(model, steps);
    model->problem.backend->profile = NULL;
    for (int k = 0; k < profile.count; k++) {
        profile.kernels[k].launches /= (double)steps;
        profile.kernels[k].seconds *= scale / (double)steps;
        profile.kernels[k].bytes *= scale / (double)steps;
    }
    qsort(profile.kernels, (size_t)profile.count, sizeof *profile.kernels, slowest_first);
    return profile;
}

double copy_bandwidth(struct backend *backend, double bytes)
{
    enum { TRIES = 4, COPIES = 5 };
    struct arena arena = {.backend = backend};
    const struct matrix halves = arena_matrix(&arena, (int64_t)(bytes / 2 / sizeof(double)), 2);
    double best = INFINITY;
    for (int try = 0; try < TRIES; try++) {
        backend->ops.finish(backend);
        const double began = wall_seconds();
        for (int copy = 0; copy < COPIES; copy++)
            copy_matrix(backend, columns_of(halves, 1, 1), columns_of(halves, 0, 1));
        backend->ops.finish(backend);
        best = fmin(best, wall_seconds() - began);
    }
    arena_free(&arena);
    return COPIES * bytes / best;
}

double profile_bytes(const struct profile *profile)
{
    double bytes = 0;
    for (int k = 0; k < profile->count; k++) bytes += profile->kernels[k].bytes;
    return bytes;
}

void profile_report(const struct profile *profile, cJSON *object, picrom_report *report)
{
    cJSON *list = cJSON_AddArrayToObject(object, "kernels");
    double seconds = 0;
    for (int k = 0; k < profile->count; k++) seconds += profile->kernels[k].seconds;
    text_add(&report->text, "    kernel             launches  microseconds   share     GB/s\n");
    for (int k = 0; k < profile->count; k++) {
        const struct kernel_time *kernel = &profile->kernels[k];
        text_add(&report->text, "    %-17s %9.3g %13.1f %6.1f%%", kernel->name, kernel->launches,
                 1e6 * kernel->seconds, 100 * kernel->seconds / seconds);
        if (kernel->bytes) text_add(&report->text, " %8.1f", kernel->bytes / kernel->seconds / 1e9);
        text_add(&report->text, "\n");
        cJSON *entry = cJSON_CreateObject();
        report->text.failed |= !cJSON_AddStringToObject(entry, "name", kernel->name) ||
                               !cJSON_AddNumberToObject(entry, "launches", kernel->launches) ||
                               !cJSON_AddNumberToObject(entry, "seconds", kernel->seconds) ||
                               !cJSON_AddNumberToObject(entry, "bytes", kernel->bytes);
        report->text.failed |= !json_append(list, entry);
    }
}
