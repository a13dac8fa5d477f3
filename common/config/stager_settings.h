/* From the cluster file to the settings of a repository's stager. */
#pragma once

#include "common/config/config.h"

/* A library that is read directly gets settings too, so that numbers agree with the cluster file's. */
stager_library_settings_t config_library_settings(const library_config_t *library);

/* Fills `libraries`, which has room for each of the repository's, and points the settings at it. */
stager_settings_t config_stager_settings(const config_t *self, const node_config_t *repository,
                                         stager_library_settings_t *libraries);
