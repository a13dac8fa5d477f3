/* Media types, by the end of a file's name in any case. Pure functions. */
#pragma once

/* For a file of a library: never a type that a browser would run. application/octet-stream if unknown. */
const char *http_media_type(const char *name);

/* For a file of our own pages: HTML, style sheets, scripts and SVG as well. */
const char *http_page_media_type(const char *name);
