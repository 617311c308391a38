/* Philox-4x32-10 (Salmon, Moraes, Dror and Shaw, 2011): random numbers as a function of a count. */
#ifndef PICROM_SHARED_PHILOX_H
#define PICROM_SHARED_PHILOX_H

#include "team.h"

/* Each use has a stream of its own, so that no two are correlated. */
enum stream {
    STREAM_LOADING,
    STREAM_DESIGN,
    STREAM_CANDIDATES,
    STREAM_SAMPLES,
    STREAM_SHUFFLE,
    STREAM_HELD_OUT,
    STREAM_SEEDS
};

struct random_words {
    uint32_t word[4];
};

/* In stream 0, the result is the four words from number 4 * index on of cuRAND's host API, which
 * interleaves 65,536 subsequences. */
FORMULA struct random_words philox(uint64_t seed, enum stream stream, uint64_t index)
{
    uint32_t a = (uint32_t)(index >> 16), b = (uint32_t)(index >> 48);
    uint32_t c = (uint32_t)(index & 0xffff), d = (uint32_t)stream;
    uint32_t low_key = (uint32_t)seed, high_key = (uint32_t)(seed >> 32);
    for (int round = 0; round < 10; round++) {
        const uint64_t first = (uint64_t)0xD2511F53u * a, second = (uint64_t)0xCD9E8D57u * c;
        a = (uint32_t)(second >> 32) ^ b ^ low_key;
        b = (uint32_t)second;
        c = (uint32_t)(first >> 32) ^ d ^ high_key;
        d = (uint32_t)first;
        low_key += 0x9E3779B9u;
        high_key += 0xBB67AE85u;
    }
    const struct random_words out = {{a, b, c, d}};
    return out;
}

/* Makes a uniform number strictly between 0 and 1 from two random words. */
FORMULA double uniform_of(const uint32_t *words)
{
    return ((double)((uint64_t)words[0] << 20 | words[1] >> 12) + 0.5) * 0x1p-52;
}

FORMULA double uniform(uint64_t seed, enum stream stream, uint64_t index)
{
    const struct random_words words = philox(seed, stream, index);
    return uniform_of(words.word);
}

#endif
