#include "core/learn/channel_survey.h"

#include <algorithm>
#include <cmath>
#include <map>

#include "core/detect/rounding.h"
#include "core/math/decompositions.h"

namespace faultline {
namespace {

// An outlier lies this many times the range of the middle 96% of values from its centre.
constexpr double kOutlying = 10;
constexpr double kAbsurd = 1000;
// A collinear channel has less than this share of its variance to itself.
constexpr double kOwnShare = 1e-4;

// An undeclared sentinel may be frequent. It is the least or the greatest value, and dwarfs the
// rest.
void DropSentinels(std::vector<double>& sorted) {
  for (const double end : {sorted.front(), sorted.back()}) {
    std::vector<double> rest = sorted;
    std::erase(rest, end);
    const bool varied = rest.size() > 20 && rest[rest.size() / 4] != rest[rest.size() * 3 / 4];
    if (varied && std::abs(end) >= 99 &&
        std::abs(end) >
            kOutlying * std::max(-rest[rest.size() / 50], rest[rest.size() - 1 - rest.size() / 50]))
      sorted = std::move(rest);
  }
}

// Only a glitch or a sentinel goes: a value that is lone, always the same, or absurd. A pump that
// seldom runs gives none of those.
void RemoveOutliers(Series& series, Index channel, ChannelSurvey& survey) {
  auto row = series.values.row(channel);
  std::vector<double> sorted;
  std::copy_if(row.begin(), row.end(), std::back_inserter(sorted),
               [](double value) { return !std::isnan(value); });
  if (sorted.size() < 50) return;
  std::sort(sorted.begin(), sorted.end());
  std::vector<double> usual = sorted;
  DropSentinels(usual);
  const double low = usual[usual.size() / 50];
  const double high = usual[usual.size() - 1 - usual.size() / 50];
  if (low == high) return;
  const Eigen::ArrayXd beyond = (row.array() - (low + high) / 2).abs().transpose() / (high - low);
  for (Index k = 0; k < row.size(); ++k) {
    if (!(beyond[k] > kOutlying)) continue;
    const auto [first, last] = std::equal_range(sorted.begin(), sorted.end(), row[k]);
    const bool joined =
        (k > 0 && beyond[k - 1] > kOutlying) || (k + 1 < row.size() && beyond[k + 1] > kOutlying);
    if (joined && last - first < 2 && beyond[k] < kAbsurd) continue;
    ++survey.outliers;
    survey.outlier = std::exchange(row[k], std::nan(""));
  }
}

void SurveyAbsence(const Series& series, Index channel, ChannelSurvey& survey) {
  int64_t absent = 0;
  int64_t absence = 0;
  for (Index k = 0; k < series.frames(); ++k) {
    if (!std::isnan(series.values(channel, k))) {
      absence = 0;
      ++survey.values;
    } else if (!series.values.col(k).array().isNaN().all()) {
      ++absent;
      survey.longest_absence = std::max(survey.longest_absence, ++absence);
    }
  }
  survey.missing = survey.values == 0
                       ? 1
                       : static_cast<double>(absent) / static_cast<double>(absent + survey.values);
}

// A sample that happens to equal the last makes a run of twice the hold.
int HoldOf(const std::map<int64_t, int64_t>& runs) {
  int64_t all = 0;
  std::pair<int64_t, int64_t> commonest = {1, 0};
  for (const auto& [length, count] : runs) {
    all += count;
    if (count > commonest.second) commonest = {length, count};
  }
  const bool regular = all >= 10 && commonest.second >= all * 6 / 10;
  return regular ? static_cast<int>(commonest.first) : 1;
}

}  // namespace

bool ChannelSurvey::rests() const {
  // Were repeats independent, the longest run would be about this long.
  const double by_chance =
      std::log(static_cast<double>(values)) / -std::log(std::clamp(repeats, 0.01, 0.999));
  const bool unexplained = repeats > 0.15 && hold == 1 && !quantised();
  const bool lasting =
      static_cast<double>(longest_run) > 2 + std::min(1.5 * by_chance, 10.0 * hold);
  // A coarse sensor lingers anywhere, and the check for stuck sensors knows that from its step.
  const bool at_a_stop = longest_value == 0 || longest_value == lowest || longest_value == highest;
  return levels <= 2 || unexplained || (lasting && (at_a_stop || !quantised()));
}

ChannelSurvey SurveyChannel(Series& series, Index channel) {
  ChannelSurvey survey;
  RemoveOutliers(series, channel, survey);
  SurveyAbsence(series, channel, survey);
  if (survey.values == 0) return survey;

  std::vector<double> values;
  for (const double value : series.values.row(channel)) {
    if (!std::isnan(value)) values.push_back(value);
  }
  const Eigen::Map<const Eigen::ArrayXd> all(values.data(), survey.values);
  survey.lowest = all.minCoeff();
  survey.highest = all.maxCoeff();
  survey.mean = survey.lowest + (all - survey.lowest).mean();
  survey.deviation = std::sqrt((all - survey.mean).square().mean());
  const bool between = (all > survey.lowest && all < survey.highest).any();
  survey.levels = between ? 3 : survey.highest > survey.lowest ? 2 : 1;

  Rounding rounding;
  std::vector<double> steps;
  std::map<int64_t, int64_t> runs;
  int64_t run = 0;
  int64_t rises = 0;
  int64_t falls = 0;
  int64_t resets = 0;
  for (size_t k = 0; k < values.size(); ++k) {
    rounding.Take(values[k]);
    if (rounding.proven()) steps.push_back(rounding.step());
    if (const double change = k == 0 ? 0 : values[k] - values[k - 1]; change != 0) {
      ++runs[std::exchange(run, 0)];
      ++(change > 0 ? rises : falls);
      resets += -change > (survey.highest - survey.lowest) / 10 ? 1 : 0;
    }
    if (++run > survey.longest_run)
      std::tie(survey.longest_run, survey.longest_value) = std::pair(run, values[k]);
  }
  // No rounding can move a channel that is always 0.
  if (steps.empty()) steps.push_back(survey.constant() && survey.mean == 0 ? 1 : rounding.step());
  std::sort(steps.begin(), steps.end());
  survey.step = steps.back();
  survey.usual_step = steps[steps.size() / 2];
  survey.repeats = 1 - static_cast<double>(rises + falls + 1) / static_cast<double>(survey.values);
  survey.hold = survey.levels > 2 ? HoldOf(runs) : 1;
  survey.counts = falls == resets && falls <= 2 && rises >= 20 * (falls + 1);
  return survey;
}

std::vector<std::optional<Index>> FindCollinear(const Series& series) {
  const Index count = series.channels();
  std::vector<std::optional<Index>> partners(count);
  std::vector<Index> complete;
  for (Index k = 0; k < series.frames(); ++k) {
    if (!series.values.col(k).hasNaN()) complete.push_back(k);
  }
  if (std::ssize(complete) < 3 * count) return partners;
  Matrix values = series.values(Eigen::all, complete);
  values.colwise() -= Vector(values.col(0));
  values.colwise() -= Vector(values.rowwise().mean());
  for (auto row : values.rowwise()) row.normalize();
  Matrix correlation = values * values.transpose();
  correlation.diagonal().setConstant(1 + 1e-10);
  const Matrix precision = Solve(correlation, Matrix::Identity(count, count));
  for (Index i = 0; i < count; ++i) {
    if (precision(i, i) * kOwnShare < 1) continue;
    Vector likeness = correlation.col(i).cwiseAbs();
    likeness[i] = 0.99;
    likeness.maxCoeff(&partners[i].emplace());
  }
  return partners;
}

}  // namespace faultline
