/* Fixed-point sums in shared memory.
 *
 * Atomics on doubles or 64-bit words there are compare-and-swap loops. So a block keeps each sum in
 * two 32-bit words, and carries by hand. The offsets' high word has room for the count too, so an
 * unweighted particle of degree 1 costs two native atomics.
 *
 * Lanes that meet in one of the 32 banks take turns, and particles that are sorted by position all
 * meet in one word. So each sum has several copies side by side, and a lane adds to one of them.
 * Lanes with different copies never share a bank, which leaves at most 32 / copies to take turns.
 */
#ifndef PICROM_WORDS_CUH
#define PICROM_WORDS_CUH

#include "device.cuh"

enum { COUNT_SHIFT = 19 }; /* above the high words of PARTICLES_PER_COPY offsets of up to 2^38 */

/* An entry is a cell in a row of the charge moments, and the rows count from the plan's first. */
struct words {
    unsigned *first;      /* the low words of all copies of all entries, and then the high ones */
    unsigned *low, *high; /* this lane's copy of entry 0 */
    int entries, copies;
};

/* A block with several members keeps the words of one after another. */
FORMULA struct words block_words(const struct mesh *mesh, const struct word_plan *plan, int member)
{
    const int entries = (plan->rows - plan->first_row) * mesh->stride,
              half = entries * plan->copies;
    unsigned *first = (unsigned *)SHARED_MEMORY + member * 2 * half,
             *low = first + (THREAD_INDEX & (plan->copies - 1));
    const struct words words = {first, low, low + half, entries, plan->copies};
    return words;
}

FORMULA void clear_words(struct words words, int members)
{
    UNROLL_BY_4
    for (int e = THREAD_INDEX; e < members * 2 * words.entries * words.copies; e += TEAM_SIZE)
        ((unsigned *)SHARED_MEMORY)[e] = 0;
    team_sync();
}

/* The variants for the usual mesh also know that the words have all their copies. */
FORMULA bool has_usual_words(const struct mesh *mesh, struct words words)
{
    return is_usual(mesh) && words.copies == MAX_COPIES;
}

FORMULA void add_to_words(struct words words, int entry, uint64_t value, bool counts)
{
    const int at = entry * words.copies;
    const unsigned part = (unsigned)value, carry = atomicAdd(words.low + at, part) + part < part;
    atomicAdd(words.high + at, (unsigned)(value >> 32) + carry + (counts ? 1u << COUNT_SHIFT : 0));
}

struct entry_sum {
    uint64_t sum;
    unsigned count;
};

/* Adds up the copies of an entry, and leaves them zero. The threads have consecutive entries, and
 * each starts at a copy in a bank of its own. */
FORMULA struct entry_sum take_words(struct words words, int entry, bool counts)
{
    unsigned *low = words.first + entry * words.copies, *high = low + words.entries * words.copies;
    const int start = entry * words.copies / WARP;
    struct entry_sum total = {0, 0};
    UNROLL_BY_4
    for (int k = 0; k < words.copies; k++) {
        const int copy = (start + k) & (words.copies - 1);
        const unsigned count = counts ? high[copy] >> COUNT_SHIFT : 0;
        total.count += count;
        total.sum += (uint64_t)(high[copy] - (count << COUNT_SHIFT)) << 32 | low[copy];
        low[copy] = high[copy] = 0;
    }
    return total;
}

#endif
