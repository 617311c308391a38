/* The keys of rom and hrom. */
#include "method.h"

static const char *default_for_rank(const struct key *key, const struct reader *reader,
                                    const void *options)
{
    return rank_grows(reader, options) ? key->alternative : key->fallback;
}

#define METHOD(field, ...) ENTRY(#field, method, field, __VA_ARGS__)
#define IF_RANK_GROWS(json) \
    .choose_default = default_for_rank, .alternative = (json), .alternative_if = "the rank grows"

const struct key lowrank_keys[] = {
    {METHOD(reduction.rank, KEY_COUNT, WORD(auto),
            "the number of basis vectors of rom and hrom; with adapt.enabled, the number at the "
            "start; auto begins at the rank of the initial data and grows to meet the tolerance, "
            "but is 3 with adapt.enabled or the preset paper"),
     .former = "3", RANGE(1, MAX_RANK), .words = "auto"},
    {METHOD(reduction.samples, KEY_COUNT, WORD(auto),
            "the number of sample members whose fields evolve hrom's basis; auto is twice the "
            "rank, or the rank itself if that grows"),
     RANGE(1, 4096), .words = "auto|all"},
    {METHOD(reduction.weights, KEY_CHOICE, WORD(least_squares),
            "how the sample members are weighted in the equation of hrom's basis: by a "
            "least-squares fit to all members, or equally"),
     .paper = WORD(uniform), .words = "least_squares|uniform"},
    {METHOD(reduction.force, KEY_CHOICE, WORD(auto),
            "how hrom finds the force on each member: by empirical interpolation (eim), or by a "
            "fit to the sample members' fields (fitted), which is faster; auto is fitted for a "
            "growing rank, unless the drive varies or the case has keys of the EIM, and otherwise "
            "eim"),
     .former = WORD(eim), .words = "eim|fitted|auto"},
    {METHOD(
         reduction.reuse_stage, KEY_FLAG, "false",
         "whether a step of rom and hrom starts from the fields and forces of the last step's "
         "second stage, which is faster, and adds a little to the error, most of all with an EIM"),
     IF_RANK_GROWS("true")},
    {METHOD(reduction.groups, KEY_COUNT, "1",
            "the number of groups of neighbouring members in rom and hrom, each with a basis of "
            "its own"),
     RANGE(1, 256)},
    {METHOD(eim.tolerance, KEY_REAL, "1e-4",
            "the residual at which the greedy search of hrom's empirical interpolation (EIM) stops "
            "adding particles; auto follows the error indicator, and needs a rank that adapts"),
     IF_RANK_GROWS(WORD(auto)), RANGE(0, INFINITY), .words = "auto"},
    {METHOD(eim.samples, KEY_COUNT, WORD(auto),
            "the number of members whose snapshots the EIM is built from; auto is twice the rank"),
     RANGE(1, 4096), .words = "auto|all"},
    {METHOD(eim.every_steps, KEY_COUNT, WORD(auto),
            "the number of steps between builds of the EIM; auto is the steps in 0.04 time units"),
     .paper = "20", RANGE(1, MAX_STEPS), .words = "auto"},
    {METHOD(eim.harmonics, KEY_COUNT, WORD(auto),
            "the number of field harmonics, each a cosine and a sine, that the EIM keeps; auto is "
            "8, or more if the field needs them, and all is every eigenmode of the stiffness "
            "matrix pinned at node 0"),
     .paper = WORD(all), RANGE(1, 1e6), .words = "auto|all"},
    {METHOD(eim.candidates, KEY_COUNT, WORD(auto),
            "the number of randomly drawn particles that the EIM's greedy search chooses among; "
            "auto is 1024, or 8 per snapshot if that is more"),
     .paper = WORD(all), RANGE(1, 2e9), .words = "auto|all"},
    {METHOD(eim.oversampling, KEY_COUNT, "0",
            "the number of particles per mode that the EIM adds to those of its greedy search, for "
            "a least-squares fit"),
     RANGE(0, 1024)},
    {METHOD(
        adapt.enabled, KEY_FLAG, "false",
        "whether the rank of rom and hrom adapts by the paper's rule, to the growth of an error "
        "indicator that is measured on a few sample members")},
    {METHOD(adapt.indicator, KEY_CHOICE, WORD(exact),
            "how the error indicator's sample members evolve: by the full model (exact), or by the "
            "full model linearised about the reduced state (linearised)"),
     .paper = WORD(linearised), .words = "exact|linearised"},
    {METHOD(adapt.samples, KEY_COUNT, WORD(auto),
            "the number of sample members on which the error indicator is measured; auto is one "
            "per Legendre function of adapt.degree"),
     RANGE(1, 4096), .words = "auto|all"},
    {METHOD(adapt.choice, KEY_CHOICE, WORD(pivot),
            "how the error indicator's sample members are chosen: by pivoting on the Legendre "
            "functions, or at random"),
     .paper = WORD(random), .words = "pivot|random"},
    {METHOD(adapt.degree, KEY_COUNT, "2",
            "the highest total degree of the Legendre functions that interpolate the sample "
            "members' error to all members; auto is 6 for one parameter and 2 for more, as far as "
            "adapt.samples allows"),
     IF_RANK_GROWS(WORD(auto)), RANGE(0, 16), .words = "auto"},
    {METHOD(adapt.gamma, KEY_REAL, "1",
            "the share of the interpolated error by which a rank update corrects the state; 0 "
            "leaves the state unchanged"),
     RANGE(0, 1)},
    {METHOD(adapt.c1, KEY_REAL, "1.05",
            "the factor c1 in the rule for rank updates: the next comes when the error indicator "
            "has grown by c1 * c2^updates since the last"),
     RANGE(1, INFINITY)},
    {METHOD(adapt.c2, KEY_REAL, "1.05",
            "the factor by which each rank update raises the growth of the error indicator that "
            "the next one needs; see adapt.c1"),
     RANGE(1, INFINITY)},
    {METHOD(adapt.every_steps, KEY_COUNT, "1",
            "the number of steps between tests of the error indicator; auto is the steps in 0.2 "
            "inverse plasma frequencies"),
     IF_RANK_GROWS(WORD(auto)), RANGE(1, MAX_STEPS), .words = "auto"},
    {METHOD(adapt.add, KEY_COUNT, "1", "the number of basis vectors that a rank update adds"),
     RANGE(1, MAX_RANK)},
    {METHOD(adapt.max_rank, KEY_COUNT, "16", "the highest rank that adaptivity may reach"),
     RANGE(1, MAX_RANK)},
    {METHOD(adapt.drop_below, KEY_REAL, "0",
            "the singular value, relative to the largest, below which adaptivity removes a "
            "direction from the basis; 0 removes none"),
     RANGE(0, 1), .below_max = true},
    {ENTRY("output.eim_bound", method, eim.bound, KEY_FLAG, "false",
           "whether picrom compare also writes eim_bound.csv, with the EIM's error beside the "
           "paper's bound on it")},
    {0},
};
