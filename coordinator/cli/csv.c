#include "coordinator/cli/csv.h"

#include "common/base/files.h"
#include "common/base/memory.h"
#include "common/config/encoding.h"
#include "coordinator/cli/csv_table.h"
#include "coordinator/cli/numeral.h"

#include <ctype.h>
#include <string.h>

enum { LARGEST_FILE_BYTES = 1 << 30, LAST_HEADER_LINE = 100 };

typedef struct {
    const char *at;
    size_t line; /* of `at` */
    char delimiter;
    /* The record read last. */
    size_t record_line;
    text_t text;
    size_t *starts, count;
    bool is_broken; /* by a quote that does not close where its cell ends */
} scanner_t;

static const char *field_of(const scanner_t *self, size_t index) {
    return index < self->count ? self->text.data + self->starts[index] : "";
}

static void skip_spaces(scanner_t *self) {
    while (*self->at != self->delimiter && *self->at != '\n' && numeral_space_length(self->at))
        self->at += numeral_space_length(self->at);
}

/* From an opening quote to just past the closing one, if there is one. */
static bool scan_to_quote(scanner_t *self) {
    for (self->at++; *self->at; self->at++) {
        if (*self->at == '"' && *++self->at != '"')
            return true;
        self->line += *self->at == '\n';
        text_add_bytes(&self->text, self->at, 1);
    }
    return false;
}

static void scan_quoted(scanner_t *self) {
    self->is_broken |= !scan_to_quote(self);
    skip_spaces(self);
    self->is_broken |= *self->at && *self->at != self->delimiter && *self->at != '\n';
}

/* Narrows the field that was just added to what lies between its outer spaces. */
static void trim_field(scanner_t *self, size_t *start) {
    text_add(&self->text, "");
    char *data = self->text.data;
    while (numeral_space_length(data + *start))
        *start += numeral_space_length(data + *start);
    size_t end = *start;
    for (size_t at = end; data[at];) {
        size_t space = numeral_space_length(data + at);
        at += MAX(space, 1);
        end = space ? end : at;
    }
    self->text.length = end;
    text_add_bytes(&self->text, "", 1);
}

static bool scan_record(scanner_t *self) {
    if (!*self->at)
        return false;
    self->record_line = self->line++;
    self->text.length = self->count = 0;
    self->is_broken = false;
    for (char ending = self->delimiter; ending == self->delimiter; self->at += ending != 0) {
        size_t *start = APPEND(self->starts, self->count);
        *start = self->text.length;
        skip_spaces(self);
        self->at += string_starts_with(self->at, "=\""); /* how a spreadsheet keeps a cell as text */
        if (*self->at == '"')
            scan_quoted(self);
        size_t length = strcspn(self->at, (char[]){self->delimiter, '\n', 0});
        text_add_bytes(&self->text, self->at, length);
        trim_field(self, start);
        self->at += length;
        ending = *self->at;
    }
    return true;
}

/* What follows `name` at the start of `heading`, or NULL. Case and the style of gaps do not count. */
static const char *after_name(const char *heading, const char *name) {
    for (; *name && *name != '|'; name++) {
        if (*name == ' ')
            heading += strspn(heading, " _-\n");
        else if (tolower((unsigned char)*heading++) != *name)
            return NULL;
    }
    return heading;
}

/* The unit in "Length (min)", "length_min", "Length in min" or "Views/day", or NULL if `rest` is the
 * rest of some other name. Whatever stands in brackets is kept, to be refused later if it is no unit. */
static char *unit_after_name(const char *rest, const csv_column_t *column) {
    rest += strspn(rest, " _-:*\n");
    static const char wide_open[] = "\uff08", wide_close[] = "\uff09"; /* East Asian keyboards' brackets */
    bool is_wide = strncmp(rest, wide_open, strlen(wide_open)) == 0;
    bool in_brackets = is_wide || *rest == '(' || *rest == '[';
    rest += is_wide ? strlen(wide_open) : in_brackets;
    if (after_name(rest, "in") && (rest[2] == ' ' || rest[2] == '_'))
        rest += 3;
    char *unit = string_format("%.*s", (int)MIN(40, strcspn(rest, ")]")), rest);
    char *end = strstr(unit, wide_close);
    if (end)
        *end = 0;
    for (char *at = unit; *at; at++) {
        if (*at == '_')
            *at = ' ';
        else if (column->kind == QUANTITY_BYTES) /* "Size (Gb)" is a heading's capital, not gigabits */
            *at = (char)tolower((unsigned char)*at);
    }
    char *probe = string_format("1%s", unit);
    double value;
    bool is_unit = column->is_quantity && !isdigit((unsigned char)*unit) &&
                   (quantity_parse(probe, column->kind, &value, NULL) ||
                    quantity_parse(probe, QUANTITY_PER_S, &value, NULL));
    free(probe);
    if (!*unit || in_brackets || is_unit)
        return unit;
    free(unit);
    return NULL;
}

