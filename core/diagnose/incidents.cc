#include "core/diagnose/incidents.h"

#include <algorithm>

#include "core/diagnose/open_alarms.h"

namespace faultline {
namespace {

// Beyond about this many, channels that fail one after another share an alarm.
constexpr int kMostChannelIncidents = 64;

// Each detector may have one on each channel, besides its fits and a hint.
int MostFindings(const Plant& plant, Detectors detectors) {
  return static_cast<int>(detectors.size()) * (plant.channels() + kMaxFindings + 1);
}

}  // namespace

Incidents::Incidents(const Plant& plant, Detectors detectors, Contest& contest, int64_t first_id)
    : plant_(plant), detectors_(detectors), contest_(contest), next_id_(first_id) {
  // One that has ended must stay readable for the rest of the frame, so there are spares.
  const size_t slots = 2 * kMaxFindings + std::min(plant.channels(), kMostChannelIncidents);
  incidents_.reserve(slots);
  for (size_t i = 0; i < slots; ++i) incidents_.emplace_back(plant);
  changes_.reserve(slots);
  links_.reserve(MostFindings(plant, detectors));
  loose_.reserve(links_.capacity());
}

bool Incidents::Refresh(int64_t frame) {
  frame_ = frame;
  loose_.clear();
  for (Link& link : links_) link.finding = nullptr;
  for (const Case* fit : contest_.cases()) Note(kContest, *fit);
  for (size_t source = 0; source < detectors_.size(); ++source) {
    for (const Finding* finding : detectors_[source]->evidence().findings) {
      if (finding->claim != Finding::kFit) Note(static_cast<int>(source), *finding);
    }
  }
  std::erase_if(links_, [](const Link& link) { return link.finding == nullptr; });
  return !quiet_ || !loose_.empty();
}

void Incidents::Note(int source, const Finding& finding) {
  for (Link& link : links_) {
    if (link.source != source || link.id != finding.id) continue;
    link.finding = &finding;
    return;
  }
  loose_.push_back({source, finding.id, &finding});
}

Incident* Incidents::Open(Finding::Claim lead) {
  // Facts can share an incident, so they leave room for cases, which cannot.
  const auto free =
      std::count_if(incidents_.begin(), incidents_.end(),
                    [](const Incident& incident) { return incident.state == Incident::kFree; });
  if (lead == Finding::kFact && free <= kMaxFindings) return nullptr;
  for (Incident& incident : incidents_) {
    if (incident.state != Incident::kFree) continue;
    quiet_ = false;
    incident.state = Incident::kNew;
    incident.lead = lead;
    incident.refuted = incident.for_good = incident.disputed = incident.by_sets = false;
    incident.opened = incident.settled = incident.spoken_at = frame_;
    incident.alarm.detectors.reset();
    incident.alarm.candidates.clear();
    incident.alarm.companions.clear();
    return &incident;
  }
  return nullptr;
}

void Incidents::Settle(const Link& link) {
  for (Link& other : loose_) {
    if (other.source == link.source && other.id == link.id) other.finding = nullptr;
  }
}

void Incidents::Attach(Incident& incident, Link link) {
  Settle(link);
  link.incident = &incident;
  links_.push_back(link);
  if (incident.alarm.candidates.empty()) incident.alarm.candidates = link.finding->candidates;
}

void Incidents::Dismiss(Link link) {
  Settle(link);
  std::erase_if(links_, [&](const Link& other) {
    return other.source == link.source && other.id == link.id;
  });
  link.source == kContest ? contest_.Dismiss(link.id) : detectors_[link.source]->Dismiss(link.id);
}

void Incidents::Hold(const Link& link) {
  link.source == kContest ? contest_.Hold(link.id) : detectors_[link.source]->Hold(link.id);
}

const Finding* Incidents::First(const Incident& incident, Finding::Claim claim) const {
  for (const Link& link : links_) {
    if (link.incident == &incident && link.finding->claim == claim) return link.finding;
  }
  return nullptr;
}

const Finding* Incidents::Sets(const Incident& incident) const {
  for (const Link& link : links_) {
    if (link.incident == &incident && link.finding->companions != nullptr) return link.finding;
  }
  return nullptr;
}

int Incidents::Count(const Incident& incident, Finding::Claim claim) const {
  return static_cast<int>(std::count_if(links_.begin(), links_.end(), [&](const Link& link) {
    return link.incident == &incident && link.finding->claim == claim;
  }));
}

absl::Span<const AlarmChange> Incidents::Announce(int64_t frame) {
  changes_.clear();
  if (quiet_) return changes_;
  quiet_ = true;
  for (Incident& incident : incidents_) {
    if (incident.state == Incident::kNew) {
      incident.state = Incident::kRaised;
      incident.alarm.id = next_id_++;
      incident.alarm.raised_frame = frame;
      incident.announcement.Raise(incident.alarm);
      changes_.push_back({AlarmChange::kRaised, &incident.alarm});
    } else if (incident.state == Incident::kEnded) {
      incident.state = Incident::kFree;
      changes_.push_back({AlarmChange::kCleared, &incident.alarm});
    } else if (incident.IsOpen() && incident.announcement.Update(incident.alarm, frame)) {
      changes_.push_back({AlarmChange::kUpdated, &incident.alarm});
    }
    quiet_ = quiet_ && !incident.IsOpen();
  }
  SortOldestFirst(changes_);
  return changes_;
}

std::vector<Alarm> Incidents::open_alarms() const {
  return OpenAlarmsIn(incidents_, [](const Incident& incident) {
    const bool open = incident.state == Incident::kRaised || incident.state == Incident::kEnded;
    return open ? &incident.announcement.said() : nullptr;
  });
}

const Alarm* Incidents::newest_alarm() const {
  if (quiet_) return nullptr;
  return NewestAlarmIn(incidents_, [](const Incident& incident) {
    return incident.state == Incident::kRaised ? &incident.alarm : nullptr;
  });
}

void Incidents::Transfer(Archive& archive) {
  archive.Section("incidents", 1);
  archive.Transfer(next_id_);
  for (Incident& incident : incidents_) {
    archive.Transfer(incident.state, Incident::kEnded);
    if (incident.state == Incident::kFree) continue;
    quiet_ = false;
    archive.Transfer(incident.lead, Finding::kFact);
    for (bool* flag :
         {&incident.refuted, &incident.for_good, &incident.disputed, &incident.by_sets})
      archive.Transfer(*flag);
    for (int64_t* frame : {&incident.opened, &incident.settled, &incident.spoken_at})
      archive.Transfer(*frame);
    // A new one has yet to be given its number.
    if (incident.state == Incident::kNew) incident.alarm.id = incident.alarm.raised_frame = 0;
    faultline::Transfer(archive, incident.alarm, plant_);
    if (incident.state != Incident::kNew) incident.announcement.Transfer(archive);
  }
  int count = static_cast<int>(links_.size());
  archive.Transfer(count, 0, MostFindings(plant_, detectors_));
  links_.resize(count, {.incident = incidents_.data()});
  for (Link& link : links_) {
    int slot = static_cast<int>(link.incident - incidents_.data());
    archive.Transfer(slot, 0, static_cast<int>(incidents_.size()) - 1);
    link.incident = &incidents_[slot];
    archive.Require(link.incident->IsOpen());
    archive.Transfer(link.source, 0, kContest);
    archive.Transfer(link.id);
  }
}

}  // namespace faultline
