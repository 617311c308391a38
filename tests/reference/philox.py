"""The block of Philox-4x32-10 for a counter and a key of zero, in Python's exact integers.

The generator is that of J. K. Salmon, M. A. Moraes, R. O. Dror and D. E. Shaw, "Parallel random
numbers: as easy as 1, 2, 3", SC11 (2011). Their library Random123 lists the same four words in
tests/kat_vectors.
"""

WORD = 2**32
MULTIPLIERS = (0xD2511F53, 0xCD9E8D57)
KEY_STEPS = (0x9E3779B9, 0xBB67AE85)


def block(counter=(0, 0, 0, 0), key=(0, 0)):
    for _ in range(10):
        high0, low0 = divmod(MULTIPLIERS[0] * counter[0], WORD)
        high1, low1 = divmod(MULTIPLIERS[1] * counter[2], WORD)
        counter = (high1 ^ counter[1] ^ key[0], low1, high0 ^ counter[3] ^ key[1], low0)
        key = [(word + step) % WORD for word, step in zip(key, KEY_STEPS, strict=True)]
    return counter


if __name__ == "__main__":
    print(", ".join(f"{word:#010x}" for word in block()))
