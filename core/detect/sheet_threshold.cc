#include "core/detect/sheet_threshold.h"

#include <cmath>
#include <numbers>

#include "core/math/distributions.h"

namespace faultline {
namespace {

// A false alarm lasts until the information on its size has grown by this multiple. It would be 1
// if its support began at the threshold and fell smoothly; this is what simulated sheets show.
constexpr double kAlarmFading = 1.6;
constexpr double kLowestThreshold = 12, kHighestThreshold = 200;

// The boxes of one fault, width and age. Each number but the first two is a correlation with the
// nearest box in some direction.
struct BoxClass {
  double count = 0;     // In a scan.
  double duration = 0;  // Of its alarm, in scans.
  double position = 0, width = 0, onset = 0, fault = 0, time = 0;
};

// Per age: the product of the two over the scans up to it. The second began `earlier` scans before.
Vector RunningProduct(const SheetResponse& a, const SheetResponse& b, Index ages,
                      Index earlier = 0) {
  const Index from = std::max(a.from, b.from),
              rows = std::max<Index>(std::min(a.to, b.to) - from, 0);
  const Index settled = a.values.cols() - 1;
  Vector sums(ages);
  double product = 0, sum = 0;
  for (Index age = 0; age < ages; ++age) {
    if (age <= settled) {
      product = a.values.col(age)
                    .segment(from, rows)
                    .dot(b.values.col(std::min(age + earlier, settled)).segment(from, rows));
    }
    sums[age] = sum += product;
  }
  return sums;
}

class BoxCensus {
 public:
  BoxCensus(const SheetSignatures& signatures, const SheetGrid& grid, int width)
      : signatures_(signatures),
        grid_(grid),
        width_(width),
        ages_(grid.window()),
        own_(signatures.MakeResponse()),
        other_(own_) {}

  // Those in the middle of the sheet stand for all.
  void Add(int fault, int size, double count, std::vector<BoxClass>& classes) {
    const int first = (width_ - size) / 2, last = first + size - 1, step = std::max(size / 2, 1);
    signatures_.Respond({fault, first, last}, ages_, own_);
    information_ = RunningProduct(own_, own_, 2 * ages_);
    const Vector position = Likeness({fault, first - step, last - step});
    Vector width = Vector::Zero(ages_), twin = width;
    for (int shift = 0; size > 1 && shift <= 2; ++shift) {
      const int start = first + shift * (size - step) / 2;
      width = width.cwiseMax(Likeness({fault, start, start + step - 1}));
    }
    for (int other = 0; other < fault; ++other) {
      for (const int shift : {-1, 0, 1})
        twin = twin.cwiseMax(Likeness({other, first + shift, last + shift}));
    }
    const double steady = own_.At(signatures_.settled_age()).squaredNorm();
    Vector overlap;
    for (Index age = 0, spacing = 0; age < ages_; ++age) {
      if (std::exchange(spacing, grid_.Spacing(age)) != spacing)
        overlap = RunningProduct(own_, own_, ages_, spacing);
      const double information = information_[age];
      if (!(information > 0)) continue;
      const double wanted = (1 + kAlarmFading) * information;
      const auto later = std::lower_bound(information_.begin() + age, information_.end(), wanted);
      double fading = static_cast<double>(later - information_.begin() - age);
      if (later == information_.end())
        fading += std::min((wanted - information_[2 * ages_ - 1]) / steady, 100.0 * grid_.window());
      classes.push_back(
          {.count = count / static_cast<double>(spacing),
           .duration = fading + kSheetLinger,
           .position = position[age],
           .width = width[age],
           .onset = std::abs(overlap[age]) / std::sqrt(information * information_[age + spacing]),
           .fault = twin[age],
           .time = age == 0 ? 0 : std::sqrt(information_[age - 1] / information)});
    }
  }

 private:
  Vector Likeness(const SheetBox& box) {
    if (box.first < 0 || box.last >= width_) return Vector::Zero(ages_);
    signatures_.Respond(box, ages_, other_);
    const Eigen::ArrayXd both =
        RunningProduct(other_, other_, ages_).cwiseProduct(information_.head(ages_));
    return (both > 0).select(RunningProduct(own_, other_, ages_).array().abs() / both.sqrt(), 0);
  }

  const SheetSignatures& signatures_;
  const SheetGrid& grid_;
  const int width_;
  const Index ages_;
  SheetResponse own_, other_;
  Vector information_;
};

// The chance that a normal variable is below `level`, given that one with this correlation is
// above.
double StandsAlone(double level, double correlation) {
  const double apart = std::max(1 - correlation, 0.0) / (1 + correlation);
  return std::erf(level * std::sqrt(apart / 2));
}

// The same for a step of a random walk, which crosses again and again: Siegmund's correction.
double CrossesFirst(double level, double correlation) {
  const double half = level * std::sqrt(std::max(1 - correlation, 0.0) / 2);
  const double below = (1 + std::erf(half / std::numbers::sqrt2)) / 2;
  const double density = std::exp(-half * half / 2) / std::sqrt(2 * std::numbers::pi);
  return 2 * half * (below - 0.5) / (half * below + density);
}

double ShareInAlarm(const std::vector<BoxClass>& classes, double threshold) {
  const double level = std::sqrt(threshold);
  double scans = 0;
  for (const BoxClass& boxes : classes) {
    scans += boxes.count * boxes.duration * CrossesFirst(level, boxes.time) *
             StandsAlone(level, boxes.position) * StandsAlone(level, boxes.width) *
             StandsAlone(level, boxes.onset) * StandsAlone(level, boxes.fault);
  }
  return -std::expm1(-2 * NormalTail(level) * scans);
}

}  // namespace

double SheetThreshold(const SheetSignatures& signatures, const SheetGrid& grid, int width,
                      double false_alarm_rate) {
  std::vector<BoxClass> classes;
  BoxCensus census(signatures, grid, width);
  const std::vector<SheetGrid::Stretch>& stretches = grid.stretches();
  for (size_t i = 0, count = 1; i < stretches.size(); ++i, ++count) {
    const int size = stretches[i].last - stretches[i].first + 1;
    // Each width's stretches end at the far edge.
    if (stretches[i].last < width - 1) continue;
    for (int fault = 0; fault < signatures.faults(); ++fault)
      census.Add(fault, size, static_cast<double>(count), classes);
    count = 0;
  }
  double low = kLowestThreshold, high = kHighestThreshold;
  while (high - low > 0.01) {
    const double middle = (low + high) / 2;
    (ShareInAlarm(classes, middle) > false_alarm_rate ? low : high) = middle;
  }
  return high;
}

}  // namespace faultline
