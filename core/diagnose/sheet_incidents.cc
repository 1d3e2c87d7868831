#include "core/diagnose/sheet_incidents.h"

#include "core/detect/sheet_threshold.h"
#include "core/diagnose/sheet_explanation.h"

namespace faultline {
namespace {

// The rest waits for the next scan, which bounds the time that one can take.
constexpr int kMostPlacings = 8;
constexpr int64_t kLongestReviewPause = 32;
// Three deviations, squared: a fit that is better by less may be so by chance.
constexpr double kChanceSupport = 9;
// How much of a large effect the signatures may fail to describe.
constexpr double kMisfit = 0.2;
// The scans for which a late piece must last before it is told. It may be part of an end.
constexpr int64_t kProbation = 16;

}  // namespace

SheetIncidents::SheetIncidents(const SheetDesign& design, SheetRemainder& remainder,
                               const SheetNoise& noise, SheetAlarms& alarms)
    : design_(design),
      remainder_(remainder),
      window_(remainder.search().window()),
      alarms_(alarms),
      noise_(noise),
      threshold_(design.threshold),
      incidents_(kMost, SheetIncident(design)),
      trial_(window_),
      response_(design.signatures.MakeResponse()),
      change_(incidents_[0].sizes),
      room_(design.sheet.width * design.sheet.C.rows(), 2),
      rivals_(design.faults.size()),
      found_rivals_(rivals_) {}

void SheetIncidents::Forget() {
  start_ = -1;
  for (SheetIncident& incident : incidents_) incident.movable = false;
}

void SheetIncidents::Update() {
  const int64_t now = window_.newest();
  if (start_ < 0) start_ = now;
  threshold_ = noise_.inflation() * design_.threshold;
  end_bar_ = std::max(0.7 * threshold_, 20 * noise_.inflation());
  for (SheetIncident& incident : incidents_) {
    if (incident.state != SheetIncident::kOpen) continue;
    if (!incident.Follow(remainder_) && incident.pieces > 1) Dissolve(incident);
    incident.movable = incident.movable && incident.piece.onset >= window_.oldest();
  }
  for (int placing = 0; placing < kMostPlacings; ++placing) {
    const FittedBox best = remainder_.search().Best(threshold_);
    if (placing == 0) statistic_ = best.fit.support();
    if (!(best.fit.support() > threshold_)) break;
    Place(best);
  }
  for (SheetIncident& incident : incidents_) {
    if (incident.state == SheetIncident::kOpen) {
      if (const Ending ending = FitEnd(incident); ending.support > end_bar_) {
        const bool young = now < incident.piece.onset + kProbation;
        const double least = std::max(ending.support - kChanceSupport, threshold_ / 4);
        if (!young || !Refit(incident, {incident.piece, {}}, least)) End(incident, ending.scan);
      } else if (incident.doubt > end_bar_) {
        End(incident, std::max(incident.doubted_from, incident.piece.onset));
      } else if (now >= incident.due_at && !Merge(incident)) {
        Review(incident);
      }
    }
    if (incident.state == SheetIncident::kOpen) statistic_ = std::max(statistic_, incident.support);
    if (incident.state != SheetIncident::kFree) FollowNoise(incident);
    if (incident.state != SheetIncident::kEnded || now < incident.due_at || incident.noise)
      continue;
    incident.state = SheetIncident::kFree;
    alarms_.Close(SlotOf(incident));
  }
}

FittedBox SheetIncidents::Identify(SheetWindow& window, const SheetBox& start,
                                   const SheetBox& other_start) {
  FittedBox best{start, {}};
  for (int turn = 0; turn < std::ssize(rivals_); ++turn) {
    const int fault = (start.fault + turn) % static_cast<int>(rivals_.size());
    FittedBox one{turn == 0 ? start : best.box, {}}, other{other_start, {}};
    for (FittedBox* from : {&one, &other}) {
      from->box.fault = fault;
      from->fit = window.Fit(from->box);
    }
    rivals_[fault] = window.Refine(other.merit() > one.merit() ? other.box : one.box);
    if (turn == 0 || rivals_[fault].merit() > best.merit()) best = rivals_[fault];
  }
  return best;
}

void SheetIncidents::Place(const FittedBox& best) {
  const FittedBox found = Identify(window_, best.box, best.box);
  found_rivals_ = rivals_;
  const auto is_near = [&](const SheetIncident& incident) {
    return incident.state == SheetIncident::kOpen &&
           incident.GapTo(found.box) <=
               design_.signatures.reach() + found.box.width() + incident.last - incident.first;
  };
  const double explained = (1 - kMisfit) * found.fit.support();
  SheetIncident* ending = nullptr;
  Ending end{.support = std::max(end_bar_, explained - kChanceSupport)};
  for (SheetIncident& incident : incidents_) {
    const Ending own = is_near(incident) ? FitEnd(incident) : Ending();
    if (own.support <= end.support) continue;
    end = own;
    ending = &incident;
  }
  // In its first scans, a fault that has been misnamed can look as if it had ended.
  const double least = std::max({explained - threshold_ / 2, threshold_ / 4,
                                 ending != nullptr ? end.support - kChanceSupport : 0});
  for (SheetIncident& incident : incidents_) {
    if (is_near(incident) && Refit(incident, found, least)) return;
  }
  if (ending != nullptr) return End(*ending, end.scan);
  rivals_ = found_rivals_;
  SheetIncident *free = nullptr, *nearest = nullptr, *continued = nullptr;
  for (SheetIncident& incident : incidents_) {
    const auto is_nearer = [&](const SheetIncident* other) {
      return other == nullptr || incident.GapTo(found.box) < other->GapTo(found.box);
    };
    if (incident.state == SheetIncident::kFree) {
      if (free == nullptr) free = &incident;
      continue;
    }
    if (is_nearer(nearest)) nearest = &incident;
    if (is_nearer(continued) && Continues(incident, found)) continued = &incident;
  }
  for (SheetIncident* chosen : {continued, free, nearest}) {
    if (chosen != nullptr) return AddPiece(*chosen, found);
  }
}

bool SheetIncidents::Refit(SheetIncident& incident, const FittedBox& found, double least) {
  if (!incident.movable) return false;
  if (!incident.shaped && MovePiece(incident, &found, least)) return true;
  return incident.pieces == 1 && incident.GapTo(found.box) <= 1 && Reshape(incident, &found, least);
}

bool SheetIncidents::Continues(const SheetIncident& incident, const FittedBox& found) {
  const int gap = incident.GapTo(found.box);
  if (incident.noise && found.box.first <= incident.noise->last + 3 &&
      found.box.last >= incident.noise->first - 3)
    return true;
  if (incident.state == SheetIncident::kEnded) {
    const bool faint = found.fit.support() < 0.02 * incident.support;
    return gap <= 2 || (faint && gap <= design_.signatures.reach());
  }
  const bool same_fault = !incident.sizes.col(found.box.fault).isZero(0);
  const bool unsettled =
      found.box.onset <=
      incident.piece.onset +
          std::max<int64_t>(design_.signatures.settled_age() + 1, 2 * kProbation);
  if (gap <= 0 && (same_fault || unsettled || incident.pieces > 2)) return true;
  const int settled = design_.signatures.settled_age();
  design_.signatures.Respond(found.box, settled, response_);
  response_.values.col(settled) *= found.fit.size();
  if (incident.Cancels(response_.At(settled), response_.from)) return true;

  // Farther off, it must have come with the incident, and be the fainter the farther it is.
  for (const int64_t onset : {incident.onset, incident.piece.onset}) {
    SheetBox box = found.box;
    box.onset = onset;
    const double support = window_.Fit(box).support();
    if (support < (1 - kMisfit) * found.fit.support() - kChanceSupport) continue;
    const double share = support / incident.Energy(window_.newest() - incident.onset);
    if (gap <= 1 || (gap <= 3 && share < 0.25) ||
        (gap <= design_.signatures.reach() && share < 0.02))
      return true;
  }
  return false;
}

void SheetIncidents::Resize(SheetIncident& incident, const SheetBox& box, double by) {
  change_.setZero();
  change_.col(box.fault).segment(box.first, box.width()).setConstant(by);
  incident.sizes += change_;
  remainder_.Revise(change_, box.onset, box.onset);
}

void SheetIncidents::AddPiece(SheetIncident& incident, const FittedBox& found) {
  const bool is_new = incident.state == SheetIncident::kFree;
  if (is_new) {
    incident.onset = found.box.onset;
    incident.revivals = 0;
  }
  if (incident.state != SheetIncident::kOpen) incident.pieces = 0;
  if (incident.state == SheetIncident::kEnded)
    incident.revivals = std::min(incident.revivals + 1, 9);
  incident.state = SheetIncident::kOpen;
  incident.pieces = std::min(incident.pieces + 1, 9);
  incident.shaped = false;
  incident.Recount();
  incident.piece = found.box;
  incident.piece_size = found.fit.size();
  incident.movable = true;
  incident.found_at = window_.newest();
  incident.due_at = incident.found_at + 1;
  incident.support = found.fit.support();
  incident.drift = {};
  incident.doubt = 0;
  Resize(incident, found.box, incident.piece_size);
  incident.Prepare(design_.signatures, response_);
  if (incident.composite()) return WeighPieces(incident);
  // What comes back at once may be only the echo of an end, so it is not told before a review.
  if (is_new) ExplainBox(design_, rivals_, start_, alarms_.Explain(SlotOf(incident)));
}

bool SheetIncidents::MovePiece(SheetIncident& incident, const FittedBox* found, double least) {
  const SheetBox old = incident.piece;
  const double old_size = incident.piece_size;
  design_.signatures.Respond(old, window_.newest() - old.onset, response_);
  trial_.Restore(window_, response_, old.onset, old_size);
  SheetBox both = old;
  if (found != nullptr) {
    both.first = std::min(old.first, found->box.first);
    both.last = std::max(old.last, found->box.last);
  }
  const SheetFit before = trial_.Fit(old);
  const FittedBox best = Identify(trial_, old, both);
  // Written so that a huge fault does not drown a small gain in rounding.
  const double gain = (best.fit.support() - before.support()) +
                      std::pow(before.size() - old_size, 2) * before.information;
  if (found != nullptr) {
    const bool stays =
        best.box.first <= old.last && best.box.last >= old.first && best.box.onset <= old.onset + 2;
    if (gain < std::max(least, stays ? 0 : found->fit.support() - threshold_ / 2)) return false;
  }
  if (gain > 0.5) {
    incident.piece = best.box;
    incident.piece_size = best.fit.size();
    if (best.box != old) {
      Resize(incident, old, -old_size);
      if (!incident.composite()) incident.sizes.setZero();
    }
    Resize(incident, best.box, incident.piece_size - (best.box == old ? old_size : 0));
    incident.Prepare(design_.signatures, response_);
    incident.doubt = 0;
  }
  incident.drift = {};
  if (incident.composite()) {
    WeighPieces(incident);
    return true;
  }
  incident.support = best.fit.support();
  if (IsFaint(incident, incident.support)) {
    End(incident, incident.piece.onset);
    return true;
  }
  TellRivals(incident);
  return true;
}

void SheetIncidents::TellRivals(SheetIncident& incident) {
  if (!IsToBeTold(incident)) return;
  std::vector<Candidate>& candidates = alarms_.Explain(SlotOf(incident));
  ExplainBox(design_, rivals_, std::min(start_, incident.found_at), candidates);
  if (incident.revivals == 0) incident.onset = incident.piece.onset;
  for (Candidate& candidate : candidates) {
    if (incident.revivals > 0) candidate.onset = std::max<int64_t>(incident.onset, 0);
  }
}

bool SheetIncidents::Reshape(SheetIncident& incident, const FittedBox* found, double least) {
  const SheetBox old = incident.piece, other = found != nullptr ? found->box : old;
  const int first = std::max(std::min(old.first, other.first) - 1, 0);
  const int last = std::min(std::max(old.last, other.last) + 1, design_.sheet.width - 1);
  if (last - first >= SheetProfile::kWidest) {
    if (found == nullptr) incident.movable = false;
    return false;
  }
  design_.signatures.Respond(incident.sizes, response_);
  trial_.Restore(window_, response_, old.onset, 1);
  const SheetFit before = trial_.Fit(response_, old.onset);
  SheetProfile best{.box = old};
  for (int fault = 0; fault < std::ssize(rivals_); ++fault) {
    SheetProfile own{.box = {fault, old.first, old.last, old.onset}};
    for (int64_t onset = std::max(old.onset - 1, window_.oldest());
         onset <= std::min(old.onset + 1, window_.newest()); ++onset) {
      const SheetProfile profile =
          FitProfile(design_.signatures, trial_, {fault, first, last, onset}, response_, room_);
      if (profile.merit() > own.merit()) own = profile;
    }
    rivals_[fault] = own.Summary();
    if (own.merit() > best.merit()) best = own;
  }
  const double gain = best.support - (2 * before.score - before.information);
  if (found != nullptr && gain < least) return false;
  if (IsFaint(incident, best.merit())) {
    End(incident, old.onset);
    return true;
  }

  change_ = -incident.sizes;
  remainder_.Revise(change_, old.onset, old.onset);
  incident.piece = best.box;
  incident.sizes.setZero();
  incident.sizes.col(best.box.fault).segment(best.box.first, best.box.width()) =
      best.sizes.head(best.box.width());
  remainder_.Revise(incident.sizes, best.box.onset, best.box.onset);
  incident.Prepare(design_.signatures, response_);
  incident.shaped = true;
  incident.support = best.support;
  incident.drift = {};
  incident.doubt = 0;
  TellRivals(incident);
  return true;
}

void SheetIncidents::WeighPieces(SheetIncident& incident) {
  design_.signatures.Respond(incident.sizes, response_);
  SheetFit whole =
      window_.Fit(response_, std::min(incident.onset, incident.piece.onset), incident.piece.onset);
  whole.score += whole.information;
  if (whole.score < 0 || whole.support() < kChanceSupport) return Withdraw(incident);
  incident.support = whole.information;
  if (IsToBeTold(incident))
    alarms_.Explain(SlotOf(incident)).assign(1, ExplainProfile(design_, incident));
}

bool SheetIncidents::IsFaint(const SheetIncident& incident, double support) const {
  return support < SheetWithdrawal(window_.newest() - incident.found_at) * design_.threshold;
}

bool SheetIncidents::IsToBeTold(const SheetIncident& incident) const {
  const bool late =
      incident.revivals > 0 || (incident.pieces > 1 && incident.piece.onset > incident.onset + 2);
  return !incident.noise && (!late || window_.newest() >= incident.found_at + kProbation);
}

bool SheetIncidents::Merge(SheetIncident& incident) {
  for (SheetIncident& other : incidents_) {
    if (&other == &incident || other.state != SheetIncident::kOpen || !incident.Cancels(other))
      continue;
    SheetIncident& older = other.onset < incident.onset ? other : incident;
    SheetIncident& newer = &older == &incident ? other : incident;
    older.sizes += newer.sizes;
    newer.sizes.setZero();
    Linger(newer);
    if (newer.piece.onset > older.piece.onset) {
      older.piece = newer.piece;
      older.piece_size = newer.piece_size;
    }
    older.movable = older.shaped = false;
    older.pieces = std::min(older.pieces + newer.pieces, 9);
    older.found_at = window_.newest();
    older.due_at = older.found_at + 1;
    older.drift = {};
    older.doubt = 0;
    older.Prepare(design_.signatures, response_);
    WeighPieces(older);
    return true;
  }
  return false;
}

void SheetIncidents::FollowNoise(SheetIncident& incident) {
  const std::optional<SheetNoise::Stretch> known = std::exchange(incident.noise, std::nullopt);
  const std::optional<SheetNoise::Stretch> found =
      known ? noise_.Find(known->first, known->last, true)
            : noise_.Find(incident.first, incident.last, false);
  if (!found) return;
  for (const SheetIncident& other : incidents_) {
    if (other.noise && other.noise->first <= found->last && other.noise->last >= found->first)
      return;
  }
  // While noise dies away, it is not to be told as smaller or narrower than it was.
  const bool shown = !known || noise_.HasJumped(*found);
  incident.noise = shown ? found : known;
  incident.revivals = std::max(incident.revivals, 1);
  incident.found_at = window_.newest();
  if (!shown) return;
  alarms_.Explain(SlotOf(incident))
      .assign(1, ExplainNoise(design_.sheet, *found, incident.onset, noise_.AddedVariance(*found)));
}

void SheetIncidents::Review(SheetIncident& incident) {
  const int64_t now = window_.newest();
  const int64_t pause = std::max((now - incident.found_at) / 3, (now - incident.piece.onset) / 8);
  incident.due_at = now + std::clamp<int64_t>(pause, 1, kLongestReviewPause);
  if (!incident.movable) {
    Rescale(incident);
  } else if (incident.shaped) {
    Reshape(incident, nullptr, 0);
  } else {
    MovePiece(incident, nullptr, 0);
    // Flanks that are too faint to be found can still decide which fault it is.
    const FittedBox own{incident.piece, {}};
    if (incident.state == SheetIncident::kOpen && incident.pieces == 1)
      Reshape(incident, &own, threshold_ / 2 + own.box.width());
  }
}

// Least squares on the scale of the sizes, with all the scans before as its prior.
void SheetIncidents::Rescale(SheetIncident& incident) {
  const SheetFit drift = std::exchange(incident.drift, {});
  const double information = incident.support + drift.information;
  const double scale = std::max(1 + drift.score / information, 0.0);
  incident.support = scale * scale * information;
  if (incident.pieces > 1 ? !(incident.support >= kChanceSupport)
                          : IsFaint(incident, incident.support))
    return Withdraw(incident);
  change_ = (scale - 1) * incident.sizes;
  incident.sizes += change_;
  remainder_.Revise(change_, window_.newest() + 1, window_.newest() + 1);
  incident.Prepare(design_.signatures, response_);
  for (Candidate& candidate : alarms_.Explain(SlotOf(incident))) {
    if (candidate.kind != FaultKind::kBias) continue;
    candidate.size *= scale;
    candidate.size_sd = std::abs(candidate.size) / std::sqrt(incident.support);
  }
}

SheetIncidents::Ending SheetIncidents::FitEnd(const SheetIncident& incident) {
  const SheetSearch& search = remainder_.search();
  const int64_t now = window_.newest();
  SheetFit best;
  int64_t end = now;
  // Twice the log-likelihood ratio of a step of minus the incident's sizes.
  const auto support = [](const SheetFit& fit) { return -2 * fit.score - fit.information; };
  bool responded = false;
  const auto offer = [&](int64_t scan) {
    if (scan < std::max(incident.piece.onset, window_.oldest()) || scan > now) return;
    if (!std::exchange(responded, true)) design_.signatures.Respond(incident.sizes, response_);
    const SheetFit fit = window_.Fit(response_, scan);
    if (support(fit) <= support(best)) return;
    best = fit;
    end = scan;
  };
  for (int slot = 0; slot < design_.grid.slots(); ++slot) {
    const std::optional<int64_t> scan = search.OnsetIn(slot);
    // The bar is low, as this takes no point to be missing.
    if (scan && search.Score(slot, incident.sizes, incident.first, incident.last) <
                    -2 * std::sqrt(incident.Energy(now - *scan)))
      offer(*scan);
  }
  if (support(best) <= end_bar_ / 2) return {};
  for (int64_t step = std::max<int64_t>((now - end) / 4, 1); step > 0; step /= 2) {
    for (const int64_t scan : {end - step, end + step}) offer(scan);
  }
  const SheetFit left{best.score + best.information, best.information};
  if (left.size() > kMisfit && left.support() > kChanceSupport) return {};
  return {end, support(best)};
}

// Pieces that undo each other only once they have settled must not leave a step behind.
void SheetIncidents::Withdraw(SheetIncident& incident) {
  const int64_t from = incident.piece.onset;
  TakeBack(incident, incident.composite() ? std::min(incident.onset, from) : from, from);
}

void SheetIncidents::Dissolve(SheetIncident& incident) {
  int last = design_.sheet.width - 1;
  for (const SheetIncident& other : incidents_) {
    if (other.state == SheetIncident::kOpen && other.first > incident.last)
      last = std::min(last, other.first - 1);
  }
  change_ = -incident.sizes;
  incident.sizes.setZero();
  remainder_.Dissolve(change_, std::max(incident.first - design_.signatures.reach(), 0), last);
  Linger(incident);
}

void SheetIncidents::TakeBack(SheetIncident& incident, int64_t onset, int64_t from) {
  change_ = -incident.sizes;
  incident.sizes.setZero();
  remainder_.Revise(change_, onset, from);
  Linger(incident);
}

// The alarm waits a little, and the longer the more often its fault has come back.
void SheetIncidents::Linger(SheetIncident& incident) {
  incident.state = SheetIncident::kEnded;
  incident.due_at = window_.newest() + (kSheetLinger << std::min(
                                            incident.revivals + (incident.composite() ? 1 : 0), 5));
}

void SheetIncidents::Transfer(Archive& archive) {
  archive.Transfer(start_);
  for (SheetIncident& incident : incidents_) {
    incident.Transfer(archive, design_.signatures, response_);
    const bool free = incident.state == SheetIncident::kFree;
    archive.Require(free != alarms_.IsOpen(SlotOf(incident)));
    archive.Require(free || std::max(incident.onset, incident.piece.onset) <= window_.newest());
  }
}

}  // namespace faultline
