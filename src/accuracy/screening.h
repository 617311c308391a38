/* Finds an ensemble's hardest members. They are often at its corners, but a resonance or a
 * threshold puts them anywhere, so many members are tried at a coarse resolution. */
#ifndef PICROM_SCREENING_H
#define PICROM_SCREENING_H

#include "search.h"

enum { HARDEST_MEMBERS = 3 };

/* Adds up to that many members to those of a search that has not run, for at most `work` pushes.
 * They do not depend on the open parts of its resolution, so a resumed run finds the same. */
void screen_members(struct search *search, double work);

#endif
