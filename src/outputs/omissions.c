#include "omissions.h"

void omit_columns(const struct omissions *omissions, const struct columns *columns,
                  struct matrix table)
{
    for (int64_t j = 0; omits_any(omissions) && j < table.columns; j++) {
        if (!is_omitted(omissions, diagnostic_name(columns, j).text)) continue;
        const bool is_of_all = is_unresolved(omissions, diagnostic_name(columns, j).text);
        for (int64_t member = 0; member < table.rows; member++)
            if (is_of_all || !is_solved(omissions, member)) AT(table, member, j) = NAN;
    }
}
