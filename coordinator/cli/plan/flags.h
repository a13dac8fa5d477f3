/* Every flag that a subject of `coldreel plan` may take, and the values that one run has. */
#pragma once

#include "common/base/result.h"
#include "common/config/quantity.h"

#include <stddef.h>

typedef enum {
    FLAG_NONE,
    FLAG_RATE,
    FLAG_TITLES,
    FLAG_POPULARITY,
    FLAG_LENGTH,
    FLAG_SIZE,
    FLAG_BITRATE,
    FLAG_DEMAND,
    FLAG_PERIOD,
    FLAG_ENCODING,
    FLAG_DECIMAL,
    FLAG_DELAY,
    FLAG_MISS_DELAY,
    FLAG_LATE,
    FLAG_SPARE,
    FLAG_DRIVES,
    FLAG_DRIVE_RATE,
    FLAG_EXCHANGE,
    FLAG_ARM_TIME,
    FLAG_STAGING,
    FLAG_QUEUE,
    FLAG_OVERFLOW,
    FLAG_DISK,
    FLAG_LIBRARIES,
    FLAG_LIBRARY_SHARES,
    FLAG_EDGES,
    FLAG_EDGE_SHARES,
    FLAG_OUTAGE,
    FLAG_GAMMA,
    FLAG_CHANNEL_PRICE,
    FLAG_TRANSFER_GB,
    FLAG_RELAY_GB,
    FLAG_STORAGE_GB_MONTH,
    FLAG_WAIT,
    FLAG_SCHEME,
    FLAG_WINDOW,
    FLAG_MAX_WINDOW,
    FLAG_BATCH,
    FLAG_RENEGING,
    FLAG_PATIENCE,
    FLAG_MIN_PATIENCE,
    FLAG_BREAK_EVEN,
    FLAG_SLOTS,
    FLAG_LATENCY,
    FLAG_READ_RATE,
    FLAG_BLOCK,
    FLAG_DISKS,
    FLAG_STREAMS,
    FLAG_BUFFER,
    FLAG_ACCESS,
    FLAG_DISK_RATE,
    FLAG_STRIPE,
    FLAG_LINK,
    FLAG_COUNT,
} flag_t;

typedef struct {
    const char *name, *help;
    const char *words; /* the placeholder of a flag that takes words; NULL for a quantity */
    quantity_kind_t kind;
    bool may_be_zero;
    double most; /* 0 for the limit of its kind */
} flag_info_t;

extern const flag_info_t flag_infos[FLAG_COUNT];

const char *flag_placeholder(flag_t flag);

/* A quantity within the flag's limits. `why` names the flag. */
bool flag_parse(flag_t flag, const char *text, double *value, failure_t *why);

typedef struct demand demand_t;

typedef struct {
    const char *text[FLAG_COUNT]; /* as given, or the default, or NULL */
    double value[FLAG_COUNT];     /* of a quantity; 0 when it has no text */
    bool given[FLAG_COUNT];       /* by the user */
    demand_t *demand;             /* the file that --demand names, or NULL */
} inputs_t;

/* The place of the flag's word among `words`, where '-' and '_' are the same. */
bool inputs_choice(const inputs_t *self, flag_t flag, const char *const *words, size_t count, size_t *choice,
                   failure_t *why);

bool inputs_need(const inputs_t *self, flag_t flag, failure_t *why);
bool inputs_not_both(const inputs_t *self, flag_t one, flag_t other, failure_t *why);