/* The place in the column's names of the one that `heading` uses, from 1, or 0. */
static size_t match_heading(const char *heading, const csv_column_t *column, char **unit) {
    heading += strspn(heading, "# ");
    size_t rank = 1;
    for (const char *name = column->names; *name; rank++) {
        const char *rest = after_name(heading, name);
        if (rest && (*unit = unit_after_name(rest, column)))
            return rank;
        name += strcspn(name, "|");
        name += *name == '|';
    }
    return 0;
}

/* Takes the field with the column's earliest name. Gives how many fields have that name. */
static size_t place_column(const scanner_t *header, const csv_column_t *column, csv_place_t *place) {
    size_t best_rank = SIZE_MAX, found = 0;
    free(place->unit);
    *place = (csv_place_t){0};
    for (size_t i = 0; i < header->count; i++) {
        char *unit = NULL;
        size_t rank = match_heading(field_of(header, i), column, &unit);
        if (rank > 0 && rank < best_rank) {
            free(place->unit);
            *place = (csv_place_t){.field = i + 1, .unit = string_copy(unit)};
            best_rank = rank;
            found = 0;
        }
        found += rank == best_rank;
        free(unit);
    }
    return found;
}

/* Tries the record as the header. Gives the columns found; `why` is set unless it will do. */
static size_t place_columns(csv_t *self, const scanner_t *header, bool *will_do, failure_t *why) {
    size_t placed = 0;
    *will_do = true;
    for (size_t i = 0; i < self->column_count; i++) {
        const csv_column_t *column = &self->columns[i];
        size_t found = place_column(header, column, &self->places[i]);
        placed += found > 0;
        if (*will_do && (found > 1 || (found == 0 && column->required)))
            *will_do =
                failure_set(why, "line %zu: the header has %s column named %.*s", header->record_line,
                            found ? "more than one" : "no", (int)strcspn(column->names, "|"), column->names);
    }
    return placed;
}

static void refuse_headless(const csv_t *self, failure_t *why) {
    text_t names = {0};
    for (size_t i = 0; i < self->column_count; i++)
        text_format(&names, "%s%.*s", i ? ", " : "", (int)strcspn(self->columns[i].names, "|"),
                    self->columns[i].names);
    failure_write(why, "there is no header row; it should name the columns %s", names.data);
    text_free(&names);
}

/* The header is the first line that names the most columns, under any delimiter. Leaves `scanner` on it. */
static bool find_header(csv_t *self, const char *text, scanner_t *scanner, failure_t *why) {
    const char *best_at = NULL;
    size_t best_placed = 0, best_line = 0;
    bool will_do;
    for (size_t line = 1; *text && line <= LAST_HEADER_LINE; line++) {
        for (const char *delimiter = ",;\t|"; *delimiter; delimiter++) {
            scanner->at = text;
            scanner->delimiter = *delimiter;
            size_t placed = scan_record(scanner) ? place_columns(self, scanner, &will_do, NULL) : 0;
            if (placed > best_placed) {
                best_placed = placed;
                best_at = text;
                best_line = line;
                self->delimiter = *delimiter;
            }
        }
        text += strcspn(text, "\n");
        text += *text == '\n';
    }
    if (!best_at) {
        refuse_headless(self, why);
        return false;
    }
    scanner->at = best_at;
    scanner->line = best_line;
    scanner->delimiter = self->delimiter;
    scan_record(scanner);
    place_columns(self, scanner, &will_do, why);
    return will_do;
}

/* The fields up to the last that is not empty. */
static size_t used_fields(const scanner_t *scanner) {
    size_t count = scanner->count;
    while (count > 0 && !*field_of(scanner, count - 1))
        count--;
    return count;
}

