/* The keys that every solver and model shares. */
#include "keys.h"

/* A key has the name of its field, unless KEY_AT gives another. */
#define KEY(field, ...) ENTRY(#field, settings, field, __VA_ARGS__)
#define KEY_AT(name, field, ...) ENTRY(#name, settings, field, __VA_ARGS__)
#define SPECIES(field, ...) ENTRY("plasma.species.*." #field, species, field, __VA_ARGS__)
#define PERTURBATION(field, ...) \
    ENTRY("plasma.species.*.perturbations.*." #field, perturbation, field, __VA_ARGS__)
#define WAVE(field, ...) ENTRY("plasma.drive.*." #field, wave, field, __VA_ARGS__)
#define QUANTITY(field, ...) ENTRY("quantities.*." #field, quantity, field, __VA_ARGS__)
#define BEAM(list, field, ...) ENTRY(list ".*." #field, beam, field, __VA_ARGS__)
#define LIST_OF(item, owner, count) \
    .item_size = sizeof(struct item), .count_offset = offsetof(struct owner, count)
#define PARAMETER(field, ...) ENTRY("parameters.*." #field, parameter, field, __VA_ARGS__)

#define OPERATOR_WORDS "none|dougherty|lenard_bernstein|bgk|krook"

const struct key own_keys[] = {
    {KEY(format, KEY_COUNT, "1", "the version of the case format"), RANGE(1, CASE_FORMAT)},
    {KEY(name, KEY_NAME, WORD(),
         "the name of the run and of its default output folder; the case file's stem if empty")},
    {KEY(preset, KEY_CHOICE, WORD(none),
         "with paper, each key that is left unset takes the choice of Pagliantini and Vismara's "
         "paper"),
     .words = "none|paper"},
    {KEY(solver, KEY_CHOICE, WORD(auto),
         "the method that advances a member: particles in cells (pic), or a grid in phase space, "
         "which has no noise (grid); auto is the one whose keys the case gives or that its model "
         "needs, and otherwise the grid, unless a beam is cold or very narrow"),
     .words = SOLVER_WORDS, .is_chosen = true},
    {KEY(model, KEY_CHOICE, WORD(fom),
         "the model that solves the ensemble: full (fom), reduced (rom), hyper-reduced (hrom), "
         "interpolated between full solves (collocation), or as many full solves as the tolerance "
         "needs (auto)"),
     .words = MODEL_WORDS},
    {KEY_AT(tolerance, tolerances, KEY_TOLERANCES, WORD(auto),
            "the largest acceptable relative error, as a root mean square over members: a number "
            "for the field energy, or an object with one for each column or quantity that it "
            "names; auto is for the field energy and each quantity: 0.02 if the rank grows, 0.01 "
            "if picrom chooses the resolution or the model is auto, and otherwise none"),
     POSITIVE, .words = "auto"},
    {KEY(budget, KEY_REAL, "600",
         "the most work that a resolution which picrom chooses may cost, and likewise the model "
         "auto, in seconds of a nominal core; it is counted and not timed, so runs repeat"),
     POSITIVE},
    {KEY_AT(verify.members, verified_members, KEY_COUNT, WORD(auto),
            "the number of held-out members that are solved in full to measure a model's error; "
            "auto is 59 for the model auto, which may then solve all members if that is cheap, and "
            "otherwise 2; the model auto, and any run with a tolerance, takes at least ten; with "
            "0, neither a growing rank nor a stated resolution is checked"),
     RANGE(0, 4096), .words = "auto", .former = "2"},
    {KEY_AT(seed, design.seed, KEY_COUNT, "0", "the seed of every random choice"),
     RANGE(0, 0x1p53)},
    {KEY_AT(parameters, design.parameters, KEY_PARAMETERS, "{}",
            "the parameters that vary over the ensemble, by name")},
    {PARAMETER(distribution, KEY_CHOICE, WORD(uniform),
               "the parameter's distribution over the ensemble; a normal one is cut at 4 standard "
               "deviations"),
     .words = "uniform|log_uniform|normal"},
    {PARAMETER(min, KEY_REAL, NULL,
               "the low end of a uniform or log-uniform parameter's range; if left out, its lowest "
               "value in ensemble.file"),
     ANY_NUMBER, .only = IF_RANGED},
    {PARAMETER(max, KEY_REAL, NULL,
               "the high end of a uniform or log-uniform parameter's range; if left out, its "
               "highest value in ensemble.file"),
     ANY_NUMBER, .only = IF_RANGED},
    {PARAMETER(mean, KEY_REAL, NULL, "the mean of a normally distributed parameter"), ANY_NUMBER,
     .only = IF_NORMAL},
    {PARAMETER(std, KEY_REAL, NULL, "the standard deviation of a normally distributed parameter"),
     RANGE(0, INFINITY), .only = IF_NORMAL},
    {KEY_AT(plasma.wavenumber, plasma.box.wavenumber, KEY_EXPRESSION, NULL,
            "the wavenumber of the initial density perturbation"),
     POSITIVE},
    {KEY_AT(plasma.amplitude, plasma.species[0].perturbations[0].amplitude, KEY_EXPRESSION, NULL,
            "the amplitude of the initial density perturbation, relative to the mean density; it "
            "is 0 by default with a drive or a file, and does not go with species"),
     RANGE(-1, 1), .only = IF_NO_SPECIES, .excused_by = "plasma.drive|plasma.file"},
    {KEY_AT(
         plasma.beams, plasma.species[0].beams, KEY_LIST, "[{}]",
         "the Maxwellians whose sum is the initial velocity distribution, if there are no species"),
     LIST_OF(beam, settings, plasma.species[0].beam_count), RANGE(1, MAX_BEAMS),
     .only = IF_NO_SPECIES},
    {BEAM("plasma.beams", fraction, KEY_EXPRESSION, WORD(auto),
          "the share of the electrons that are in this beam; one beam may have auto, and takes the "
          "rest"),
     RANGE(0, 1), .words = "auto"},
    {BEAM("plasma.beams", drift, KEY_EXPRESSION, "0", "the beam's mean velocity"), ANY_NUMBER},
    {BEAM("plasma.beams", spread, KEY_EXPRESSION, "1",
          "the beam's thermal speed, which is the standard deviation of its velocity; 0 is a cold "
          "beam"),
     RANGE(0, INFINITY)},
    {KEY_AT(plasma.collisions.operator, plasma.species[0].collisions.kind, KEY_CHOICE, WORD(none),
            "how the electrons collide with each other, if there are no species; dougherty and bgk "
            "keep their momentum and energy, lenard_bernstein draws them to the Maxwellian of "
            "their start, and krook to that start itself"),
     .words = OPERATOR_WORDS, .only = IF_NO_SPECIES},
    {KEY_AT(plasma.collisions.rate, plasma.species[0].collisions.rate, KEY_EXPRESSION, "0",
            "the rate of those collisions, in plasma frequencies"),
     RANGE(0, INFINITY), .only = IF_NO_SPECIES},
    {KEY_AT(plasma.boltzmann.temperature, plasma.boltzmann_temperature, KEY_EXPRESSION, NULL,
            "if plasma.boltzmann is given: the temperature of electrons that follow the potential "
            "at once, and take the place of the uniform background"),
     POSITIVE, .only = IF_BOLTZMANN},
    {KEY_AT(plasma.periods, plasma.box.periods, KEY_COUNT, "1",
            "the length of the periodic box, in wavelengths of the perturbation"),
     RANGE(1, 1e5)},
    {KEY_AT(plasma.file, plasma_keys.file, KEY_PATH, WORD(),
            "an HDF5 or openPMD file of your own particles, relative to the case")},
    {KEY_AT(plasma.file_axis, plasma_keys.file_axis, KEY_CHOICE, WORD(auto),
            "the axis of an openPMD file that the plasma lies along; auto is the only one along "
            "which its positions vary"),
     .words = "auto|x|y|z"},
    {KEY_AT(
         plasma.file_iteration, plasma_keys.file_iteration, KEY_COUNT, WORD(auto),
         "the iteration of an openPMD file that is read; auto is the only one that has particles"),
     RANGE(0, 0x1p53), .words = "auto"},
    {KEY(plasma.units.density, KEY_REAL, NULL,
         "if plasma.units is given: the number of particles per cubic metre that a density of 1 "
         "stands for, in plasma.file and in snapshots"),
     RANGE(1e-20, 1e50), .only = IF_UNITS},
    {KEY(plasma.units.temperature, KEY_REAL, NULL,
         "if plasma.units is given: the temperature in eV of electrons whose thermal speed is 1"),
     RANGE(1e-20, 1e20), .only = IF_UNITS},
    {KEY(plasma.species, KEY_LIST, "[]",
         "the kinds of particles, in place of plasma.amplitude and plasma.beams"),
     LIST_OF(species, settings, plasma_keys.species_count), RANGE(0, MAX_SPECIES)},
    {SPECIES(name, KEY_NAME, WORD(),
             "the species' name in the results; the first one is electrons if this is empty")},
    {SPECIES(charge, KEY_EXPRESSION, "-1", "the charge of one particle, in elementary charges"),
     ANY_NUMBER},
    {SPECIES(mass, KEY_EXPRESSION, "1", "the mass of one particle, in electron masses"), POSITIVE},
    {SPECIES(density, KEY_EXPRESSION, "1", "the species' mean density"), RANGE(0, INFINITY)},
    {ENTRY("plasma.species.*.collisions.operator", species, collisions.kind, KEY_CHOICE, WORD(none),
           "how the species collides with itself, as for plasma.collisions.operator"),
     .words = OPERATOR_WORDS},
    {SPECIES(collisions.rate, KEY_EXPRESSION, "0", "the rate of those collisions"),
     RANGE(0, INFINITY)},
    {SPECIES(beams, KEY_LIST, "[{}]", "the parts whose sum is the species' velocity distribution"),
     LIST_OF(beam, species, beam_count), RANGE(1, MAX_BEAMS), .only = IF_LOADED},
    {BEAM("plasma.species.*.beams", fraction, KEY_EXPRESSION, WORD(auto),
          "the share of the species' density that is in this beam; one beam may have auto, and "
          "takes the rest"),
     RANGE(0, 1), .words = "auto"},
    {BEAM("plasma.species.*.beams", drift, KEY_EXPRESSION, "0",
          "the velocity by which the beam's shape is shifted"),
     ANY_NUMBER},
    {BEAM("plasma.species.*.beams", spread, KEY_EXPRESSION, "1",
          "the velocity by which its shape is stretched, which for a Maxwellian is the thermal "
          "speed; 0 is a cold beam"),
     RANGE(0, INFINITY)},
    {BEAM("plasma.species.*.beams", shape, KEY_EXPRESSION, WORD(maxwellian),
          "the beam's distribution as a formula in v, which is the velocity less the drift, over "
          "the spread; picrom normalises it"),
     RANGE(0, INFINITY), .words = "maxwellian", .variable = "v"},
    {BEAM("plasma.species.*.beams", cutoff, KEY_REAL, "40",
          "the size of v beyond which a shape's formula is taken as 0"),
     POSITIVE},
    {SPECIES(perturbations, KEY_LIST, "[]",
             "the cosines that are added to the species' initial density or velocity"),
     LIST_OF(perturbation, species, perturbation_count), RANGE(0, MAX_PERTURBATIONS),
     .only = IF_LOADED},
    {PERTURBATION(amplitude, KEY_EXPRESSION, NULL,
                  "the cosine's amplitude: a velocity, or a share of the mean density"),
     ANY_NUMBER},
    {PERTURBATION(mode, KEY_COUNT, WORD(auto),
                  "its number of wavelengths in the box; auto is plasma.periods"),
     RANGE(1, 1e5), .words = "auto"},
    {PERTURBATION(phase, KEY_EXPRESSION, "0", "its phase at x = 0, in radians"), ANY_NUMBER},
    {PERTURBATION(of, KEY_CHOICE, WORD(density), "what it perturbs"), .words = "density|velocity"},
    {PERTURBATION(beam, KEY_COUNT, WORD(all), "the one beam that it perturbs, counted from 0"),
     RANGE(0, MAX_BEAMS - 1), .words = "all"},
    {KEY(plasma.drive, KEY_LIST, "[]",
         "the waves of an external electric field, each amplitude * sin(2 pi mode x / length - "
         "frequency t + phase)"),
     LIST_OF(wave, settings, plasma.wave_count), RANGE(0, MAX_WAVES)},
    {WAVE(amplitude, KEY_EXPRESSION, NULL,
          "the wave's amplitude, whose formula may use the time t"),
     ANY_NUMBER, .variable = "t"},
    {WAVE(mode, KEY_COUNT, WORD(auto),
          "its number of wavelengths in the box; auto is plasma.periods"),
     RANGE(1, 1e5), .words = "auto"},
    {WAVE(frequency, KEY_EXPRESSION, "0",
          "its angular frequency; a positive one travels towards larger x"),
     ANY_NUMBER},
    {WAVE(phase, KEY_EXPRESSION, "0", "its phase in radians, whose formula may use the time t"),
     ANY_NUMBER, .variable = "t"},
    {KEY(ensemble.design, KEY_CHOICE, WORD(auto),
         "how the members' parameter values are chosen; auto is file if ensemble.file is set, grid "
         "for up to two parameters or a list of counts, and otherwise sobol"),
     .words = "auto|grid|sobol|random|latin|file"},
    {KEY(ensemble.file, KEY_PATH, WORD(),
         "the path of a CSV file with a row of parameter values per member, relative to the case "
         "file")},
    {KEY(ensemble.weights, KEY_NAME, WORD(),
         "the column of ensemble.file that has each member's weight in the statistics, as from a "
         "quadrature rule")},
    {KEY(ensemble.members, KEY_MEMBERS, "100",
         "the number of members, which a grid splits into the most nearly equal factors unless a "
         "count per parameter is listed; if unset, it is 1 without parameters, and the number of "
         "rows with ensemble.file"),
     RANGE(1, MAX_MEMBERS)},
    {KEY_AT(
         mesh.cells, plasma.box.cells, KEY_COUNT, WORD(auto),
         "the number of cells in the periodic mesh; auto is as many as the tolerance needs, or "
         "with stated particles and step 64, unless the Debye length or a seeded mode needs more"),
     RANGE(4, MAX_CELLS), .words = "auto", .is_chosen = true},
    {KEY(time.end, KEY_REAL, NULL, "the final time, in inverse plasma frequencies"), POSITIVE},
    {KEY_AT(time.step, schedule.step, KEY_REAL, WORD(auto),
            "the time step, in inverse plasma frequencies of electrons of density 1; times the "
            "plasma's own frequency it must be below 2, or oscillations are numerically unstable; "
            "auto is as short as the tolerance needs"),
     POSITIVE, .words = "auto", .is_chosen = true},
    {KEY_AT(quantities, quantities.list, KEY_LIST, "[]",
            "the numbers that quantities.csv has for each member; a name alone stands for an "
            "object with that name"),
     LIST_OF(quantity, settings, quantities.count), RANGE(0, MAX_QUANTITIES), .shorthand = "name"},
    {QUANTITY(name, KEY_NAME, NULL,
              "growth_rate, frequency, saturation_energy, saturation_time, energy_drift, or a name "
              "of your own")},
    {QUANTITY(of, KEY_NAME, WORD(),
              "the column of diagnostics.csv that it is measured from; a built-in quantity has a "
              "default, which for a rate is the seeded mode")},
    {QUANTITY(take, KEY_CHOICE, WORD(auto),
              "what a quantity of your own takes of that column over time"),
     .words = TAKE_WORDS},
    {ENTRY("quantities.*.formula", quantity, text, KEY_FORMULA, WORD(),
           "in place of those two, a formula of earlier quantities and the parameters; the mean of "
           "a condition is its probability")},
    {QUANTITY(from, KEY_REAL, "0", "the first time that counts"), RANGE(0, INFINITY)},
    {QUANTITY(to, KEY_REAL, WORD(auto),
              "the last time that counts; auto is the end of the run, or for a rate that of the "
              "linear phase"),
     RANGE(0, INFINITY), .words = "auto"},
    {KEY(output.every, KEY_REAL, WORD(auto),
         "the time between outputs of the diagnostics, rounded to whole steps; auto is about a "
         "quarter of the inverse of the fastest frequency, or with a stated step 0.1 if that is "
         "short enough"),
     POSITIVE, .words = "auto", .is_chosen = true},
    {KEY_AT(output.modes, columns.modes, KEY_COUNT, "4",
            "the number of field harmonics whose amplitudes and phases are in the diagnostics; if "
            "unset, it "
            "is raised to plasma.periods, provided that is at most 64"),
     .former = "4", RANGE(0, MAX_MODES)},
    {KEY(output.errors_every, KEY_REAL, WORD(auto),
         "the time between comparisons of the members' states with the full model's; auto is "
         "time.end / 20"),
     POSITIVE, .words = "auto"},
    {KEY(output.csv_members, KEY_COUNT, "1000",
         "the largest number of members, evenly spaced, that diagnostics.csv lists; results.h5 has "
         "those of output.stored_members"),
     RANGE(0, MAX_MEMBERS)},
    {KEY(output.stored_members, KEY_COUNT, WORD(all),
         "the largest number of members, evenly spaced, whose curves results.h5 holds; the "
         "statistics and the quantities still cover all"),
     RANGE(1, MAX_MEMBERS), .words = "all"},
    {KEY_AT(output.snapshots, schedule.snapshots, KEY_REALS, "[]",
            "the times at which members' whole states and fields are stored"),
     RANGE(0, INFINITY)},
    {KEY_AT(output.snapshot_members, schedule.snapshot_members, KEY_COUNTS, "[0]",
            "the members whose state and field are stored"),
     RANGE(0, MAX_MEMBERS)},
    {KEY_AT(output.field_members, fields.members, KEY_COUNTS, "[]",
            "the members whose field results.h5 holds at every output time"),
     RANGE(0, MAX_MEMBERS), .words = "all"},
    {KEY_AT(
         output.velocity_bins, fields.bins.count, KEY_COUNT, "0",
         "the number of bins in which results.h5 also holds those members' velocity distributions"),
     RANGE(0, 1e5)},
    {KEY(output.velocity_range, KEY_RANGE, "[]",
         "the lowest and the highest velocity of those bins; if empty, they cover all beams, with "
         "room for trapping"),
     ANY_NUMBER},
    {KEY(output.checkpoint_seconds, KEY_REAL, "300",
         "the wall time between checkpoints, in seconds; 0 writes none at all"),
     RANGE(0, INFINITY)},
    {KEY(memory_limit, KEY_REAL, WORD(auto),
         "the most memory that a run may use, in bytes; auto is 80% of what is free"),
     POSITIVE, .words = "auto"},
    {0},
};
