// SheetIncidents: an incident's fault, place, onset and sizes, fitted anew as scans come.
#include "core/detect/sheet_profile.h"
#include "core/diagnose/sheet_explanation.h"
#include "core/diagnose/sheet_incidents.h"

namespace faultline {
namespace {

constexpr int64_t kLongestReviewPause = 32;

}  // namespace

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

bool SheetIncidents::Refit(SheetIncident& incident, const FittedBox& found, double least) {
  if (!incident.movable) return false;
  if (!incident.shaped && MovePiece(incident, &found, least)) return true;
  return incident.pieces == 1 && incident.GapTo(found.box) <= 1 && Reshape(incident, &found, least);
}

void SheetIncidents::Resize(SheetIncident& incident, const SheetBox& box, double by) {
  change_.setZero();
  change_.col(box.fault).segment(box.first, box.width()).setConstant(by);
  incident.sizes += change_;
  remainder_.Revise(change_, box.onset, box.onset);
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

void SheetIncidents::TellRivals(SheetIncident& incident) {
  if (!IsToBeTold(incident)) return;
  std::vector<Candidate>& candidates = alarms_.Explain(SlotOf(incident));
  ExplainBox(design_, rivals_, std::min(start_, incident.found_at), candidates);
  if (incident.revivals == 0) incident.onset = incident.piece.onset;
  for (Candidate& candidate : candidates) {
    if (incident.revivals > 0) candidate.onset = std::max<int64_t>(incident.onset, 0);
  }
}

bool SheetIncidents::IsToBeTold(const SheetIncident& incident) const {
  const bool late =
      incident.revivals > 0 || (incident.pieces > 1 && incident.piece.onset > incident.onset + 2);
  return !incident.noise && (!late || window_.newest() >= incident.found_at + kProbation);
}

}  // namespace faultline
