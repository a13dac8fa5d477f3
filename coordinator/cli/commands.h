/* The commands of `coldreel`, one row each in main.c. Each gets its own name as argv[0] and gives an
 * exit status. */
#pragma once
