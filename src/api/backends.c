#include "backends.h"

#include "base/error.h"

#include <stdlib.h>

enum { MAX_THREADS = 1024 };

struct backend *backend_open(const picrom_options *options, picrom_error *error)
{
    const char *name = options->backend ? options->backend : "auto", *isa = getenv("PICROM_ISA");
    struct backend *backend = NULL;
    if (options->threads < 0 || options->threads > MAX_THREADS)
        fail(error, PICROM_BAD_INPUT, "--threads: must be from 1 to %d, not %d", MAX_THREADS,
             options->threads);
    else if (strcmp(name, "auto") == 0 || strcmp(name, "cpu") == 0)
        backend = cpu_create(isa && *isa ? isa : NULL, options->threads);
    else if (strcmp(name, "ref") != 0)
        fail(error, PICROM_BAD_INPUT, "--backend: must be auto, ref or cpu, not \"%.60s\"", name);
    else if (options->threads > 1)
        fail(error, PICROM_BAD_INPUT,
             "--threads: the back end ref has one thread; drop this flag, or use --backend cpu");
    else
        backend = ref_create();
    if (!backend) {
        fail_memory(error);
    } else if (backend->failure.status) {
        *error = backend->failure;
        backend->ops.destroy(backend);
        return NULL;
    }
    return backend;
}
