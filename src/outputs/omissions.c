#include "omissions.h"

void omit_columns(const struct omissions *omissions, const struct columns *columns,
                  struct matrix table)
{
    for (int64_t j = 0; omits_any(omissions) && j < table.columns; j++) {
        if (!is_omitted(omissions, diagnostic_name(columns, j).text)) continue;
        for (int64_t member = 0; member < table.rows; member++)
            if (!keeps_values(omissions, member)) AT(table, member, j) = NAN;
    }
}
