#include "server/cluster/cluster.h"

#include "absl/strings/str_cat.h"
#include "server/log.h"
#include "status/propagate.h"

namespace faultline {
namespace {

constexpr std::chrono::milliseconds kHeartbeatPause(500), kHearingPause(100), kKeepingPause(50);
// Word of a loss only hastens what the next commit, or this check, would find.
constexpr std::chrono::seconds kCheckPause(10);
constexpr int kAdoptedAtOnce = 50;

}  // namespace

absl::Status Cluster::Start(const std::string& address) {
  address_ = address;
  RETURN_IF_ERROR(membership_.Heartbeat(address_).status());
  Log(LogLevel::kInfo, "joined the database", {{"advertise", address_}});
  hearing_.emplace(std::chrono::seconds(0), [this] { Hear(); });
  keeping_.emplace(kKeepingPause, [this] { Keep(); });
  return absl::OkStatus();
}

void Cluster::Stop() {
  keeping_.reset();
  hearing_.reset();
}

void Cluster::Hear() {
  if (Clock::now() >= beat_due_) {
    const absl::StatusOr<CursorRange> kept = membership_.Heartbeat(address_);
    beat_due_ = Clock::now() + kHeartbeatPause;
    if (kept.ok()) journal_.Observe(*kept);
    // So that an idle server, too, says that it is not ready.
    if (!kept.ok() && journal_.health().ok()) journal_.Submit({});
  }
  const absl::StatusOr<News> news = membership_.Listen(kHearingPause);
  if (!news.ok()) return std::this_thread::sleep_for(kHearingPause);
  if (news->kept) journal_.Observe(*news->kept);
  const std::lock_guard lock(mutex_);
  news_.interrupted = news_.interrupted || news->interrupted;
  news_.taken.insert(news_.taken.end(), news->taken.begin(), news->taken.end());
}

void Cluster::Keep() {
  if (!journal_.health().ok()) return;
  News news;
  {
    const std::lock_guard lock(mutex_);
    std::swap(news, news_);
  }
  const Clock::time_point now = Clock::now();
  const bool all = news.interrupted || now >= check_due_;
  if (all) check_due_ = now + kCheckPause;
  if ((all || !news.taken.empty()) && !Reconcile(std::move(news.taken), all).ok())
    check_due_ = now + kHeartbeatPause;

  if (now < adoption_due_) return;
  const auto orphans = membership_.ReadOrphans(kAdoptedAtOnce).value_or(std::vector<std::string>());
  absl::Status status;
  for (size_t i = 0; i < orphans.size() && status.ok(); ++i)
    status = plants_.Take(orphans[i], Claim::kIfFree);
  if (std::exchange(adoption_, status.code()) != status.code() && !status.ok())
    Log(LogLevel::kWarning,
        absl::StrCat("cannot take on a dead server's plants: ", status.message()));
  if (!status.ok() || orphans.empty()) adoption_due_ = now + kHeartbeatPause;
}

// A claim or a creation whose answer was lost leaves a plant that is this server's without its
// knowing.
absl::Status Cluster::Reconcile(std::vector<std::string> plants, bool all) {
  if (all) {
    plants.clear();
    for (const auto& session : plants_.All()) plants.push_back(session->name());
  }
  ASSIGN_OR_RETURN(const std::vector<Holding> holdings, membership_.ReadHoldings(plants, all));
  absl::Status status;
  for (const Holding& holding : holdings) {
    if (holding.here) {
      status.Update(plants_.Take(holding.plant, Claim::kIfOwn));
    } else if (const std::shared_ptr<Session> session = plants_.Held(holding.plant)) {
      session->Lose(holding);
    }
  }
  return status;
}

absl::StatusOr<std::shared_ptr<grpc::Channel>> Cluster::OwnerOf(const std::string& plant,
                                                                const CallOrigin& origin) {
  if (origin.passed_on) return nullptr;
  ASSIGN_OR_RETURN(const PlantCard card, plants_.Card(plant));
  return card.owner == 0 || card.owner_address.empty() ? nullptr : peers_->Reach(card);
}

}  // namespace faultline
