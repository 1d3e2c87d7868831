// The generalised likelihood ratio over a window in both directions: for each fault, each stretch
// of the width and each onset, how well a step there explains the window.
//
// Neighbouring stretches and onsets fit nearly alike, so a grid of them is enough to find a fault,
// and SheetWindow::Refine does the rest. Widths double, and each moves in steps of half its size.
// Onsets are thinned with age, to two for each doubling. The cost of a scan is linear in the width.
#pragma once

#include <optional>
#include <vector>

#include "core/detect/sheet_window.h"

namespace faultline {

class SheetGrid {
 public:
  struct Stretch {
    int first, last;
  };

  SheetGrid(const SheetSignatures& signatures, int width, int window);

  // Narrow ones first.
  const std::vector<Stretch>& stretches() const { return stretches_; }
  int window() const { return window_; }
  // How many onsets can be live at once, and how far apart those of some age are.
  int slots() const { return 2 * top_level_ + 4; }
  int64_t Spacing(int64_t age) const;
  // An onset takes its slot from an earlier one.
  int SlotOf(int64_t onset) const;
  bool IsLive(int64_t onset, int64_t age) const;

  // g'g for each stretch, in `age` + 1 scans without a missing point.
  void Inform(int fault, int64_t age, Vector& information) const;
  // The same, for the stretch of one position.
  double Information(int fault, int64_t age, int position) const;

 private:
  int Level(int64_t onset) const;

  int window_, top_level_ = 0;
  std::vector<Stretch> stretches_;
  // Per fault, stretches x ages. The last column is what each further scan adds.
  std::vector<Matrix> information_;
};

class SheetSearch {
 public:
  // Both must outlive this. Only construction allocates.
  SheetSearch(const SheetSignatures& signatures, const SheetGrid& grid, Index outputs, Index width,
              Index scans);

  SheetWindow& window() { return window_; }
  const SheetWindow& window() const { return window_; }

  void Clear(int64_t newest);
  // From now on, only later onsets are tried.
  void DropOnsets() { std::fill(onsets_.begin(), onsets_.end(), -1); }
  // Begins the next scan.
  void Open(const ScanMask& present);
  // Adds to the values of one of the window's scans.
  void Add(int64_t scan, const Matrix& whitened);

  // The box of the grid with the most support. That is exact above `threshold`, and wherever no
  // point is missing.
  FittedBox Best(double threshold);

  // A slot's onset, if it is live.
  std::optional<int64_t> OnsetIn(int slot) const;
  // g'e for faults of these sizes, by position and fault, from a slot's onset on.
  double Score(int slot, const Matrix& sizes, Index first, Index last) const;

  void Transfer(Archive& archive);

 private:
  void Accumulate(int64_t scan, Index first, Index last, bool squared, Matrix& sums);
  // Scales `information_` by about the share of it that missing points have left.
  void AllowForMissing(int fault, int slot, int64_t age);

  const SheetSignatures& signatures_;
  const SheetGrid& grid_;
  const Index outputs_, width_;
  SheetWindow window_;
  std::vector<int64_t> onsets_;  // Per slot, or -1.
  std::vector<bool> gappy_;      // Per slot: a point has been missing since.
  // Positions x (the faults of each slot in turn): g'e, and what missing points have cost g'g.
  Matrix scores_, lost_;
  Vector scan_, settled_, sums_, whole_, information_;
};

}  // namespace faultline
