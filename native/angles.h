/* atan2 for four values at once, which is several times as fast as four calls of atan2f. */
#ifndef ANGLES_H
#define ANGLES_H

#include "lanes.h"

/* In radians from -pi to pi, within 3e-7. The angle of (0, 0) is 0. */
static inline quad angles_of(quad re, quad im)
{
    const float tan_eighth_pi = 0.41421356f, quarter_pi = (float)(PI / 4);
    quad x = (quad)((quad_mask)re & INT32_MAX), y = (quad)((quad_mask)im & INT32_MAX);
    quad_mask is_steep = y > x;
    quad small = choose(is_steep, x, y), large = choose(is_steep, y, x);
    /* Turned back by 45 degrees where that leaves less, the tangent is small enough for the
     * arctangent's Taylor series. */
    quad_mask is_turned = small > large * tan_eighth_pi;
    quad tangent = choose(is_turned, small - large, small) /
                   choose(is_turned, small + large, choose(large == 0, large + 1, large));
    quad square = tangent * tangent, series = {0};
#pragma GCC unroll 8
    for (int power = 17; power > 1; power -= 2)
        series = (1 / (float)power - series) * square;
    quad angle = tangent - tangent * series;
    angle = choose(is_turned, angle + quarter_pi, angle);
    angle = choose(is_steep, 2 * quarter_pi - angle, angle);
    angle = choose(re < 0, 4 * quarter_pi - angle, angle);
    return choose(im < 0, -angle, angle);
}

#endif
