/* Fits a surrogate to a finished run that solved all its members. */
#include "ensemble/design.h"
#include "fitting/refinement.h"
#include "predictor.h"
#include "store/formats/identity.h"
#include "store/formats/results.h"
#include "store/formats/surrogate_file.h"

#include <zlib.h>

/* More nodes would slow every prediction, and seldom get below the noise of the particles. */
enum { MAX_FITTED_NODES = 500, MAX_HELD_OUT = 100 };

struct measured_errors held_out_errors(const struct surrogate *s, const struct problem *problem,
                                       const int64_t *members, struct arena *arena)
{
    const struct measured_errors measured = measured_create(arena, problem, members, s->held_out);
    if (arena_ready(arena)) surrogate_test(s, measured.sides);
    return measured;
}

static void measure_surrogate(picrom_surrogate *p, const struct problem *problem,
                              const int64_t *held_out, const struct tolerances *tolerances)
{
    const struct surrogate *s = &p->surrogate;
    struct arena arena = {.backend = s->arena.backend};
    const struct measured_errors measured = held_out_errors(s, problem, held_out, &arena);
    if (arena_ready(&arena)) measured_list_errors(&measured, s->errors);
    cJSON *unfitted = arena_ready(&arena) ? gross_errors(&measured, tolerances) : NULL;
    for (const cJSON *item = unfitted ? unfitted->child : NULL; item; item = item->next)
        if (!json_put(p->omissions.reasons, item->string, cJSON_Duplicate(item, true)))
            fail_memory(&arena.backend->failure);
    cJSON_Delete(unfitted);
    arena_free(&arena);
}

/* A member that repeats a point would be held out against its own copy. Returns the count of the
 * others, whose numbers go to `distinct`. */
static int64_t find_distinct(struct ensemble all, struct arena *arena, int64_t *distinct)
{
    const size_t size = (size_t)all.design->parameter_count * sizeof(double);
    const int64_t slots = 2 * all.count;
    int64_t count = 0, *table = arena_host(arena, slots, sizeof *table); /* of members, plus 1 */
    for (int64_t member = 0; arena_ready(arena) && member < all.count; member++) {
        const double *point = ensemble_slice(all, member, 1).values;
        int64_t slot = (int64_t)crc32_z(0, (const Bytef *)point, size) % slots;
        while (table[slot] &&
               memcmp(point, ensemble_slice(all, table[slot] - 1, 1).values, size) != 0)
            slot = (slot + 1) % slots;
        if (table[slot]) continue;
        table[slot] = member + 1;
        distinct[count++] = member;
    }
    return count;
}

/* A fifth of the members are held out, and the nodes are spread over the rest. Returns the nodes
 * and then the held-out members. */
static int64_t *choose_solves(struct surrogate *s, struct ensemble all, struct arena *arena)
{
    struct candidates c = candidates_create(arena, all);
    bool *held = arena_host(arena, all.count, sizeof *held);
    int64_t *members = arena_host(arena, MAX_FITTED_NODES + MAX_HELD_OUT, sizeof *members),
            others[MAX_HELD_OUT];
    if (!arena_ready(arena)) return NULL;
    /* The ends of the ranges must be nodes, or every point near them would be extrapolated. */
    pick_farthest(&c, s, min64(all.count / 2, MAX_FITTED_NODES / 2));
    for (int64_t k = 0; k < c.pick_count; k++) held[c.members[c.picks[k]]] = true;
    const int64_t held_out =
        hold_out(all, held, min64(all.count / 5, MAX_HELD_OUT), &(uint64_t){0}, others);
    for (int64_t i = 0; i < c.points.columns; i++) c.taken[i] = held[c.members[i]];
    pick_farthest(&c, s, MAX_FITTED_NODES - c.pick_count);
    for (int64_t k = 0; k < c.pick_count; k++) members[k] = c.members[c.picks[k]];
    memcpy(members + c.pick_count, others, (size_t)held_out * sizeof *others);
    s->nodes = c.pick_count;
    s->held_out = held_out;
    return members;
}

/* Copies a member's curve. A run that was extended may have rows between the output times of its
 * case, which are left out. Returns whether the curve is whole. */
static bool copy_curve(const struct surrogate *s, struct curves block, int64_t row, double *curve)
{
    int64_t found = 0;
    for (int64_t i = 0; i < block.count && found < s->times; i++)
        if (block.time[i] == s->time[found] && isfinite(AT(block.values, row, i)))
            curve[found++] = AT(block.values, row, i);
    return found == s->times;
}

/* A column that the run has left empty stays at 0. */
static void read_curves(const picrom_surrogate *p, const struct store *results, int64_t all,
                        const int64_t *members, struct arena *arena)
{
    enum { BLOCK = 64 }; /* members, which are read as quickly as one */
    const struct surrogate *s = &p->surrogate;
    const int64_t size = min64(BLOCK, all);
    const struct curves block = results_curves(results, &s->columns, size, arena);
    for (int64_t first = 0; first < all && arena_ready(arena); first += size) {
        const int64_t start = min64(first, all - size);
        bool is_read = false;
        for (int64_t k = 0; k < s->nodes + s->held_out; k++) {
            if (members[k] < first || members[k] >= first + size) continue;
            for (int64_t j = 0; j < diagnostic_count(&s->columns); j++) {
                if (is_omitted(&p->omissions, diagnostic_name(&s->columns, j).text)) continue;
                const struct curves own = {block.count, block.time,
                                           columns_of(block.values, j * block.count, block.count)};
                if (!is_read) results_read(results, &s->columns, j, start, block);
                store_check(results,
                            copy_curve(s, own, members[k] - start, &AT(s->records, j * s->times, k))
                                ? 0
                                : -1);
            }
            is_read = true;
        }
    }
}

