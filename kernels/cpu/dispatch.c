/* Chooses the instruction set at run time. This file alone is compiled for any processor. */
#include "cpu.h"
#include "ref/ref.h"

#include <omp.h>

struct isa {
    const char *name;
    bool (*is_present)(void);
    void (*install)(struct operations *ops);
};

void cpu_install_portable(struct operations *ops);
static bool always(void) { return true; }

#ifdef __x86_64__
/* These are NULL in a build that leaves them out, as `make run` may. */
__attribute__((weak)) void cpu_install_avx512(struct operations *ops);
__attribute__((weak)) void cpu_install_avx2(struct operations *ops);
static bool has_avx2(void)
{
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
}
static bool has_avx512(void)
{
    return has_avx2() && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
           __builtin_cpu_supports("avx512vl");
}
#endif

static const struct isa isas[] = {
#ifdef __x86_64__
    {"avx512", has_avx512, cpu_install_avx512},
    {"avx2", has_avx2, cpu_install_avx2},
#endif
    {"portable", always, cpu_install_portable},
};

static const struct isa *present(int index)
{
    for (size_t i = 0; i < sizeof isas / sizeof *isas; i++)
        if (isas[i].install && isas[i].is_present() && index-- == 0) return &isas[i];
    return NULL;
}

const char *cpu_isa(int index)
{
    const struct isa *isa = present(index);
    return isa ? isa->name : NULL;
}

struct backend *cpu_create(const char *name, int threads)
{
    struct backend *backend = ref_create();
    if (!backend) return NULL;
    const struct isa *isa = present(0);
    for (int i = 1; isa && name && strcmp(name, isa->name) != 0; i++) isa = present(i);
    if (!isa) {
        backend_fail(backend, PICROM_BAD_INPUT,
                     "PICROM_ISA: this processor or build has no instruction set \"%s\"; unset it, "
                     "or take one "
                     "that `picrom info` lists, such as %s",
                     name, cpu_isa(0));
        return backend;
    }
    isa->install(&backend->ops);
    backend->name = "cpu";
    backend->isa = isa->name;
    backend->threads = backend->parallelism = threads > 0 ? threads : omp_get_max_threads();
    return backend;
}
