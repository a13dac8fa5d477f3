#include "coordinator/cli/csv_table.h"
#include "coordinator/cli/numeral.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { SEEN_POINT = 1, SEEN_COMMA = 2 };

static char only_mark(unsigned seen) {
    return seen == SEEN_POINT ? '.' : seen == SEEN_COMMA ? ',' : 0;
}

bool csv_settle_decimal_mark(csv_t *self, const char *decimal, failure_t *why) {
    if (decimal) {
        self->decimal_given = true;
        self->decimal_mark = strcmp(decimal, "point") == 0 ? '.' : strcmp(decimal, "comma") == 0 ? ',' : 0;
        return self->decimal_mark || failure_set(why, "--decimal is point or comma, not '%s'", decimal);
    }
    unsigned in_file = 0;
    for (size_t column = 0; column < self->column_count; column++) {
        unsigned in_column = 0;
        for (size_t row = 0; self->columns[column].is_quantity && row < self->row_count; row++) {
            char mark = numeral_decimal_mark(csv_text(self, row, column));
            in_column |= mark == '.' ? SEEN_POINT : mark == ',' ? SEEN_COMMA : 0;
        }
        self->places[column].decimal_mark = only_mark(in_column);
        in_file |= in_column;
    }
    self->decimal_mark = only_mark(in_file);
    return true;
}

/* The cell's decimal mark, or 0 if nothing tells. 1,234 and 1.234 follow their column; or else the rest
 * of the file, where commas between cells suggest decimal points. That weaker sign is not trusted to
 * make a count fractional, nor by the delimiter alone to multiply a measure by a thousand. */
static char resolve_mark(const csv_t *self, const char *cell, size_t column) {
    if (self->decimal_given)
        return self->decimal_mark;
    char own = numeral_decimal_mark(cell), written = cell[strcspn(cell, ".,")];
    if (own != NUMERAL_UNCLEAR)
        return own ? own : '.';
    if (self->places[column].decimal_mark)
        return self->places[column].decimal_mark;
    char likely = self->decimal_mark ? self->decimal_mark : self->delimiter == ',' ? '.' : 0;
    bool is_trusted = self->columns[column].kind == QUANTITY_COUNT ? written != likely
                                                                   : self->decimal_mark || written == likely;
    return is_trusted ? likely : 0;
}

/* h:mm:ss; or h:mm and m:ss, where the header says which. */
static bool read_clock(const char *cell, const char *unit, double *value, failure_t *why) {
    double parts[3];
    size_t count = 0;
    const char *at = cell;
    for (bool more = true; more && count < 3; at += more) {
        size_t digits = strspn(at, "0123456789");
        parts[count++] = strtod(at, NULL);
        if (digits == 0 || digits > 9 || (count > 1 && (digits != 2 || parts[count - 1] >= 60)))
            return failure_set(why, "'%.40s' is not a time such as 1:30:00", cell);
        at += digits;
        if (*at == '.' && count > 1)
            at += 1 + strspn(at + 1, "0123456789");
        more = *at == ':' && count < 3;
    }
    if (*at || count < 2)
        return failure_set(why, "'%.40s' is not a time such as 1:30:00", cell);
    bool has_hours = count == 3 || strcasecmp(unit, "h:mm") == 0 || strcasecmp(unit, "hh:mm") == 0;
    if (!has_hours && strcasecmp(unit, "m:ss") != 0 && strcasecmp(unit, "mm:ss") != 0)
        return failure_set(
            why, "'%.40s' could be h:mm or m:ss; write h:mm:ss, or put (h:mm) or (m:ss) in the header", cell);
    *value = (parts[0] * 60 + parts[1]) * (has_hours ? 60 : 1) + (count == 3 ? parts[2] : 0);
    return true;
}

static bool read_plain(text_t *plain, const char *unit, quantity_kind_t kind, double *value, failure_t *why) {
    bool takes_unit = kind != QUANTITY_COUNT && kind != QUANTITY_NUMBER &&
                      strspn(plain->data, "0123456789.eE+-") == plain->length;
    if (takes_unit)
        text_add(plain, unit);
    if (quantity_parse(plain->data, kind, value, why))
        return true;
    return takes_unit && !*unit
               ? failure_set(why, "%s; or put the unit in the header, in brackets", why->text)
               : false;
}

static bool read_cell(const csv_t *self, size_t row, size_t column, quantity_kind_t kind, double *value,
                      failure_t *why) {
    const char *cell = csv_text(self, row, column), *unit = csv_unit(self, column);
    if (!*cell)
        return failure_set(why, "the cell is empty");
    if (kind == QUANTITY_SECONDS && strchr(cell, ':'))
        return read_clock(cell, unit, value, why);
    char mark = resolve_mark(self, cell, column);
    if (!mark)
        return failure_set(
            why,
            "the mark in '%.40s' could part decimals or thousands; give --decimal point or --decimal comma",
            cell);
    text_t plain = {0};
    bool good = numeral_add_plain(&plain, cell, mark)
                    ? read_plain(&plain, unit, kind, value, why)
                    : failure_set(why, "'%.40s' is not a number with '%c' as its decimal mark", cell, mark);
    text_free(&plain);
    return good;
}

bool csv_quantity(const csv_t *self, size_t row, size_t column, quantity_kind_t kind, double *value,
                  failure_t *why) {
    const char *names = self->columns[column].names;
    failure_t cause;
    return read_cell(self, row, column, kind, value, &cause) ||
           failure_set(why, "line %zu: %.*s: %s", csv_line(self, row), (int)strcspn(names, "|"), names,
                       cause.text);
}
