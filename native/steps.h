/* The step detector's input. */
#ifndef STEPS_H
#define STEPS_H

#include "pocmeter.h"
#include "window.h"

void steps_add_window(struct pm_steps *steps, const struct window *window);

#endif
