/* Titles and versions to and from their wire form, which is also how catalogues store them. */
#pragma once

#include "common/base/blob.h"
#include "common/title/title.h"
#include "proto/catalogue.pb-c.h"

/* `record` borrows from the title; give it to title_record_clear afterwards. */
void title_to_record(const title_t *self, Coldreel__TitleRecord *record);
void title_record_clear(Coldreel__TitleRecord *record);

/* NULL unless the record is consistent: a peer may have sent anything. */
title_t *title_from_record(const Coldreel__TitleRecord *record);

blob_t *title_pack(const title_t *self);
title_t *title_unpack(const void *data, size_t size);

ProtobufCBinaryData version_to_wire(const version_t *self); /* borrows */
bool version_from_wire(version_t *self, ProtobufCBinaryData bytes);
