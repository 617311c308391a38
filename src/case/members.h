/* Members from a CSV file. */
#ifndef PICROM_MEMBERS_H
#define PICROM_MEMBERS_H

#include "stages.h"

enum { MAX_MEMBERS_BYTES = 1 << 30 };

/* Fills the settings' listed members, and the ranges that the case leaves open. */
void members_parse(struct reader *reader, const char *text, const char *path);

#endif
