/* The Poisson distribution, accurate and quick for any mean. Counts are whole numbers. */
#pragma once

double poisson_exactly(double count, double mean);
double poisson_at_least(double count, double mean);

/* The chance of at least one event, exact for a tiny mean too. */
double poisson_any(double mean);
