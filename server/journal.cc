#include "server/journal.h"

#include "absl/strings/ascii.h"
#include "absl/strings/strip.h"
#include "google/protobuf/util/time_util.h"
#include "server/log.h"
#include "server/metrics.h"

namespace faultline {
namespace {

// A commit takes changes until their snapshots come to this.
constexpr size_t kMostCommitBytes = size_t{32} << 20U;

void LogEvent(const v1::AlarmEvent& event, const std::string& type) {
  LogFields fields = {{"plant", event.plant()},
                      {"alarm", event.alarm()},
                      {"cursor", event.cursor()},
                      {"severity", absl::AsciiStrToLower(absl::StripPrefix(
                                       v1::Severity_Name(event.severity()), "SEVERITY_"))},
                      {"summary", event.summary()}};
  const v1::OperatorAction& action =
      event.type() == v1::AlarmEvent::ACKNOWLEDGED ? event.acknowledgement()
      : event.type() == v1::AlarmEvent::SHELVED    ? event.shelf().action()
                                                   : event.unshelving();
  for (const auto& [name, text] : {std::pair{"actor", &action.actor()},
                                   {"token_name", &action.token_name()},
                                   {"comment", &action.comment()}}) {
    if (!text->empty()) fields.emplace_back(name, *text);
  }
  if (event.has_shelf())
    fields.emplace_back("shelved_until",
                        google::protobuf::util::TimeUtil::ToString(event.shelf().expire_time()));
  Log(event.type() == v1::AlarmEvent::UPDATED ? LogLevel::kDebug : LogLevel::kInfo, "alarm " + type,
      fields);
}

}  // namespace

bool Commit::done() const {
  return outcome_.wait_for(std::chrono::seconds(0)) == std::future_status::ready;
}

Journal::Journal(Store& store, Metrics& metrics, CursorRange kept)
    : store_(store), metrics_(metrics), kept_(kept), thread_([this] { Work(); }) {}

Journal::~Journal() {
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
  }
  queued_.notify_one();
  thread_.join();
}

std::shared_ptr<const Commit> Journal::Submit(Change change, std::function<void()> wake) {
  const auto commit = std::make_shared<Commit>();
  commit->has_events_ = !change.events.empty();
  commit->change_ = std::move(change);
  commit->wake_ = std::move(wake);
  {
    const std::lock_guard lock(mutex_);
    queue_.push_back(commit);
  }
  queued_.notify_one();
  return commit;
}

void Journal::Work() {
  for (;;) {
    std::vector<std::shared_ptr<Commit>> group;
    {
      std::unique_lock lock(mutex_);
      queued_.wait(lock, [this] { return stopping_ || !queue_.empty(); });
      if (queue_.empty()) return;
      group.swap(queue_);
    }
    for (size_t first = 0, end = 0; first < group.size(); first = end) {
      for (size_t bytes = 0; end < group.size() && bytes < kMostCommitBytes; ++end) {
        if (const auto& run = group[end]->change_.run)
          bytes += run->snapshot.size() + run->answer.size();
      }
      Write(Group(group).subspan(first, end - first));
    }
  }
}

void Journal::Write(Group group) {
  std::vector<Change*> changes;
  for (const auto& commit : group) changes.push_back(&commit->change_);
  const auto began = std::chrono::steady_clock::now();
  const absl::StatusOr<CursorRange> outcome = store_.Commit(changes);
  const std::chrono::duration<double> took = std::chrono::steady_clock::now() - began;
  metrics_.CountCommit(outcome.ok(), changes.size(), took.count());
  // One plant's damaged rows must not fail the others.
  if (absl::IsDataLoss(outcome.status()) && group.size() > 1) {
    for (size_t i = 0; i < group.size(); ++i) Write(group.subspan(i, 1));
    return;
  }
  Publish(outcome, group);
}

void Journal::Publish(const absl::StatusOr<CursorRange>& outcome, Group group) {
  bool changed = false, advanced = false;
  {
    const std::lock_guard lock(mutex_);
    const bool one_plants = absl::IsDataLoss(outcome.status()) && !group[0]->change_.plant.empty();
    changed = !one_plants && std::exchange(health_, outcome.status()) != outcome.status();
    advanced = outcome.ok() && Advance(*outcome);
  }
  if (changed && outcome.ok()) Log(LogLevel::kInfo, "the store can be written again");
  if (changed && !outcome.ok()) Log(LogLevel::kError, outcome.status().message());
  for (const auto& commit : group) {
    const absl::Status& status = outcome.ok() ? commit->change_.refusal : outcome.status();
    for (int i = 0; status.ok() && i < commit->change_.events.size(); ++i) {
      const v1::AlarmEvent& event = commit->change_.events[i];
      const std::string type = absl::AsciiStrToLower(v1::AlarmEvent::Type_Name(event.type()));
      metrics_.CountEvent(type);
      LogEvent(event, type);
    }
    commit->promise_.set_value(status);
    if (const auto wake = std::exchange(commit->wake_, nullptr)) wake();
  }
  if (advanced || changed) WakeAll();
}

bool Journal::Advance(CursorRange kept) {
  const int64_t before = kept_.newest;
  kept_ = {std::max(kept_.forgotten, kept.forgotten), std::max(before, kept.newest)};
  return kept_.newest > before;
}

void Journal::Observe(CursorRange kept) {
  std::unique_lock lock(mutex_);
  if (!Advance(kept)) return;
  lock.unlock();
  WakeAll();
}

absl::Status Journal::health() const {
  const std::lock_guard lock(mutex_);
  return health_;
}

CursorRange Journal::kept() const {
  const std::lock_guard lock(mutex_);
  return kept_;
}

void Journal::Await(const void* waiter, int64_t after, std::function<void()> wake) {
  {
    const std::lock_guard lock(mutex_);
    if (after >= kept_.newest) {
      waiters_[waiter] = std::move(wake);
      return;
    }
  }
  wake();
}

void Journal::StopWaiting(const void* waiter) {
  // The callback may own the waiter, which must not be destroyed under the lock.
  decltype(waiters_)::node_type removed;
  const std::lock_guard lock(mutex_);
  removed = waiters_.extract(waiter);
}

void Journal::WakeAll() {
  decltype(waiters_) waiters;
  {
    const std::lock_guard lock(mutex_);
    waiters.swap(waiters_);
  }
  for (const auto& [waiter, wake] : waiters) wake();
}

}  // namespace faultline
