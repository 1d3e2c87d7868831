#include "core/learn/calibration.h"

#include <algorithm>
#include <cmath>

#include "core/detect/fading_tests.h"
#include "core/learn/moments.h"
#include "core/math/distributions.h"

namespace faultline {
namespace {

// In standard errors of a test's variance. A plant that drifts changes its spreads too.
constexpr double kMargin = 1;
constexpr double kUnsettledMargin = 4;
// In deviations of the folds' means.
constexpr double kWander = 3;
constexpr Index kMostPeaks = 500;

// A test's squares, in units in which white Gaussian innovations give them the mean 1.
struct TestShape {
  double unit, freedom, window;
  bool spread;
};

struct TestSample {
  double mean, variance, peak;
};

// Without the `dropped` largest values, which are cut back to the next.
TestSample Summarize(std::vector<float>& squares, Index dropped) {
  const auto cut = squares.end() - 1 - dropped;
  std::nth_element(squares.begin(), cut, squares.end());
  const auto kept =
      Eigen::Map<Eigen::ArrayXf>(squares.data(), std::ssize(squares)).min(*cut).cast<double>();
  const double mean = kept.mean();
  return {mean, (kept - mean).square().mean(), *cut};
}

// A fading sum of squares is 4/3 as skewed as a gamma variable with its mean and variance.
double Quantile(const TestShape& test, const TestSample& sample, double tail) {
  const double mean = std::max(sample.mean, 1.0);
  const double variance = std::max(sample.variance, 2 * mean * mean / test.freedom);
  const double shape = mean * mean / variance * (test.spread && test.window > 1 ? 9.0 / 16 : 1);
  return mean + std::sqrt(variance / shape) * (GammaTailQuantile(shape, tail) - shape);
}

class Calibrator {
 public:
  Calibrator(const HeldOut& held_out, std::vector<int> windows, const Vector& drifts)
      : held_out_(held_out),
        windows_(std::move(windows)),
        spread_margin_(drifts.any() ? kUnsettledMargin : kMargin),
        drifts_(drifts),
        m_(held_out.scores.rows()),
        frames_(held_out.scores.cols()),
        squares_(frames_, (m_ + 1) * 2 * std::ssize(windows_)),
        fold_means_(2 * m_, kFolds) {
    FadingTests tests(m_, windows_);
    for (Index k = 0; k < frames_; ++k) {
      tests.Take(held_out.scores.col(k), held_out.whitened.col(k));
      squares_.row(k) = tests.values().reshaped().cwiseAbs2().cwiseMin(1e30).cast<float>();
    }
    for (Index j = 0; j < squares_.cols(); ++j)
      squares_.col(j) /= static_cast<float>(ShapeOf(j).unit);
    for (Index fold = 0; fold < kFolds; ++fold) {
      const Fold span = FoldOf(frames_, fold);
      const auto scores = held_out.scores.middleCols(span.first, span.size).array();
      fold_means_.col(fold) << scores.isNaN().select(0, scores).rowwise().mean(),
          held_out.whitened.middleCols(span.first, span.size).rowwise().mean();
    }
  }

  // From all folds but one, or from all with kFolds. `ignored` is the share of frames that each
  // test may write off as flaws of the log.
  Matrix Limits(Index without, double rate, double ignored) const {
    const Fold gap = without < kFolds ? FoldOf(frames_, without) : Fold{0, 0};
    const auto count = static_cast<double>(frames_ - gap.size);
    const Vector wander = Wander(without);
    Matrix limits(m_ + 1, 2 * windows_.size());
    std::vector<float> squares;
    for (Index j = 0; j < squares_.cols(); ++j) {
      const auto all = squares_.col(j);
      squares.assign(all.begin(), all.begin() + gap.first);
      squares.insert(squares.end(), all.begin() + gap.first + gap.size, all.end());
      const TestSample sample = Summarize(squares, static_cast<Index>(ignored * count));
      const TestShape test = ShapeOf(j);
      const double fitted = Quantile(test, sample, TailOf(rate));
      const double measurable =
          Quantile(test, sample, TailOf(std::max(rate, FramesToMeasure(count))));
      const double limit = fitted * std::max(1.0, sample.peak / measurable);
      const double widened = 1 + (limit - 1) * (1 + (test.spread ? spread_margin_ : kMargin) *
                                                        std::sqrt(2 * test.window / count));
      const double size = std::sqrt(test.unit * std::max(widened, 1.0));
      const double offset = wander[j % (m_ + 1)];
      limits(j) = test.spread ? std::hypot(size, offset) : size + offset;
    }
    return limits;
  }

