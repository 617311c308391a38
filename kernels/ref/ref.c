/* Host memory, and the table of the reference back end. */
#include "ref.h"

#include "composed.h"

#include <stdlib.h>
#include <sys/mman.h>

enum { CACHE_LINE = 64 };

/* A pass over a basis reads dozens of columns at once, and with small pages it waits for their
 * addresses as long as for their numbers. This is only advice, so a refusal does no harm. */
static void ask_for_huge_pages(unsigned char *memory, size_t bytes)
{
#ifdef MADV_HUGEPAGE
    enum { HUGE_PAGE = 2 << 20 };
    const size_t before = (HUGE_PAGE - (uintptr_t)memory % HUGE_PAGE) % HUGE_PAGE;
    if (bytes >= before + HUGE_PAGE)
        madvise(memory + before, (bytes - before) / HUGE_PAGE * HUGE_PAGE, MADV_HUGEPAGE);
#else
    (void)memory;
    (void)bytes;
#endif
}

/* calloc, unlike aligned_alloc and memset, leaves pages untouched until they are used. The byte
 * before the aligned block says how far back it really starts. */
static void *allocate(struct backend *backend, size_t bytes)
{
    unsigned char *start = bytes < SIZE_MAX / 2 ? calloc(bytes + CACHE_LINE, 1) : NULL;
    if (!start) {
        backend_fail(backend, PICROM_NO_MEMORY,
                     "out of memory for %.3g MB more: use fewer members or particles",
                     (double)bytes / 1e6);
        return NULL;
    }
    unsigned char *aligned = start + CACHE_LINE - (uintptr_t)start % CACHE_LINE;
    ask_for_huge_pages(aligned, bytes);
    aligned[-1] = (unsigned char)(aligned - start);
    return aligned;
}

static void release(struct backend *backend, void *memory)
{
    (void)backend;
    unsigned char *aligned = memory;
    if (aligned) free(aligned - aligned[-1]);
}

static void transfer(struct backend *backend, const struct transfer_args *a)
{
    (void)backend;
    for (size_t i = 0; i < a->count; i++)
        memcpy((char *)a->to + i * a->to_pitch, (const char *)a->from + i * a->from_pitch,
               a->bytes);
}

static void repeat(struct backend *backend, const struct repeat_args *a)
{
    for (int64_t i = 0; i < a->times && !backend->failure.status; i++) a->body(a->context);
}

static void forget(struct backend *backend, void *recording)
{
    (void)backend;
    (void)recording;
}

static void finish(struct backend *backend) { (void)backend; }

static void destroy(struct backend *backend)
{
    release(backend, backend->scratch);
    free(backend);
}

struct backend *ref_create(void)
{
    struct backend *backend = malloc(sizeof *backend);
    if (!backend) return NULL;
    *backend = (struct backend){
        .ops = {.allocate = allocate,
                .release = release,
                .forget = forget,
                .finish = finish,
                .destroy = destroy,
                .transfer = transfer,
                .repeat = repeat},
        .name = "ref",
        .isa = "scalar",
        .threads = 1,
        .parallelism = 1,
    };
    ref_install_particles(&backend->ops);
    ref_install_algebra(&backend->ops);
    ref_install_eim(&backend->ops);
    ref_install_grid(&backend->ops);
    compose_operations(&backend->ops);
    return backend;
}
