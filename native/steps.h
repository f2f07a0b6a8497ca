/* The step detector's input. */
#ifndef STEPS_H
#define STEPS_H

#include "steps_api.h"
#include "window.h"

void steps_add_window(struct pm_steps *steps, const struct window *window);

#endif