  // The share of frames in alarm, each fold judged by its own limits times `scale`.
  double AlarmRate(const std::vector<Matrix>& limits, double scale,
                   std::vector<double>* peaks = nullptr) const {
    FadingTests tests(m_, windows_);
    double alarmed = 0;
    for (Index fold = 0; fold < kFolds; ++fold) {
      const Fold span = FoldOf(frames_, fold);
      const Matrix scaled = scale * limits[fold];
      for (Index k = span.first; k < span.first + span.size; ++k) {
        tests.Take(held_out_.scores.col(k), held_out_.whitened.col(k));
        const double ratio = tests.Judge(scaled);
        alarmed += tests.alarmed() ? 1 : 0;
        if (peaks == nullptr) continue;
        double& peak = (*peaks)[k * std::ssize(*peaks) / frames_];
        peak = std::max(peak, ratio);
      }
    }
    return alarmed / static_cast<double>(frames_);
  }

  bool IsTextbook() const {
    const auto count = static_cast<double>(frames_);
    for (Index j = 0; j < squares_.cols(); ++j) {
      const TestShape test = ShapeOf(j);
      const double error = std::sqrt(2 * test.window / test.freedom / count);
      if (squares_.col(j).cast<double>().mean() > 1.05 + 5 * error ||
          squares_.col(j).maxCoeff() > 1.2 * Quantile(test, {}, TailOf(0.01 / count)))
        return false;
    }
    return true;
  }

 private:
  TestShape ShapeOf(Index test) const {
    const auto column = static_cast<size_t>(test / (m_ + 1));
    const double window = windows_[column % windows_.size()];
    const double outputs = test % (m_ + 1) == m_ ? static_cast<double>(m_) : 1;
    if (column < windows_.size()) return {1 / window, outputs, window, false};
    return {1, outputs * window, window, true};
  }

  double TailOf(double rate) const {
    return rate / static_cast<double>(squares_.cols() * FadingTests::kLeastAlarm);
  }

  // The lasting mean that is allowed for. Per output, and then for all together.
  Vector Wander(Index without) const {
    std::vector<Index> folds;
    for (Index fold = 0; fold < kFolds; ++fold) {
      if (fold != without) folds.push_back(fold);
    }
    const Matrix means = fold_means_(Eigen::all, folds);
    Vector variances = (means.colwise() - means.rowwise().mean()).rowwise().squaredNorm() /
                       static_cast<double>(folds.size() - 1);
    variances = kWander * kWander * variances + drifts_.replicate(2, 1);
    variances[m_] = variances.tail(m_).mean();
    return variances.head(m_ + 1).cwiseSqrt();
  }

  const HeldOut& held_out_;
  const std::vector<int> windows_;
  const double spread_margin_;
  const Vector drifts_;  // Per output: 1 or 0.
  const Index m_, frames_;
  Eigen::MatrixXf squares_;  // Frames x tests.
  Matrix fold_means_;        // Of the scores, and then of the whitened innovations.
};

}  // namespace

// It is its own inverse: a number of frames gives the least rate that they measure.
double FramesToMeasure(double rate) { return 5 * FadingTests::kLeastAlarm / rate; }

Calibration Calibrate(const HeldOut& held_out, double rate, const Vector& drifts,
                      Supervisor& supervisor) {
  const auto frames = static_cast<double>(held_out.scores.cols());
  Calibration result;
  for (const int window : {1, 5, 20, 80}) {
    if (window <= frames / 4) result.windows.push_back(window);
  }
  const Calibrator calibrator(held_out, result.windows, drifts);
  const double measurable = std::min(std::max(rate, FramesToMeasure(frames)), 0.5);
  const auto held_out_limits = [&](double at_rate, double ignored) {
    std::vector<Matrix> limits;
    for (Index fold = 0; fold < kFolds; ++fold) {
      limits.push_back(supervisor.Cancelled() && fold > 0
                           ? limits[0]
                           : calibrator.Limits(fold, at_rate, ignored));
    }
    return limits;
  };

  // One glitch should not blunt a test for good, so as much is written off as the rate allows.
  double ignored = rate / 8;
  std::vector<Matrix> limits = held_out_limits(measurable, ignored);
  double scale = 1;
  while (!supervisor.Cancelled() && calibrator.AlarmRate(limits, scale) > measurable) {
    if (ignored * frames >= 1) {
      limits = held_out_limits(measurable, ignored /= 8);
    } else {
      scale *= 1.05 * std::sqrt(std::min(scale, 4.0));
    }
  }
  supervisor.Report({0.5});
  if (measurable > rate) limits = held_out_limits(rate, ignored);
  if (supervisor.Cancelled()) return result;
  result.peaks.resize(std::min(kMostPeaks, held_out.scores.cols()));
  result.held_out_rate = calibrator.AlarmRate(limits, scale, &result.peaks);
  result.limits = scale * calibrator.Limits(kFolds, rate, ignored);
  result.textbook = calibrator.IsTextbook();
  return result;
}

}  // namespace faultline
