#include "core/detect/sheet_search.h"

#include <bit>
#include <numeric>

namespace faultline {
namespace {

// In deviations. Less than this is not worth adding to a window.
constexpr double kNegligibleValue = 1e-6;

}  // namespace

SheetGrid::SheetGrid(const SheetSignatures& signatures, int width, int window) : window_(window) {
  while (4 << top_level_ < window) ++top_level_;
  for (int size = 1; size < width; size *= 2) {
    for (int first = 0; first < width - size; first += std::max(size / 2, 1))
      stretches_.push_back({first, first + size - 1});
    stretches_.push_back({width - size, width - 1});
  }
  stretches_.push_back({0, width - 1});

  const int ages = signatures.settled_age() + 1;
  SheetResponse response = signatures.MakeResponse();
  for (int fault = 0; fault < signatures.faults(); ++fault) {
    Matrix& table = information_.emplace_back(stretches_.size(), ages + 1);
    for (Index i = 0; i < table.rows(); ++i) {
      signatures.Respond({fault, stretches_[i].first, stretches_[i].last}, ages, response);
      double sum = 0;
      for (int age = 0; age < ages; ++age) table(i, age) = sum += response.At(age).squaredNorm();
      table(i, ages) = response.At(ages).squaredNorm();
    }
  }
}

int SheetGrid::Level(int64_t onset) const {
  return std::min(std::countr_zero(static_cast<uint64_t>(onset)), top_level_);
}

int64_t SheetGrid::Spacing(int64_t age) const {
  return static_cast<int64_t>(std::bit_floor(static_cast<uint64_t>(std::max<int64_t>(age / 2, 1))));
}

int SheetGrid::SlotOf(int64_t onset) const {
  const int level = Level(onset);
  return 2 * level +
         static_cast<int>(level == top_level_ ? (onset >> level) % 4 : (onset >> (level + 1)) % 2);
}

bool SheetGrid::IsLive(int64_t onset, int64_t age) const {
  return age < std::min(4 << Level(onset), window_);
}

void SheetGrid::Inform(int fault, int64_t age, Vector& information) const {
  const Matrix& table = information_[fault];
  const Index column = std::min<int64_t>(age, table.cols() - 2);
  information = table.col(column) + static_cast<double>(age - column) * table.rightCols<1>();
}

double SheetGrid::Information(int fault, int64_t age, int position) const {
  const Matrix& table = information_[fault];
  const Index column = std::min<int64_t>(age, table.cols() - 2);
  return table(position, column) +
         static_cast<double>(age - column) * table(position, table.cols() - 1);
}

SheetSearch::SheetSearch(const SheetSignatures& signatures, const SheetGrid& grid, Index outputs,
                         Index width, Index scans)
    : signatures_(signatures),
      grid_(grid),
      outputs_(outputs),
      width_(width),
      window_(signatures, outputs, width, scans),
      onsets_(grid.slots(), -1),
      gappy_(grid.slots()),
      scores_(Matrix::Zero(width, Index{grid.slots()} * signatures.faults())),
      lost_(scores_),
      scan_(outputs * width),
      settled_(width),
      sums_(Vector::Zero(width + 1)),
      whole_(sums_),
      information_(grid.stretches().size()) {}

void SheetSearch::Clear(int64_t newest) {
  window_.Clear(newest);
  DropOnsets();
}

std::optional<int64_t> SheetSearch::OnsetIn(int slot) const {
  const int64_t onset = onsets_[slot];
  if (onset < 0 || !grid_.IsLive(onset, window_.newest() - onset)) return std::nullopt;
  return onset;
}

void SheetSearch::Open(const ScanMask& present) {
  window_.Open(present);
  const int64_t scan = window_.newest();
  const Index slot = grid_.SlotOf(scan), faults = signatures_.faults();
  onsets_[slot] = scan;
  gappy_[slot] = false;
  scores_.middleCols(slot * faults, faults).setZero();
  lost_.middleCols(slot * faults, faults).setZero();
  if (window_.IsComplete(scan)) return;
  std::fill(gappy_.begin(), gappy_.end(), true);
  scan_ = 1 - window_.Present(scan).array();
  Accumulate(scan, 0, width_ - 1, true, lost_);
}

void SheetSearch::Add(int64_t scan, const Matrix& whitened) {
  scan_ = whitened.reshaped().cwiseProduct(window_.Present(scan));
  Index from = 0, to = scan_.size();
  for (; from < to && std::abs(scan_[from]) < kNegligibleValue; ++from) scan_[from] = 0;
  for (; from < to && std::abs(scan_[to - 1]) < kNegligibleValue; --to) scan_[to - 1] = 0;
  if (from == to) return;
  window_.Values(scan) += scan_;
  Accumulate(scan, std::max<Index>(from / outputs_ - signatures_.reach(), 0),
             std::min((to - 1) / outputs_ + signatures_.reach(), width_ - 1), false, scores_);
}

void SheetSearch::Accumulate(int64_t scan, Index first, Index last, bool squared, Matrix& sums) {
  const Index faults = signatures_.faults(), count = last - first + 1;
  for (int fault = 0; fault < faults; ++fault) {
    bool shared = false;
    for (int slot = 0; slot < grid_.slots(); ++slot) {
      const std::optional<int64_t> onset = OnsetIn(slot);
      if (!onset || *onset > scan) continue;
      auto sum = sums.col(slot * faults + fault);
      const int64_t age = scan - *onset;
      if (age < signatures_.settled_age()) {
        signatures_.Correlate(fault, age, scan_.data(), first, last, sum.data(), squared);
        continue;
      }
      if (!std::exchange(shared, true)) {
        settled_.setZero();
        signatures_.Correlate(fault, age, scan_.data(), first, last, settled_.data(), squared);
      }
      sum.segment(first, count) += settled_.segment(first, count);
    }
  }
}

void SheetSearch::AllowForMissing(int fault, int slot, int64_t age) {
  const auto lost = lost_.col(slot * signatures_.faults() + fault);
  for (Index i = 0; i < width_; ++i) {
    sums_[i + 1] = sums_[i] + lost[i];
    whole_[i + 1] = whole_[i] + grid_.Information(fault, age, static_cast<int>(i));
  }
  for (Index i = 0; i < information_.size(); ++i) {
    const auto [first, last] = grid_.stretches()[i];
    const double whole = whole_[last + 1] - whole_[first];
    if (whole > 0) information_[i] *= std::max(1 - (sums_[last + 1] - sums_[first]) / whole, 1e-3);
  }
}

FittedBox SheetSearch::Best(double threshold) {
  FittedBox best;
  double most = 0;
  const std::vector<SheetGrid::Stretch>& stretches = grid_.stretches();
  for (int slot = 0; slot < grid_.slots(); ++slot) {
    const std::optional<int64_t> onset = OnsetIn(slot);
    for (int fault = 0; onset && fault < signatures_.faults(); ++fault) {
      grid_.Inform(fault, window_.newest() - *onset, information_);
      if (gappy_[slot]) AllowForMissing(fault, slot, window_.newest() - *onset);
      const auto scores = scores_.col(slot * signatures_.faults() + fault);
      std::partial_sum(scores.begin(), scores.end(), sums_.begin() + 1);
      for (Index i = 0; i < information_.size(); ++i) {
        const auto [first, last] = stretches[i];
        const double score = sums_[last + 1] - sums_[first];
        if (score * score <= most * information_[i] || !(information_[i] > 0)) continue;
        FittedBox found{{fault, first, last, *onset}, {score, information_[i]}};
        if (gappy_[slot] && found.fit.support() > threshold) found.fit = window_.Fit(found.box);
        if (!(found.fit.support() > most)) continue;
        best = found;
        most = found.fit.support();
      }
    }
  }
  return best;
}

double SheetSearch::Score(int slot, const Matrix& sizes, Index first, Index last) const {
  const Index count = last - first + 1;
  return scores_.block(first, slot * sizes.cols(), count, sizes.cols())
      .cwiseProduct(sizes.middleRows(first, count))
      .sum();
}

void SheetSearch::Transfer(Archive& archive) {
  window_.Transfer(archive);
  for (size_t slot = 0; slot < onsets_.size(); ++slot) {
    bool gappy = gappy_[slot];
    archive.Transfer(onsets_[slot]);
    archive.Require(onsets_[slot] <= window_.newest());
    archive.Transfer(gappy);
    gappy_[slot] = gappy;
  }
  archive.Transfer(scores_);
  archive.Transfer(lost_);
}

}  // namespace faultline
