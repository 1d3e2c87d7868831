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

Incidents::Incidents(const Plant& plant, Detectors detectors, Contest& contest, int64_t first_id,
                     Spares& spares)
    : plant_(plant), detectors_(detectors), contest_(contest), spares_(spares), next_id_(first_id) {
  spares_.Stock([&] { return MakeBook(); });
}

// One that has ended must stay readable for the rest of the frame, so there are more than can be
// open.
size_t Incidents::capacity() const {
  return 2 * kMaxFindings + std::min(plant_.channels(), kMostChannelIncidents);
}

Incidents::Book Incidents::MakeBook() const {
  Book book;
  book.incidents.reserve(capacity());
  for (size_t i = 0; i < capacity(); ++i) book.incidents.emplace_back(plant_);
  book.changes.reserve(capacity());
  book.links.reserve(MostFindings(plant_, detectors_));
  book.loose.reserve(book.links.capacity());
  return book;
}

void Incidents::Wake() {
  if (book_.incidents.empty()) book_ = spares_.Take([&] { return MakeBook(); });
}

bool Incidents::Refresh(int64_t frame) {
  frame_ = frame;
  book_.loose.clear();
  for (Link& link : book_.links) link.finding = nullptr;
  for (const Case* fit : contest_.cases()) Note(kContest, *fit);
  for (size_t source = 0; source < detectors_.size(); ++source) {
    for (const Finding* finding : detectors_[source]->evidence().findings) {
      if (finding->claim != Finding::kFit) Note(static_cast<int>(source), *finding);
    }
  }
  std::erase_if(book_.links, [](const Link& link) { return link.finding == nullptr; });
  if (!quiet_ || !book_.loose.empty()) return true;
  if (!book_.incidents.empty() && book_.links.empty()) spares_.Return(book_);
  return false;
}

void Incidents::Note(int source, const Finding& finding) {
  for (Link& link : book_.links) {
    if (link.source != source || link.id != finding.id) continue;
    link.finding = &finding;
    return;
  }
  Wake();
  book_.loose.push_back({source, finding.id, &finding});
}

Incident* Incidents::Open(Finding::Claim lead) {
  // Facts can share an incident, so they leave room for cases, which cannot.
  const auto free =
      std::count_if(book_.incidents.begin(), book_.incidents.end(),
                    [](const Incident& incident) { return incident.state == Incident::kFree; });
  if (lead == Finding::kFact && free <= kMaxFindings) return nullptr;
  for (Incident& incident : book_.incidents) {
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
  for (Link& other : book_.loose) {
    if (other.source == link.source && other.id == link.id) other.finding = nullptr;
  }
}

void Incidents::Attach(Incident& incident, Link link) {
  Settle(link);
  link.incident = &incident;
  book_.links.push_back(link);
  if (incident.alarm.candidates.empty()) incident.alarm.candidates = link.finding->candidates;
}

void Incidents::Dismiss(Link link) {
  Settle(link);
  std::erase_if(book_.links, [&](const Link& other) {
    return other.source == link.source && other.id == link.id;
  });
  link.source == kContest ? contest_.Dismiss(link.id) : detectors_[link.source]->Dismiss(link.id);
}

void Incidents::Hold(const Link& link) {
  link.source == kContest ? contest_.Hold(link.id) : detectors_[link.source]->Hold(link.id);
}

const Finding* Incidents::First(const Incident& incident, Finding::Claim claim) const {
  for (const Link& link : book_.links) {
    if (link.incident == &incident && link.finding->claim == claim) return link.finding;
  }
  return nullptr;
}

const Finding* Incidents::Sets(const Incident& incident) const {
  for (const Link& link : book_.links) {
    if (link.incident == &incident && link.finding->companions != nullptr) return link.finding;
  }
  return nullptr;
}

int Incidents::Count(const Incident& incident, Finding::Claim claim) const {
  return static_cast<int>(
      std::count_if(book_.links.begin(), book_.links.end(), [&](const Link& link) {
        return link.incident == &incident && link.finding->claim == claim;
      }));
}

absl::Span<const AlarmChange> Incidents::Announce(int64_t frame) {
  book_.changes.clear();
  if (quiet_) return book_.changes;
  quiet_ = true;
  for (Incident& incident : book_.incidents) {
    if (incident.state == Incident::kNew) {
      incident.state = Incident::kRaised;
      incident.alarm.id = next_id_++;
      incident.alarm.raised_frame = frame;
      incident.announcement.Raise(incident.alarm);
      book_.changes.push_back({AlarmChange::kRaised, &incident.alarm});
    } else if (incident.state == Incident::kEnded) {
      incident.state = Incident::kFree;
      book_.changes.push_back({AlarmChange::kCleared, &incident.alarm});
    } else if (incident.IsOpen() && incident.announcement.Update(incident.alarm, frame)) {
      book_.changes.push_back({AlarmChange::kUpdated, &incident.alarm});
    }
    quiet_ = quiet_ && !incident.IsOpen();
  }
  SortOldestFirst(book_.changes);
  return book_.changes;
}

std::vector<Alarm> Incidents::open_alarms() const {
  return OpenAlarmsIn(book_.incidents, [](const Incident& incident) {
    const bool open = incident.state == Incident::kRaised || incident.state == Incident::kEnded;
    return open ? &incident.announcement.said() : nullptr;
  });
}

const Alarm* Incidents::newest_alarm() const {
  if (quiet_) return nullptr;
  return NewestAlarmIn(book_.incidents, [](const Incident& incident) {
    return incident.state == Incident::kRaised ? &incident.alarm : nullptr;
  });
}

void Incidents::Transfer(Archive& archive) {
  archive.Section("incidents", 1);
  archive.Transfer(next_id_);
  if (archive.reading()) Wake();
  for (size_t slot = 0; slot < capacity(); ++slot) {
    Incident::State state = book_.incidents.empty() ? Incident::kFree : book_.incidents[slot].state;
    archive.Transfer(state, Incident::kEnded);
    if (state == Incident::kFree) continue;
    Incident& incident = book_.incidents[slot];
    incident.state = state;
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
  int count = static_cast<int>(book_.links.size());
  archive.Transfer(count, 0, MostFindings(plant_, detectors_));
  book_.links.resize(count, {.incident = book_.incidents.data()});
  for (Link& link : book_.links) {
    int slot = static_cast<int>(link.incident - book_.incidents.data());
    archive.Transfer(slot, 0, static_cast<int>(book_.incidents.size()) - 1);
    link.incident = &book_.incidents[slot];
    archive.Require(link.incident->IsOpen());
    archive.Transfer(link.source, 0, kContest);
    archive.Transfer(link.id);
  }
}

}  // namespace faultline
