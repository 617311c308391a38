/* The arguments and meaning of each operation that a back end provides.
 *
 * Every pointer is into back-end memory. Lengths are in cells and times in inverse plasma
 * frequencies, in which the dynamics is the same for every wavenumber. */
#ifndef PICROM_OPERATIONS_H
#define PICROM_OPERATIONS_H

#include "operations/grid.h"
#include "operations/lowrank.h"
#include "operations/matrix.h"
#include "operations/pic.h"

#endif
