/* Numbers as spreadsheets write them in different countries: 1,234.5 or 1.234,5 or 1 234,5. Each
 * function reads the number at the start of `text`; a unit may follow it. */
#pragma once

#include "common/base/text.h"

enum { NUMERAL_NO_MARK = 0, NUMERAL_UNCLEAR = '?' };

/* The decimal mark that the number's writer uses: '.', ',', NUMERAL_NO_MARK for 12 or 1 234, or
 * NUMERAL_UNCLEAR for 1,234 and 1.234. */
char numeral_decimal_mark(const char *text);

/* Appends `text` with a decimal point and no grouping. False if its digits are grouped wrongly. */
bool numeral_add_plain(text_t *out, const char *text, char decimal_mark);

/* The bytes taken by a space at `text`, the no-break and thin ones included, or 0. */
size_t numeral_space_length(const char *text);
