#include "core/detect/rounding.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace faultline {
namespace {

// In changes of value: a spell, and what it takes to prove its step.
constexpr int kSpell = 32;
constexpr int kProof = 8;
// Beyond this many digits, a value counts as not rounded.
constexpr int kMostDigits = 9;

double LeadingPlace(double value) {
  return std::pow(10, std::floor(std::log10(std::abs(value)) + 1e-9));
}

// Euclid's algorithm, to within a hundredth of the divisor.
double CommonDivisor(double a, double b) {
  for (int pass = 0; pass < 20 && b > 0; ++pass) {
    a = std::abs(std::remainder(a, b));
    if (a < 0.01 * b) return b;
    std::swap(a, b);
  }
  return b > 0 ? b : a;
}

}  // namespace

// Two levels are a switch, and no sign of a grid.
bool Rounding::Spell::proven() const {
  return changes >= kProof && highest - lowest > 2.5 * divisor;
}

double Rounding::Spell::Step(double value) const {
  if (digits == 0) return 0;
  const double significant = value == 0 ? 0 : LeadingPlace(value) * std::pow(10, 1 - digits);
  const double decimal = std::max(multiple * place, significant);
  return proven() ? std::max(decimal, divisor) : std::min(decimal, 1.0);
}

void Rounding::Take(double value) {
  if (value == value_) return;
  if (now_.changes == kSpell) last_ = std::exchange(now_, {});
  if (const double change = std::abs(value - std::exchange(value_, value)); change > 0) {
    now_.divisor = CommonDivisor(change, now_.divisor);
    ++now_.changes;
  }
  now_.lowest = std::min(now_.lowest, value);
  now_.highest = std::max(now_.highest, value);
  if (std::abs(value) < 1e-200) return;
  double place = LeadingPlace(value);
  int digits = 1;
  // The slack lets in a decimal that has passed through single precision.
  for (; digits < kMostDigits && std::abs(std::remainder(value, place)) > 1e-7 * std::abs(value);
       ++digits)
    place /= 10;
  now_.digits = std::max(now_.digits, digits);
  if (place < now_.place / 2) {
    now_.multiple = place < now_.place / 20 ? 100 : std::gcd(10 * now_.multiple, 100);
    now_.place = place;
  }
  const double units = std::fmod(std::min(std::abs(value) / now_.place, 1e18), 100);
  now_.multiple = std::gcd(now_.multiple, static_cast<int>(std::lround(units)));
}

double Rounding::step() const {
  const double now = now_.Step(value_);
  if (last_.digits == 0 || now_.proven()) return now;
  // The new spell can only show, so far, that the values have become finer.
  const double last = last_.Step(value_);
  return now_.digits > last_.digits && now_.place < last_.place ? std::min(now, last) : last;
}

void Rounding::Transfer(Archive& archive) {
  archive.Transfer(value_);
  for (Spell* spell : {&now_, &last_}) {
    archive.Transfer(spell->changes, 0, kSpell);
    archive.Transfer(spell->digits, 0, kMostDigits);
    archive.Transfer(spell->multiple, 1, 100);
    for (double* number : {&spell->place, &spell->divisor, &spell->lowest, &spell->highest})
      archive.Transfer(*number);
  }
}

}  // namespace faultline