static void keep_row(csv_t *self, const scanner_t *scanner, text_t *kept) {
    size_t cell_count = self->row_count * self->column_count;
    *APPEND(self->lines, self->row_count) = scanner->record_line;
    for (size_t i = 0; i < self->column_count; i++) {
        const char *field = self->places[i].field ? field_of(scanner, self->places[i].field - 1) : "";
        *APPEND(self->cells, cell_count) = kept->length;
        text_add_bytes(kept, field, strlen(field) + 1);
    }
}

static bool read_rows(csv_t *self, scanner_t *scanner, failure_t *why) {
    size_t width = used_fields(scanner), header_length = scanner->text.length;
    char *header = memory_copy(scanner->text.data, header_length);
    text_t kept = {0};
    bool good = true;
    while (good && scan_record(scanner)) {
        bool is_header =
            scanner->text.length == header_length && memcmp(scanner->text.data, header, header_length) == 0;
        if (scanner->is_broken)
            good = failure_set(
                why, "line %zu: a quoted cell does not end in a quote; write a quote inside one as \"\"",
                scanner->record_line);
        else if (used_fields(scanner) > width)
            good = failure_set(
                why, "line %zu: %zu cells under a header of %zu; put quotes around a cell that holds '%c'",
                scanner->record_line, used_fields(scanner), width, self->delimiter);
        else if (used_fields(scanner) > 0 && !is_header)
            keep_row(self, scanner, &kept);
    }
    free(header);
    self->text = text_take(&kept);
    return good;
}

static bool decode(const char *bytes, size_t size, const csv_options_t *options, text_t *text,
                   failure_t *why) {
    if (size >= 4 && (memcmp(bytes, "PK\3\4", 4) == 0 || memcmp(bytes, "\xd0\xcf\x11\xe0", 4) == 0))
        return failure_set(why, "this is a workbook; save the sheet as CSV");
    failure_t cause;
    if (encoding_to_utf8(bytes, size, options->encoding, text, &cause))
        return true;
    if (options->encoding)
        return failure_set(why, "%s", cause.text);
    text_free(text);
    return (options->any_code_page && encoding_to_utf8(bytes, size, "ISO-8859-1", text, NULL)) ||
           failure_set(why, "%s, or name its code page with --encoding", cause.text);
}

csv_t *csv_parse(const void *bytes, size_t size, const csv_column_t *columns, size_t column_count,
                 const csv_options_t *options, failure_t *why) {
    csv_options_t given = options ? *options : (csv_options_t){0};
    csv_t *self = NEW(csv_t);
    *self = (csv_t){
        .columns = columns, .column_count = column_count, .places = NEW_ARRAY(csv_place_t, column_count)};
    text_t text = {0};
    scanner_t scanner = {0};
    bool good = decode(bytes, size, &given, &text, why) &&
                (text.length > 0 || failure_set(why, "the file is empty")) &&
                find_header(self, text.data, &scanner, why) && read_rows(self, &scanner, why) &&
                csv_settle_decimal_mark(self, given.decimal, why);
    text_free(&text);
    text_free(&scanner.text);
    free(scanner.starts);
    if (good)
        return self;
    csv_free(self);
    return NULL;
}

csv_t *csv_load(const char *path, const csv_column_t *columns, size_t column_count,
                const csv_options_t *options, failure_t *why) {
    text_t bytes = {0};
    csv_t *self = NULL;
    if (files_read(path, LARGEST_FILE_BYTES, &bytes, why))
        self = csv_parse(bytes.data ? bytes.data : "", bytes.length, columns, column_count, options, why);
    text_free(&bytes);
    return self;
}

void csv_free(csv_t *self) {
    if (!self)
        return;
    for (size_t i = 0; i < self->column_count; i++)
        free(self->places[i].unit);
    free(self->places);
    free(self->text);
    free(self->cells);
    free(self->lines);
    free(self);
}

size_t csv_row_count(const csv_t *self) {
    return self->row_count;
}

size_t csv_line(const csv_t *self, size_t row) {
    return self->lines[row];
}

bool csv_has_column(const csv_t *self, size_t column) {
    return self->places[column].field != 0;
}

const char *csv_unit(const csv_t *self, size_t column) {
    return self->places[column].unit ? self->places[column].unit : "";
}

const char *csv_text(const csv_t *self, size_t row, size_t column) {
    return self->text + self->cells[row * self->column_count + column];
}
