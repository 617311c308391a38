/* What the processes of a context agree on before any work. */
#include "context.h"
#include "store/formats/identity.h"

#include <zlib.h>

#include <stdlib.h>

/* Refuses processes that differ in their case or their rounding, as they would take different
 * decisions. */
static void check_alike(struct context *context)
{
    const struct backend *backend = context->problem.backend;
    const struct spelling identity = run_identity(&context->settings, context->failure);
    const char *const parts[] = {identity.text, backend->name, backend->isa,
                                 context->options.out ? context->options.out : ""};
    uLong hash = 0;
    for (size_t i = 0; i < sizeof parts / sizeof *parts; i++)
        hash = crc32_z(hash, (const Bytef *)parts[i], strlen(parts[i]));
    double bounds[] = {(double)hash, -(double)hash};
    all_reduce(&context->comm, LARGEST_REAL, bounds, 2);
    if (bounds[0] != -bounds[1])
        fail(
            context->failure, PICROM_BAD_INPUT,
            "%s: the ranks differ in their case, folder, back end or instruction set; give all the "
            "same, with --backend or PICROM_ISA if need be, or set PICROM_MPI=0 for separate runs",
            context->source);
}

/* Processes that share a GPU divide its memory. They compare UUIDs and not device numbers, since a
 * scheduler may show each process a different card as device 0. */
static void share_card(struct context *context)
{
    struct backend *backend = context->problem.backend;
    const int processes = context->comm.link.count, own = context->comm.link.process;
    uint64_t(*uuids)[2] = arena_host(&context->arena, processes, sizeof *uuids);
    if (!uuids) return;
    memcpy(uuids[own], backend->card.uuid, sizeof *uuids);
    all_reduce(&context->comm, ADD_WORDS, uuids, 2 * (int64_t)processes);
    int sharing = 0;
    for (int r = 0; r < processes; r++) sharing += memcmp(uuids[r], uuids[own], sizeof *uuids) == 0;
    backend->own_memory /= sharing;
}

void context_share(struct context *context)
{
    context->problem.comm = &context->comm;
    check_alike(context);
    if (context->problem.backend->own_memory) share_card(context);
    context->limit = -all_max(&context->comm, -context->limit);
}
