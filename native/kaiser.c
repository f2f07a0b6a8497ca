#include "kaiser.h"

#include <math.h>

#include "lanes.h"

double kaiser_window(double beta, double x)
{
    /* The series of the Bessel function I0. */
    double quarter_square = beta * beta * (1 - x * x) / 4, term = 1, sum = 1;
    for (int k = 1; k < 50; k++) {
        term *= quarter_square / (k * k);
        sum += term;
    }
    return sum;
}

double kaiser_gain(double beta, double cycles)
{
    double root = sqrt(beta * beta - PI * PI * cycles * cycles);
    return sinh(root) / root * beta / sinh(beta);
}
