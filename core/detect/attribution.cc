#include "core/detect/attribution.h"

#include <algorithm>
#include <cmath>

namespace faultline {
namespace {

constexpr double kAttributionFading = 0.98;
// The share of the excess that a cause must explain to be named, and to stay so.
constexpr double kToName = 0.85;
constexpr double kToKeep = 0.7;
// The filter passes a sensor's noise on to the other outputs, where it is not counted.
constexpr double kEchoOfNoise = 1.3;
// In twice the log likelihood.
constexpr double kLeastSupport = 10;
constexpr int64_t kLongestDissent = 150;  // Frames.

}  // namespace

Attribution::Attribution(const Plant& plant, const SignatureTable& table)
    : plant_(plant),
      table_(table),
      whitened_(Matrix::Zero(Index{2} * kMemory, std::ssize(plant.outputs))),
      scores_(whitened_),
      frames_(Matrix::Zero(whitened_.rows(), 2)),
      correlations_(Vector::Zero(table.directions())),
      information_(correlations_),
      sums_(Vector::Zero(whitened_.cols())),
      squares_(sums_) {
  draft_.candidates.reserve(MostCandidates(plant));
}

void Attribution::Take(int64_t frame, const Remainder& remainder) {
  newest_ = (newest_ + 1) % kMemory;
  kept_ = std::min(kept_ + 1, kMemory);
  for (const int row : {newest_, newest_ + kMemory}) {
    whitened_.row(row) = remainder.whitened();
    scores_.row(row) = remainder.scores();
    frames_(row, 0) = static_cast<double>(frame);
    frames_(row, 1) = static_cast<double>((remainder.sharpness().array() > 0).count());
  }
}

void Attribution::Begin() {
  alarmed_ = 0;
  named_ = false;
}

// The onset is that of the likeliest of three things: a step, an offset that came on so gently that
// it left only its settled signature, or a rise in the variance of all outputs.
void Attribution::FindOnset() {
  double best = -1;
  Index length = 1;
  bool old = false;
  const auto consider = [&](double support, Index frames, bool settled) {
    if (support > best) std::tie(best, length, old) = std::tuple(support, frames, settled);
  };
  for (const Matrix& trace : table_.traces) {
    double information = 0;
    double lasting = 0;
    const auto last = trace.bottomRows(1);
    for (Index frames = 1; frames <= kept_; ++frames) {
      information += trace.row(frames - 1).squaredNorm();
      lasting += last.cwiseProduct(Recent(whitened_, frames).row(0)).sum();
      if (frames < alarmed_ || information == 0) continue;
      const double fit = trace.topRows(frames).cwiseProduct(Recent(whitened_, frames)).sum();
      consider(fit * fit / information, frames, false);
      const double steady = static_cast<double>(frames) * last.squaredNorm();
      if (steady > 1e-6 * information)
        consider(lasting * lasting / steady - kLeastSupport, frames, true);
    }
  }
  double energy = 0;
  double count = 0;
  for (Index frames = 1; frames <= kept_; ++frames) {
    energy += Recent(whitened_, frames).row(0).squaredNorm();
    count += Recent(frames_, frames)(0, 1);
    if (frames >= alarmed_ && energy > count)
      consider(energy - count - count * std::log(energy / count) - kLeastSupport, frames, false);
  }

  onset_ = static_cast<int64_t>(Recent(frames_, length)(0, 0));
  age_ = old ? kMemory : 0;
  for (Vector* sums : {&correlations_, &information_, &sums_, &squares_}) sums->setZero();
  energy_ = count_ = weight_ = 0;
  for (Index back = length - 1; back >= 0; --back) Add(back);
}

void Attribution::Add(Index back) {
  const auto whitened = Recent(whitened_, back + 1).row(0);
  const auto scores = Recent(scores_, back + 1).row(0).transpose();
  for (Index d = 0; d < table_.directions(); ++d) {
    const Matrix& trace = table_.traces[d];
    const auto signature = trace.row(std::min<Index>(age_, trace.rows() - 1));
    correlations_[d] = kAttributionFading * correlations_[d] + signature.dot(whitened);
    information_[d] = kAttributionFading * information_[d] + signature.squaredNorm();
  }
  ++age_;
  sums_ = kAttributionFading * sums_ + scores;
  squares_ = kAttributionFading * squares_ + scores.cwiseAbs2();
  energy_ = kAttributionFading * energy_ + whitened.squaredNorm();
  count_ = kAttributionFading * count_ + Recent(frames_, back + 1)(0, 1);
  weight_ = kAttributionFading * weight_ + 1;
}

void Attribution::Describe(const Remainder& remainder, Finding& finding) {
  ++alarmed_;
  // The search is repeated as the evidence doubles, while the onset is still in memory.
  const bool doubled = (static_cast<uint64_t>(alarmed_) & static_cast<uint64_t>(alarmed_ - 1)) == 0;
  doubled&& alarmed_ <= kMemory / 4 ? FindOnset() : Add(0);
  const bool noisy = named_ && finding.best().kind == FaultKind::kNoise;
  draft_.candidates.clear();
  draft_.support = std::max(energy_ - count_, 0.0);
  const bool named =
      NameBias(draft_) || NameNoise(remainder, noisy ? finding.best().channel : -1, draft_);
  if (!named) draft_.candidates.push_back({.onset = onset_});
  // A fault's end rings in the filter, and must not rename it on its way out.
  dissent_ = named_ && !draft_.best().Is(finding.best()) ? dissent_ + 1 : 0;
  if (dissent_ > 0 && dissent_ < std::min(alarmed_ / 4, kLongestDissent)) return;
  named_ = named;
  dissent_ = 0;
  finding.support = draft_.support;
  finding.candidates = draft_.candidates;
}

// What is left may be as large as chance makes it, three deviations of a chi-square.
bool Attribution::Explains(double support) const {
  const double excess = energy_ - count_ - 3 * std::sqrt(2 * count_);
  return support > kLeastSupport && support > (named_ ? kToKeep : kToName) * excess;
}

bool Attribution::NameBias(Finding& finding) const {
  const auto support = [&](Index d) {
    return information_[d] > 0 ? correlations_[d] * correlations_[d] / information_[d] : 0;
  };
  double best = 0;
  for (Index d = 0; d < table_.directions(); ++d) best = std::max(best, support(d));
  if (!Explains(best)) return false;
  // What the best fit leaves over is error of the model, which blurs the differences between fits.
  const double blur = std::max((energy_ - best) / count_, 1.0);
  for (Index d = 0; d < table_.directions(); ++d) {
    const double odds = std::exp((support(d) - best) / (2 * blur));
    if (odds * kListedOdds <= 1 || information_[d] == 0) continue;
    for (const SignatureTable::Member& member : table_.members[d]) {
      Candidate& fault = finding.candidates.emplace_back(ListedFault(plant_, member.fault, onset_));
      fault.size = member.size * correlations_[d] / information_[d];
      fault.size_sd = std::abs(member.size) * std::sqrt(blur / information_[d]);
      fault.probability = odds;
    }
  }
  finding.support = best;
  Rank(finding.candidates);
  return true;
}

// The channel that was named `before` need only stay the loudest.
bool Attribution::NameNoise(const Remainder& remainder, int before, Finding& finding) const {
  Index output = 0;
  const double squares = squares_.maxCoeff(&output);
  const double sharpness = remainder.sharpness()[output];
  const bool centred = sums_[output] * sums_[output] < 0.25 * weight_ * squares;
  const bool kept = plant_.ChannelOfOutput(output) == before && squares > 1.5 * weight_;
  if (weight_ < 4 || !centred || sharpness == 0 ||
      !(kept || Explains(kEchoOfNoise * (squares - weight_))))
    return false;
  finding.candidates.push_back({.kind = FaultKind::kNoise,
                                .channel = plant_.ChannelOfOutput(output),
                                .onset = onset_,
                                .size = (squares / weight_ - 1) / (sharpness * sharpness)});
  return true;
}

void Attribution::Transfer(Archive& archive) {
  for (Matrix* ring : {&whitened_, &scores_, &frames_}) {
    archive.Transfer(ring->topRows(kMemory));
    ring->bottomRows(kMemory) = ring->topRows(kMemory);
  }
  archive.Require((frames_.array().abs() < 1e16).all());
  archive.Transfer(newest_, 0, kMemory - 1);
  archive.Transfer(kept_, 0, kMemory);
  for (int64_t* number : {&alarmed_, &onset_, &age_, &dissent_}) archive.Transfer(*number);
  archive.Require(age_ >= 0 && alarmed_ >= 0);
  for (Vector* sums : {&correlations_, &information_, &sums_, &squares_}) archive.Transfer(*sums);
  for (double* number : {&energy_, &count_, &weight_}) archive.Transfer(*number);
  archive.Transfer(named_);
}

}  // namespace faultline
