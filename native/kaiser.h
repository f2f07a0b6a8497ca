/* The Kaiser window, which shapes both the resampler and the synchronising filter. */
#ifndef KAISER_H
#define KAISER_H

/* Not normalised; x runs from -1 to 1. */
double kaiser_window(double beta, double x);
/* Its transform relative to DC, within the main lobe, at `cycles` per window length. */
double kaiser_gain(double beta, double cycles);

#endif
