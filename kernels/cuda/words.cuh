/* Fixed-point sums in shared memory.
 *
 * Atomics on doubles or 64-bit words there are compare-and-swap loops. So a block keeps each sum in
 * two 32-bit words, and carries by hand. The offsets' high word has room for the count too, so an
 * unweighted particle of degree 1 costs two native atomics. */
#ifndef PICROM_WORDS_CUH
#define PICROM_WORDS_CUH

#include "device.cuh"

enum { COUNT_SHIFT = 19 }; /* above the high words of LARGEST_DEPOSIT_SLICE offsets of up to 2^38 */

FORMULA void add_to_words(unsigned *low, unsigned *high, uint64_t value, bool counts)
{
    const unsigned part = (unsigned)value, carry = atomicAdd(low, part) + part < part;
    atomicAdd(high, (unsigned)(value >> 32) + carry + (counts ? 1u << COUNT_SHIFT : 0));
}

#endif
