/* Tables as spreadsheets save them, and every cell as every kind of quantity. */
#include "coordinator/cli/csv.h"
#include "common/base/text.h"
#include "tests/fuzz/fuzz.h"

#include <math.h>

static void check_cell(const csv_t *table, size_t row, size_t column) {
    const char *text = csv_text(table, row, column);
    assert(utf8_is_valid(text, strlen(text)));
    for (quantity_kind_t kind = QUANTITY_NUMBER; kind <= QUANTITY_FRACTION; kind++) {
        double value = -1;
        failure_t why;
        if (csv_quantity(table, row, column, kind, &value, &why))
            assert(isfinite(value) && value >= 0);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static const csv_column_t columns[] = {
        {.names = "title|name", .required = true},
        {.names = "views", .is_quantity = true, .kind = QUANTITY_NUMBER},
        {.names = "length|duration", .is_quantity = true, .kind = QUANTITY_SECONDS},
        {.names = "size", .is_quantity = true, .kind = QUANTITY_BYTES},
    };
    failure_t why;
    const csv_options_t options = {.any_code_page = size % 2};
    csv_t *table = csv_parse(data, size, columns, COUNT_OF(columns), &options, &why);
    for (size_t row = 0; table && row < csv_row_count(table); row++)
        for (size_t column = 0; column < COUNT_OF(columns); column++)
            check_cell(table, row, column);
    if (table)
        csv_free(table);
    return 0;
}
