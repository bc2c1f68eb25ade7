/* What the tests use of C99 that Wine exports but its <math.h> leaves out. */
double __cdecl erfc(double);
