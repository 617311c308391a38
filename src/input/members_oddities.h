/* Warnings about rows of a file of members that may have been misread, such as a row of totals that
 * is taken for a member. Each kind of oddity gives one warning. */
#ifndef PICROM_MEMBERS_ODDITIES_H
#define PICROM_MEMBERS_ODDITIES_H

#include "members_layout.h"

enum oddity { COMMENTED_MEMBER, SUMMARY_ROW, SECOND_HEADER, ODDITIES };

/* Starts as zeros. */
struct oddities {
    struct odd_rows {
        int64_t count;
        int32_t first[5];
    } rows[ODDITIES];
};

void oddities_note(struct oddities *oddities, enum oddity kind, int32_t row);
void oddities_warn(const struct oddities *oddities, struct text *warnings);

/* Whether a comment has the cells of a member, as a row that is labelled #41 does. */
bool looks_like_member(const struct layout *layout, int parameters, const char *comment);
/* Whether a label of the row is a word such as "Total" or "Average". */
bool looks_like_summary(const struct layout *layout, int parameters, const struct row *row);
/* Whether the last member that was read is the sum of all before it. */
bool ends_with_totals(const struct design *design);

#endif
