/* A repository's live channels, by id. It answers edges that join and leave them. For the main thread. */
#pragma once

#include "repository/channels/channel.h"

typedef struct channels channels_t;

channels_t *channels_open(node_t *node, stage_t *stage);
void channels_close(channels_t **self); /* before the stage */

uint64_t channels_start(channels_t *self, title_t *title, double end_s);

/* These take the id of a channel that may be over. An end of 0 aborts it. */
void channels_set_end(channels_t *self, uint64_t id, double end_s);
void channels_invite(channels_t *self, Coldreel__Channel *description); /* which has the id */
