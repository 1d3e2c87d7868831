// The standard normal distribution's upper tail, accurate far out.
#pragma once

namespace faultline {

// P(Z > z).
double NormalTail(double z);

// The z with P(Z > z) = probability, for a probability strictly between 0 and 1.
double NormalTailQuantile(double probability);

}  // namespace faultline
