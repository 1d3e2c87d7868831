#include <algorithm>

#include "absl/strings/str_cat.h"
#include "client/files/text.h"
#include "client/gateway/station.h"
#include "status/propagate.h"

namespace faultline {
namespace {

constexpr double kIntakeTick = 0.1, kLastPublishSeconds = 1;

class BrokerIntake {
 public:
  BrokerIntake(Station& station, const BrokerAccess& broker, Assembly::State saved)
      : station_(station),
        broker_(broker),
        saved_(std::move(saved)),
        broker_trouble_(station.host.voice),
        disk_trouble_(station.host.voice) {}

  absl::Status Run() {
    const StopSignal::Waker waker(station_.stop, [this] { station_.outbox.Ring(); });
    while (true) {
      absl::Status status = Converse();
      if (status.ok() || (absl::IsPermissionDenied(status) && !ever_subscribed_)) return status;
      if (!station_.stop.Sleep(broker_trouble_.Report(status.message()))) return absl::OkStatus();
      // Frames that lack values stay open, as the broker may yet have those.
      FollowPlant().IgnoreError();
    }
  }

 private:
  absl::Status Converse() {
    ASSIGN_OR_RETURN(const auto link, BrokerLink::Open(broker_, station_.options.topics));
    bool publishing = false;
    for (double leave_at = HUGE_VAL; SteadySeconds() < leave_at;) {
      BrokerLink::News news;
      const absl::Status read = link->Read(kIntakeTick, station_.outbox.bell(), news);
      if (news.published) station_.outbox.Delivered();
      publishing = publishing && !news.published;
      RETURN_IF_ERROR(FollowPlant());
      RETURN_IF_ERROR(Heed(news));
      for (BrokerMessage& message : news.messages) Take(std::move(message));
      Gather(read.ok() && news.drained && link->subscribed() ? WallSeconds() : -HUGE_VAL);
      RETURN_IF_ERROR(Commit());
      RETURN_IF_ERROR(read);

      const std::optional<std::string> event = station_.outbox.Peek();
      if (station_.stop.raised()) {
        leave_at = std::min(leave_at, SteadySeconds() + (publishing ? kLastPublishSeconds : 0));
      } else if (event && !publishing && link->subscribed()) {
        RETURN_IF_ERROR(link->Publish(station_.options.alarm_topic, *event));
        publishing = true;
      }
      RETURN_IF_ERROR(link->Flush());
    }
    link->Disconnect();
    return absl::OkStatus();
  }

  absl::Status Heed(const BrokerLink::News& news) {
    const Voice& voice = station_.host.voice;
    if (news.accepted) {
      ASSIGN_OR_RETURN(receipts_, station_.spool.ReadReceipts());
      if (assembly_) assembly_->Resume(WallSeconds(), news.session_kept);
      if (!news.session_kept && !receipts_.empty()) {
        receipts_.clear();
        changed_ = change_.new_session = true;
        voice.warn(broker_.name +
                   " has not kept the gateway's session, so samples may have been lost");
      }
    }
    if (!news.subscribed) return absl::OkStatus();
    broker_trouble_.End("The broker is back.");
    if (std::exchange(ever_subscribed_, true)) return absl::OkStatus();
    voice.note(absl::StrCat("Subscribed to ", QuotedList(station_.options.topics), " on ",
                            broker_.name, ". Alarms go to ", Quoted(station_.options.alarm_topic),
                            "."));
    if (news.downgraded) voice.warn(broker_.name + " grants only QoS 0, so samples may be lost");
    return absl::OkStatus();
  }

  void Take(BrokerMessage message) {
    const GatewayOptions& options = station_.options;
    // A session keeps the subscriptions of earlier starts.
    if (message.topic == options.alarm_topic ||
        std::none_of(options.topics.begin(), options.topics.end(), [&](const std::string& filter) {
          return TopicMatches(filter, message.topic);
        }))
      return;
    station_.tally.Add(Tallied::kMessages);
    if (message.packet != 0 && !message.retained) {
      // What was stored but not acknowledged comes again first, under the same identifiers.
      const auto receipt = static_cast<int64_t>(MessageFingerprint(message) + message.packet);
      if (receipts_.erase(receipt) > 0) return station_.tally.Add(Tallied::kRepeated);
      if (!receipts_.empty()) receipts_.clear();
      change_.receipts.push_back(receipt);
    }
    changed_ = true;
    assembly_ ? assembly_->Add(message) : change_.unread.push_back(std::move(message));
  }

  void Gather(double now) {
    if (!assembly_) return;
    for (GatheredFrame& frame : assembly_->Take(now)) change_.frames.push_back(std::move(frame));
  }

  // Takes up the plant when it becomes known, and each new revision.
  absl::Status FollowPlant() {
    if (const Wiring* wiring = station_.spool.wiring(); wiring != wiring_) {
      wiring_ = wiring;
      assembly_ = std::make_unique<Assembly>(*wiring, assembly_ ? assembly_->state() : saved_,
                                             station_.options.samples, station_.tally);
      WarnOfUnknownChannels();
    }
    while (assembly_ && has_unread_) {
      ASSIGN_OR_RETURN(const std::vector<BrokerMessage> unread, station_.spool.ReadUnread(1000));
      for (const BrokerMessage& message : unread) assembly_->Add(message);
      Gather(-HUGE_VAL);
      change_.read = unread.size();
      changed_ = has_unread_ = !unread.empty();
      RETURN_IF_ERROR(Commit());
    }
    return absl::OkStatus();
  }

  void WarnOfUnknownChannels() const {
    std::vector<std::string> names;
    names.reserve(wiring_->channels.size());
    for (const WiredChannel& channel : wiring_->channels) names.push_back(channel.name);
    for (const std::string& name : station_.options.samples.on_change) {
      const auto same = [&](const std::string& other) { return Fold(other) == Fold(name); };
      if (name == "all" || std::any_of(names.begin(), names.end(), same)) continue;
      const std::string nearest = Nearest(name, names);
      station_.host.voice.warn(
          absl::StrCat("--on-change: the plant has no channel ", Quoted(name),
                       nearest.empty() ? "" : ". Did you mean " + Quoted(nearest) + "?"));
    }
  }

  // While the disk fails, nothing is acknowledged, so the broker keeps what comes.
  absl::Status Commit() {
    if (!changed_ && change_.frames.empty()) return absl::OkStatus();
    change_.wiring = wiring_;
    change_.state = ToSpooled(assembly_ ? assembly_->state() : saved_);
    for (absl::Status status; !(status = station_.spool.Commit(change_)).ok();) {
      if (!station_.stop.Sleep(disk_trouble_.Report(status.message()))) return status;
    }
    disk_trouble_.End("The spool can be written again.");
    station_.tally.Add(Tallied::kFrames, "", std::ssize(change_.frames));
    change_ = {};
    changed_ = false;
    return absl::OkStatus();
  }

  Station& station_;
  const BrokerAccess& broker_;
  const Assembly::State saved_;           // Out of date once there is an assembly.
  std::unordered_set<int64_t> receipts_;  // Until the first message that is new.
  const Wiring* wiring_ = nullptr;
  std::unique_ptr<Assembly> assembly_;
  Spool::Change change_;
  Trouble broker_trouble_, disk_trouble_;
  bool changed_ = false, has_unread_ = true;
  bool ever_subscribed_ = false;
};

}  // namespace

absl::Status RunIntake(Station& station, const BrokerAccess& broker) {
  ASSIGN_OR_RETURN(Assembly::State saved, station.spool.ReadAssembly());
  return BrokerIntake(station, broker, std::move(saved)).Run();
}

}  // namespace faultline
