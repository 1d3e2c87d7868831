// One incident on a sheet: the faults that are taken out for it, and the evidence that they last.
#pragma once

#include "core/detect/sheet_noise.h"

namespace faultline {

// It begins as one box, and becomes a profile if it has flanks. What is still unexplained, as the
// growth of a slow streak, is added as further boxes. Only the latest is still moved.
struct SheetIncident {
  enum State { kFree, kOpen, kEnded };

  explicit SheetIncident(const SheetDesign& design);

  bool composite() const { return pieces > 1 || shaped; }
  // The positions between it and a box: 0 if they touch, and less if they overlap.
  int GapTo(const SheetBox& box) const { return std::max(box.first - last, first - box.last) - 1; }
  // g'g of all of it, over its first `age` + 1 scans.
  double Energy(int64_t age) const;

  // Whether it and a signature, or another incident, largely undo each other once they have
  // settled.
  bool Cancels(const Eigen::Ref<const Vector>& signature, Index from) const;
  bool Cancels(const SheetIncident& other) const {
    return Cancels(other.settled_.head(other.rows_), other.from_);
  }

  // Works out what follows from `sizes`, with `scratch` as room.
  void Prepare(const SheetSignatures& signatures, SheetResponse& scratch);
  // Takes the newest scan into `drift` and `doubt`. Returns false if, of late, it has had next to
  // none of the effect that its signature says: huge pieces can undo each other and only seem not
  // to.
  bool Follow(SheetRemainder& remainder);
  // Follow is to look no further back than this scan.
  void Recount();
  void Transfer(Archive& archive, const SheetSignatures& signatures, SheetResponse& scratch);

  State state = kFree;
  Matrix sizes;             // Positions x faults.
  int first = 0, last = 0;  // Where they are not zero, or last were not.
  int64_t onset = 0;
  int pieces = 0, revivals = 0;
  bool shaped = false;  // Its only piece is a profile, whose sizes are in `sizes` alone.
  SheetBox piece;       // The latest.
  double piece_size = 0;
  bool movable = false;              // The window still has all of the piece.
  int64_t found_at = 0, due_at = 0;  // When the piece was found; when to review or clear.
  // Set while its sensor is noisy. Its pieces then only chase the noise, and its alarm stays open.
  std::optional<SheetNoise::Stretch> noise;

  double support = 0;  // Twice the log-likelihood ratio of `sizes` against none.
  SheetFit drift;      // Of a further multiple of `sizes`, since the last review.
  // The cumulative sum test of its end, which has no limit of age, and where that sum began.
  double doubt = 0;
  int64_t doubted_from = 0;

 private:
  Vector settled_;  // The signature of `sizes`, between these rows.
  Index from_ = 0, rows_ = 0;
  // Of the last few scans: how many, their g'g, and the same of what the filters truly differ by.
  int counted_ = 0;
  double expected_ = 0, effect_ = 0;
  Vector energies_;  // By age, and at last what each further scan adds.
};

}  // namespace faultline
