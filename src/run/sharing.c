/* How the processes of a session share its work. */
#include "context.h"
#include "solvers/pic/ranks/distributed.h"
#include "store/formats/identity.h"

#include <zlib.h>

#include <stdlib.h>

/* Refuses processes that differ in their case or their rounding, as they would take different
 * decisions. */
static void check_alike(struct session *session)
{
    const struct backend *backend = session->problem.backend;
    const struct spelling identity = run_identity(&session->settings, session->failure);
    const char *const parts[] = {identity.text, backend->name, backend->isa,
                                 session->options.out ? session->options.out : ""};
    uLong hash = 0;
    for (size_t i = 0; i < sizeof parts / sizeof *parts; i++)
        hash = crc32_z(hash, (const Bytef *)parts[i], strlen(parts[i]));
    double bounds[] = {(double)hash, -(double)hash};
    all_reduce(&session->comm, LARGEST_REAL, bounds, 2);
    if (bounds[0] != -bounds[1])
        fail(
            session->failure, PICROM_BAD_INPUT,
            "%s: the ranks differ in their case, folder, back end or instruction set; give all the "
            "same, with --backend or PICROM_ISA if need be, or set PICROM_MPI=0 for separate runs",
            session->source);
}

/* Processes that share a GPU divide its memory. They compare UUIDs and not device numbers, since a
 * scheduler may show each process a different card as device 0. */
static void share_card(struct session *session)
{
    struct backend *backend = session->problem.backend;
    const int processes = session->comm.link.count, own = session->comm.link.process;
    uint64_t(*uuids)[2] = arena_host(&session->arena, processes, sizeof *uuids);
    if (!uuids) return;
    memcpy(uuids[own], backend->card.uuid, sizeof *uuids);
    all_reduce(&session->comm, ADD_WORDS, uuids, 2 * (int64_t)processes);
    int sharing = 0;
    for (int r = 0; r < processes; r++) sharing += memcmp(uuids[r], uuids[own], sizeof *uuids) == 0;
    backend->own_memory /= sharing;
}

bool session_divide_particles(struct session *session)
{
    struct problem *problem = &session->problem;
    const int processes = session->comm.link.count;
    if (processes == 1 || divides_particles(problem)) return true;
    if (block_count(&problem->mesh) < processes)
        return fail(session->failure, PICROM_BAD_INPUT,
                    "%s: plasma.particles: so few particles can be divided among %d ranks at most, "
                    "not %d; start fewer ranks, or raise it",
                    session->source, (int)block_count(&problem->mesh), processes);
    divide_particles(problem->backend, problem->comm, &problem->mesh);
    return !session->failure->status;
}

/* Dividing the members needs no messages between outputs, so it is preferred unless it would leave
 * the processes idle for over a quarter of their time. */
bool session_share(struct session *session)
{
    const int64_t processes = session->comm.link.count, at_once = session->traits.solves_at_once;
    session->problem.comm = &session->comm;
    check_alike(session);
    if (session->problem.backend->own_memory) share_card(session);
    session->limit = -all_max(&session->comm, -session->limit);
    const bool even = 4 * at_once >= 3 * processes * ceil_div(at_once, processes);
    if (!at_once || (!even && block_count(&session->problem.mesh) >= processes))
        session_divide_particles(session);
    return !session->failure->status;
}
