#include "core/diagnose/sheet_incidents.h"

#include "core/diagnose/sheet_explanation.h"

namespace faultline {
namespace {

// The rest waits for the next scan, which bounds the time that one can take.
constexpr int kMostPlacings = 8;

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