/* A run that approximates some members lists the solved ones, or has a rank. */
static bool solved_all(const struct folder *folder, int64_t members)
{
    cJSON *summary = summary_file_read(text_string(&folder->path), folder->error);
    if (!summary)
        fail(folder->error, PICROM_BAD_INPUT, "%s: %s", folder_path(folder, SUMMARY_FILE).text,
             folder->damage);
    const bool all = cJSON_GetNumberValue(json_find(summary, "full_solves")) >= (double)members &&
                     !json_find(summary, "solved_members") && !json_find(summary, "rank");
    cJSON_Delete(summary);
    return all;
}

static bool has_enough(const struct settings *settings, int64_t members,
                       const struct folder *folder)
{
    const int fewest = settings->design.parameter_count + FEWEST_NODES + 1;
    return (settings->design.parameter_count && members >= fewest) ||
           fail(folder->error, PICROM_BAD_INPUT,
                "%s: has too little to fit; run a case with parameters, and store at least %d "
                "members that differ",
                text_string(&folder->path), fewest);
}

static bool can_fit(const struct settings *settings, const struct folder *folder)
{
    const char *path = text_string(&folder->path);
    if (!solved_all(folder, settings->design.members))
        return fail(folder->error, PICROM_BAD_INPUT,
                    "%s: has no " SURROGATE_FILE ", and its members were not all solved in full; "
                    "run the case with the model auto or fom",
                    path);
    return has_enough(settings, stored_count(settings), folder);
}

/* What the run has left empty, or is measured from that, cannot be predicted. */
static void take_omissions(picrom_surrogate *p, const struct settings *settings,
                           const struct folder *folder)
{
    cJSON *summary = summary_file_read(text_string(&folder->path), folder->error);
    const cJSON *left_empty = json_find(summary, "left_empty");
    p->omissions.reasons =
        cJSON_IsObject(left_empty) ? cJSON_Duplicate(left_empty, true) : cJSON_CreateObject();
    bool is_whole = p->omissions.reasons != NULL;
    for (int k = 0; is_whole && k < settings->quantities.count; k++) {
        const struct quantity *q = &settings->quantities.list[k];
        if (is_omitted(&p->omissions, diagnostic_name(&settings->columns, q->column).text))
            is_whole =
                json_put(p->omissions.reasons, q->name, cJSON_CreateString("its column is empty"));
    }
    if (!is_whole) fail_memory(folder->error);
    cJSON_Delete(summary);
}

static void fit(picrom_surrogate *p, const struct settings *settings, const struct folder *folder,
                struct arena *arena)
{
    struct surrogate *s = &p->surrogate;
    struct problem problem = problem_of(settings, NULL);
    problem.backend = p->backend;
    take_omissions(p, settings, folder);
    if (settings->design.listed) identity_check(folder, RESULTS_FILE, MEMBERS_FILE);
    struct store results = store_open(folder, RESULTS_FILE);
    problem.ensemble = results_members(&results, ensemble_design(&settings->design, arena), arena);
    surrogate_start_for(s, &problem, output_times(problem.schedule), false);
    int64_t *distinct = arena_host(arena, problem.ensemble.count, sizeof *distinct);
    const int64_t count = find_distinct(problem.ensemble, arena, distinct);
    if (arena_ready(arena)) has_enough(settings, count, folder);
    int64_t *members =
        choose_solves(s, ensemble_subset(problem.ensemble, distinct, count, arena), arena);
    const int64_t solves = s->nodes + s->held_out;
    for (int64_t k = 0; k < solves; k++) members[k] = distinct[members[k]];
    surrogate_reserve(s, solves, diagnostic_count(&s->columns) * s->times);
    if (arena_ready(arena)) read_curves(p, &results, problem.ensemble.count, members, arena);
    store_close(&results);
    const struct ensemble solved = ensemble_subset(problem.ensemble, members, solves, arena);
    if (arena_ready(arena)) surrogate_measure_solves(s, &problem, 0, solved);
    surrogate_complete(s);
    if (arena_ready(arena))
        measure_surrogate(p, &problem, members + s->nodes, &settings->tolerances);
    p->case_text = case_print(settings, folder->error);
    p->fitted_now = true;
}

void predictor_fit(picrom_surrogate *p, const struct folder *folder)
{
    struct settings settings = {0};
    struct text warnings = {0};
    struct arena arena = {.backend = p->backend};
    picrom_case *document = results_case(folder);
    if (!folder->error->status &&
        case_resolve(document, &settings, &warnings, p->backend->listener, folder->error) &&
        can_fit(&settings, folder))
        fit(p, &settings, folder, &arena);
    arena_free(&arena);
    text_free(&warnings);
    settings_release(&settings);
    case_destroy(document);
}
