/* rank.csv: the epsilon-rank of the full solution, which is a matrix with a column [x; v] for each
 * member. It is the least rank that approximates that matrix to a relative error of epsilon. */
#ifndef PICROM_EPSILON_RANK_H
#define PICROM_EPSILON_RANK_H

#include "models/model.h"
#include "store/folder/files.h"

/* The Gram matrix's cost grows with the square of the members, so larger ensembles are sampled. */
enum { MAX_RANKED_MEMBERS = 128 };

struct epsilon_rank {
    struct file file;
    struct matrix velocity, gram, right, values;
    struct matrix host[2];
};

struct epsilon_rank epsilon_rank_create(struct arena *arena, const struct problem *problem,
                                        int64_t members);
void epsilon_rank_open(struct epsilon_rank *table, const struct folder *folder);
/* `full` is a full model with as many members as the table was made for. */
void epsilon_rank_add(const struct epsilon_rank *table, const struct model *full);

#endif
