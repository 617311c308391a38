/* The solvers and the models that a case can name. A solver is `NAME_solver`, and a model
 * `NAME_model`. The first model is the default. The first solver takes every plasma, and is the
 * paper's. A later one is preferred for a plasma that it suits. */
#ifndef PICROM_CATALOGUE_H
#define PICROM_CATALOGUE_H

#include "models/model.h"

#define SOLVERS(ROW) ROW(pic) ROW(grid)
#define MODELS(ROW) ROW(fom) ROW(rom) ROW(hrom) ROW(collocation) ROW(auto)

/* The full model's place in that list, and the models that `speedup` times by default, as
 * far as they take the solver. */
enum { FULL_MODEL };
#define USUALLY_TIMED "fom,rom,hrom"

#define CATALOGUE_WORD(name) "|" #name
#define SOLVER_WORDS (&SOLVERS(CATALOGUE_WORD) "|auto"[1])
#define MODEL_WORDS (&MODELS(CATALOGUE_WORD)[1])
#define CATALOGUE_COUNT(name) +1 // NOLINT(bugprone-macro-parentheses): it is a term of a sum
enum { SOLVER_COUNT = SOLVERS(CATALOGUE_COUNT), MODEL_COUNT = MODELS(CATALOGUE_COUNT) };

enum { GENERAL_SOLVER, AUTO_SOLVER = SOLVER_COUNT };

extern const struct solver *const solvers[SOLVER_COUNT];
extern const struct model_definition *const models[MODEL_COUNT];

static inline bool model_takes(int64_t model, int64_t solver)
{
    return !models[model]->only_solver || models[model]->only_solver == solvers[solver];
}

/* Models that share a table of keys share their options too. This is the first of them. */
int options_owner(int64_t model);

/* The cheapest solver for the problem's members, whatever its own solver and keys are. */
int suited_solver(const struct problem *problem);

#endif
