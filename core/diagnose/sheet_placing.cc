// SheetIncidents: which incident a fit that has passed the threshold belongs to.
#include "core/diagnose/sheet_explanation.h"
#include "core/diagnose/sheet_incidents.h"

namespace faultline {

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

}  // namespace faultline
