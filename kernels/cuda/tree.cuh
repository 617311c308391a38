/* Sums and maxima over the blocks of a launch, within that launch.
 *
 * Each block fills a leaf. The last of FAN_IN neighbours to finish combines their nodes, in order,
 * and goes on upwards in the same way. So the result does not depend on the order of the blocks or
 * on the card, no block combines more than a few dozen nodes, and the block that reaches the root
 * can go on to use it. */
#ifndef PICROM_TREE_CUH
#define PICROM_TREE_CUH

#include "device.cuh"

/* One of several trees of the same shape, which lie one after another. */
FORMULA struct tree tree_at(struct tree tree, int64_t index)
{
    tree.nodes += index * tree.size * tree.width;
    tree.arrivals += index * (tree.size - tree.leaves.count);
    return tree;
}

FORMULA double *tree_leaf(struct tree tree, struct slice slice)
{
    return tree.nodes + slice.index * tree.width;
}

FORMULA double combine_children(const double *first, int width, int children, bool added)
{
    enum { BATCH = 8 };
    double result = 0;
    ROLLED
    for (int c = 0; c < children; c += BATCH, first += (int64_t)BATCH * width) {
        double values[BATCH];
        UNROLL
        for (int k = 0; k < BATCH; k++) values[k] = c + k < children ? first[k * width] : 0;
        UNROLL
        for (int k = 0; k < BATCH; k++)
            result = added ? result + values[k] : fmax(result, values[k]);
    }
    return result;
}

/* Call it when the block's leaf is filled. Returns the root to one block, and NULL to the rest. */
FORMULA const double *tree_climb(struct tree tree, struct slice slice)
{
    double *level = tree.nodes;
    unsigned *arrivals = tree.arrivals;
    for (int64_t count = tree.leaves.count, node = slice.index; count > 1;) {
        const int64_t parent = node / FAN_IN, children = min64(FAN_IN, count - parent * FAN_IN);
        if (!is_last_to_arrive(arrivals + parent, children)) return NULL;
        const double *first = level + parent * FAN_IN * tree.width;
        level += count * tree.width;
        TEAM_FOR (e, tree.width)
            level[parent * tree.width + e] =
                combine_children(first + e, tree.width, (int)children, e < tree.sums);
        count = ceil_div(count, FAN_IN);
        arrivals += count;
        node = parent;
    }
    team_sync();
    return level;
}

/* For a maximum that reaches `threshold` at the root: the first slice of `items` in which it does.
 */
FORMULA struct slice tree_first(struct tree tree, int64_t items, int entry, double threshold)
{
    const double *level = tree.nodes + (tree.size - 1) * tree.width;
    int bits = 0; /* a node of the level has 2^bits leaves under it */
    while ((tree.leaves.count - 1) >> bits) bits += FAN_IN_BITS;
    int64_t node = 0;
    for (bits -= FAN_IN_BITS; bits >= 0; bits -= FAN_IN_BITS) {
        const int64_t last = (tree.leaves.count - 1) >> bits,
                      child = min64(last, node * FAN_IN + THREAD_INDEX % FAN_IN);
        level -= (last + 1) * tree.width;
        node = lane_lowest((int)(level[child * tree.width + entry] >= threshold ? child : last));
    }
    return slice_at(tree.leaves, items, 0, node);
}

/* For a finished tree of one sum: that of the leaves before this one. */
FORMULA double tree_before(struct tree tree, int64_t leaf)
{
    const double *level = tree.nodes;
    double sum = 0;
    for (int64_t count = tree.leaves.count, node = leaf; count > 1; node /= FAN_IN) {
        sum += combine_children(level + node - node % FAN_IN, 1, (int)(node % FAN_IN), true);
        level += count;
        count = ceil_div(count, FAN_IN);
    }
    return sum;
}

#endif
