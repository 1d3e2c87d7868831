#include "core/detect/glr_threshold.h"

#include <algorithm>
#include <cmath>

#include "core/math/distributions.h"
#include "core/math/in_place.h"
#include "core/math/random.h"

namespace faultline {
namespace {

constexpr double kAim = 0.6;

// Plays out false alarms along one direction at a time.
class Rehearsal {
 public:
  explicit Rehearsal(const SignatureTable& table)
      : table_(table),
        window_(table.window),
        noise_(table.Df.rows(), 3 * window_),
        scores_(window_),
        weights_(window_) {}

  // Frames of alarm per hypothesis above the threshold, given that this one is.
  double Play(Index hypothesis, double threshold) {
    const Index direction = hypothesis % table_.directions();
    const Index age = hypothesis / table_.directions();
    const Matrix& trace = table_.traces[direction];
    const Index lead = window_ / 2;
    const Index frames = lead + age + 1 + window_;
    random_.FillNormal(noise_.leftCols(frames));
    auto forced = noise_.middleCols(lead, age + 1);
    const double norm = std::sqrt(table_.information[hypothesis]);
    const double z = NormalTailQuantile(random_.Uniform() * NormalTail(std::sqrt(threshold)));
    forced += (z - Score(direction, forced) / norm) / norm * trace.topRows(age + 1).transpose();

    // Directions that are above the threshold together share one alarm.
    double sharing = 1;
    for (Index other = 0; other < table_.directions(); ++other) {
      const double score = Score(other, forced);
      if (other != direction && score * score * Weight(age, other) > threshold) ++sharing;
    }

    for (Index a = 0; a < window_; ++a) weights_[a] = Weight(a, direction);
    scores_.setZero();
    Alarm alarm;
    double above = 0;
    double in_alarm = 0;
    for (Index frame = 0; frame < frames; ++frame) {
      std::copy_backward(scores_.begin(), scores_.end() - 1, scores_.end());
      scores_[0] = 0;
      const Index begun = std::min(frame + 1, window_);
      AddProduct(trace.topRows(begun), noise_.col(frame), scores_.head(begun));
      if (alarm.open) {
        const auto signature = trace.row(++alarm.age);
        alarm.Extend(signature.dot(noise_.col(frame)), signature.squaredNorm());
      }
      const auto statistics = scores_.array().square() * weights_.array();
      if (statistics.maxCoeff() > threshold) {
        above += static_cast<double>((statistics > threshold).count());
        Index best = 0;
        if (statistics.maxCoeff(&best) > alarm.statistic())
          alarm = {true, best, scores_[best], 1 / weights_[best]};
      }
      alarm.open = alarm.statistic() >= HoldLevel(threshold, alarm.age, table_.window);
      in_alarm += alarm.open ? 1 : 0;
    }
    return (in_alarm + Outlive(alarm, trace, threshold)) / (std::max(above, 1.0) * sharing);
  }

 private:
  struct Alarm {
    bool open = false;
    Index age = 0;
    double score = 0;
    double information = 1;

    double statistic() const { return open ? score * score / information : 0; }
    void Extend(double more_score, double more_information) {
      score += more_score;
      information += more_information;
    }
  };

  double Weight(Index age, Index direction) const {
    return table_.weights[age * table_.directions() + direction];
  }

  double Score(Index direction, ConstMatrixRef noise) const {
    return table_.traces[direction].topRows(noise.cols()).transpose().cwiseProduct(noise).sum();
  }

  // How much longer an alarm lasts, in strides that grow with its age.
  double Outlive(Alarm alarm, const Matrix& trace, double threshold) {
    const Index from = alarm.age;
    while (alarm.open && alarm.age < 1000 * window_) {
      const Index stride = 1 + alarm.age / 16;
      alarm.age += stride;
      const double energy = static_cast<double>(stride) *
                            trace.row(std::min(alarm.age, trace.rows() - 1)).squaredNorm();
      alarm.Extend(std::sqrt(energy) * random_.Normal(), energy);
      alarm.open = alarm.statistic() >= HoldLevel(threshold, alarm.age, table_.window);
    }
    return static_cast<double>(alarm.age - from);
  }

  const SignatureTable& table_;
  const Index window_;
  Random random_{1};
  Matrix noise_;
  Vector scores_, weights_;
};

}  // namespace

double HoldLevel(double threshold, int64_t age, int window) {
  const double maturity = static_cast<double>(age) / (4.0 * window);
  // Past maturity, a false alarm survives to a given age with a chance of 1 / maturity^2.
  return maturity <= 1 ? threshold * (1 + 2 * maturity) / 3 : threshold + 4 * std::log(maturity);
}

double CalibrateThreshold(const SignatureTable& table, double false_alarm_rate) {
  std::vector<Index> visible;
  for (Index row = 0; row < table.hypotheses(); ++row) {
    if (table.weights[row] > 0) visible.push_back(row);
  }
  const auto count = static_cast<double>(visible.size());
  const auto threshold_for = [&](double frames_per_hypothesis) {
    const double tail =
        kAim * false_alarm_rate / (2 * std::max(count * frames_per_hypothesis, 1.0));
    return std::pow(NormalTailQuantile(tail), 2);
  };
  double threshold = threshold_for(1);
  if (visible.empty()) return threshold;

  // The factor changes slowly with the threshold, so a rough pass and a fine one are enough.
  Rehearsal rehearsal(table);
  const double cost = std::pow(table.window, 2) * static_cast<double>(table.Df.rows() + 2);
  const int fine = static_cast<int>(std::clamp(2e8 / cost, 128.0, 512.0));
  for (const int samples : {fine / 8, fine}) {
    double sum = 0;
    for (int sample = 0; sample < samples; ++sample) {
      // Steps of the golden ratio cover both ages and directions evenly.
      const double position = std::fmod((sample + 0.5) * 0.6180339887498949, 1);
      sum += rehearsal.Play(visible[static_cast<size_t>(position * count)], threshold);
    }
    threshold = threshold_for(sum / samples);
  }
  // Rounded, so that machines whose last digits differ agree.
  return std::round(threshold * 100) / 100;
}

}  // namespace faultline
