/* Why viewers of a title are being kept waiting, for the player page. From any thread. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

typedef struct notices notices_t;

notices_t *notices_open(void);
void notices_close(notices_t **self);

void notices_post(notices_t *self, const char *title_id, double ready_in_s, const char *reason);
void notices_remove(notices_t *self, const char *title_id);
bool notices_read(notices_t *self, const char *title_id, double *ready_in_s, char *reason,
                  size_t reason_size);
