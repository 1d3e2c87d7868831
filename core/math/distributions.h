// Upper tails of distributions.
#pragma once

namespace faultline {

// P(Z > z).
double NormalTail(double z);

// The z with P(Z > z) = probability, for a probability strictly between 0 and 1.
double NormalTailQuantile(double probability);

// The same for a gamma variable with this shape and the scale 1.
double GammaTailQuantile(double shape, double probability);

// What a chi-square variable exceeds about once in 10,000 times, by Wilson and Hilferty's
// approximation. It is cheap enough for each frame.
double ChiSquareBound(double freedom);

}  // namespace faultline
