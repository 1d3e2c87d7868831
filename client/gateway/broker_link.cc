#include "client/gateway/broker_link.h"

#include <mosquitto.h>
#include <poll.h>

#include <array>
#include <mutex>

#include "client/files/text.h"
#include "client/gateway/endpoint.h"
#include "client/gateway/secret_file.h"
#include "client/gateway/trouble.h"

namespace faultline {
namespace {

constexpr int kKeepAliveSeconds = 30, kHandshakeSeconds = 10;
constexpr size_t kMostMessagesAtOnce = 256;
constexpr int kLargestPayload = 4 << 20;
constexpr int kSubscriptionRefused = 0x80, kBrokerUnavailable = 3;

BrokerLink& LinkOf(void* link) { return *static_cast<BrokerLink*>(link); }

}  // namespace

absl::StatusOr<BrokerAccess> BrokerAccess::From(const BrokerOptions& options) {
  std::optional<Endpoint> endpoint = Endpoint::Parse(options.url);
  if (!endpoint || !endpoint->path.empty() ||
      !IsOneOf(endpoint->scheme, {"", "mqtt", "tcp", "mqtts", "ssl"})) {
    return absl::InvalidArgumentError(
        "--broker must be HOST[:PORT], with mqtts:// before it for TLS. A user goes in "
        "--broker-user");
  }
  if (options.certificate.empty() != options.key.empty())
    return absl::InvalidArgumentError("a client certificate needs --broker-cert and --broker-key");
  BrokerAccess access;
  access.options = options;
  access.tls = IsOneOf(endpoint->scheme, {"mqtts", "ssl"});
  for (const std::string& path : {options.ca, options.certificate, options.key}) {
    if (path.empty()) continue;
    access.tls = true;
    ASSIGN_OR_RETURN(const std::string text, ReadSmallFile(path));
    if (!absl::StrContains(text, "-----BEGIN") || absl::StrContains(text, "ENCRYPTED"))
      return absl::FailedPreconditionError(path + " is not in PEM form, or has a passphrase");
  }
  if (endpoint->address.port == 0) endpoint->address.port = access.tls ? 8883 : 1883;
  access.host = endpoint->BareHost();
  access.port = endpoint->address.port;
  access.name = "the broker at " + endpoint->address.ToString();
  ASSIGN_OR_RETURN(access.password, ReadSecret(options.password_path, "FAULTLINE_BROKER_PASSWORD"));
  if (access.password.empty()) return access;
  if (options.user.empty())
    return absl::InvalidArgumentError("the broker's password needs --broker-user");
  if (access.tls || options.insecure || endpoint->address.IsLoopback()) return access;
  return absl::InvalidArgumentError(
      absl::StrCat("the password would travel to ", access.name,
                   " unencrypted. Use mqtts://, or --insecure if the network is trusted"));
}

absl::Status CheckTopic(absl::string_view flag, const std::string& topic, bool is_filter) {
  const auto check = is_filter ? mosquitto_sub_topic_check : mosquitto_pub_topic_check;
  if (!topic.empty() && check(topic.c_str()) == MOSQ_ERR_SUCCESS &&
      mosquitto_validate_utf8(topic.c_str(), static_cast<int>(topic.size())) == MOSQ_ERR_SUCCESS)
    return absl::OkStatus();
  return absl::InvalidArgumentError(absl::StrCat(
      flag, ": ", Quoted(topic), " is no topic. It must be text in UTF-8, ",
      is_filter ? "with + only as a whole level, and # only as the last" : "without + or #"));
}

bool TopicMatches(const std::string& filter, const std::string& topic) {
  bool matches = false;
  mosquitto_topic_matches_sub(filter.c_str(), topic.c_str(), &matches);
  return matches;
}

absl::StatusOr<std::unique_ptr<BrokerLink>> BrokerLink::Open(
    const BrokerAccess& access, const std::vector<std::string>& filters) {
  static std::once_flag once;
  std::call_once(once, mosquitto_lib_init);
  std::unique_ptr<BrokerLink> link(new BrokerLink(access, filters));
  link->client_ =
      mosquitto_new(access.options.client_id.c_str(), /*clean_session=*/false, link.get());
  if (link->client_ == nullptr) return link->Explain(MOSQ_ERR_ERRNO);
  link->Listen();
  RETURN_IF_ERROR(link->Connect());
  return link;
}

BrokerLink::~BrokerLink() { mosquitto_destroy(client_); }

void BrokerLink::Listen() {
  mosquitto_connect_with_flags_callback_set(
      client_,
      [](mosquitto*, void* link, int code, int flags) { LinkOf(link).OnAccepted(code, flags); });
  mosquitto_subscribe_callback_set(client_,
                                   [](mosquitto*, void* link, int, int count, const int* granted) {
                                     LinkOf(link).OnSubscribed(count, granted);
                                   });
  mosquitto_publish_callback_set(
      client_, [](mosquitto*, void* link, int) { LinkOf(link).news_.published = true; });
  mosquitto_message_callback_set(client_, [](mosquitto*, void* link, const mosquitto_message* got) {
    BrokerMessage& message = LinkOf(link).news_.messages.emplace_back();
    message = {got->topic, "", WallSeconds(), got->qos > 0 ? got->mid : 0, got->retain};
    // One that is cut off is malformed.
    if (got->payloadlen > 0) {
      message.payload.assign(static_cast<const char*>(got->payload),
                             std::min(got->payloadlen, kLargestPayload));
    }
  });
  mosquitto_log_callback_set(client_, [](mosquitto*, void* link, int level, const char* line) {
    if (level == MOSQ_LOG_ERR && LinkOf(link).logged_.empty()) LinkOf(link).logged_ = line;
  });
}

absl::Status BrokerLink::Connect() {
  const BrokerOptions& options = access_.options;
  const auto or_null = [](const std::string& text) {
    return text.empty() ? nullptr : text.c_str();
  };
  mosquitto_threaded_set(client_, true);
  mosquitto_int_option(client_, MOSQ_OPT_TCP_NODELAY, 1);
  RETURN_IF_ERROR(Explain(
      mosquitto_username_pw_set(client_, or_null(options.user), or_null(access_.password))));
  if (access_.tls) {
    if (options.ca.empty()) mosquitto_int_option(client_, MOSQ_OPT_TLS_USE_OS_CERTS, 1);
    // It takes a client certificate only together with some authority.
    RETURN_IF_ERROR(Explain(mosquitto_tls_set(
        client_, or_null(options.ca), options.ca.empty() ? "/etc/ssl/certs" : nullptr,
        or_null(options.certificate), or_null(options.key), nullptr)));
  }
  RETURN_IF_ERROR(
      Explain(mosquitto_connect(client_, access_.host.c_str(), access_.port, kKeepAliveSeconds)));
  deadline_ = SteadySeconds() + kHandshakeSeconds;
  return Flush();
}

void BrokerLink::OnAccepted(int code, int flags) {
  if (code != 0) {
    refusal_ = {code == kBrokerUnavailable ? absl::StatusCode::kUnavailable
                                           : absl::StatusCode::kPermissionDenied,
                absl::StrCat(access_.name, " says: ", mosquitto_connack_string(code),
                             " Check --broker-user, its password and --client-id")};
    return;
  }
  news_.accepted = true;
  news_.session_kept = (flags & 1) != 0;
  // Even a session that was kept may have had other topics.
  std::vector<char*> filters;
  filters.reserve(filters_.size());
  for (const std::string& filter : filters_) filters.push_back(const_cast<char*>(filter.c_str()));
  refusal_ = Explain(mosquitto_subscribe_multiple(
      client_, nullptr, static_cast<int>(filters.size()), filters.data(), 1, 0, nullptr));
}

void BrokerLink::OnSubscribed(int count, const int* granted) {
  for (int i = 0; i < std::min<int64_t>(count, std::ssize(filters_)); ++i) {
    news_.downgraded = news_.downgraded || granted[i] == 0;
    if (granted[i] != kSubscriptionRefused) continue;
    refusal_ = absl::PermissionDeniedError(
        absl::StrCat(access_.name, " refuses the subscription to ", Quoted(filters_[i])));
  }
  subscribed_ = news_.subscribed = refusal_.ok();
}

absl::Status BrokerLink::Read(double seconds, int wake, News& news) {
  const auto events = POLLIN | (mosquitto_want_write(client_) ? POLLOUT : 0);
  std::array<pollfd, 2> watched{
      {{mosquitto_socket(client_), static_cast<int16_t>(events), 0}, {wake, POLLIN, 0}}};
  poll(watched.data(), watched.size(), static_cast<int>(seconds * 1000));
  watched[0].events = POLLIN;
  absl::Status status;
  for (size_t reads = 0; status.ok() && poll(watched.data(), 1, 0) > 0; ++reads) {
    if (reads == kMostMessagesAtOnce || news_.messages.size() >= kMostMessagesAtOnce) {
      news_.drained = false;
      break;
    }
    status = Explain(mosquitto_loop_read(client_, 1));
    // The library goes on with a TLS handshake whose connection has gone.
    if (status.ok() && !subscribed_ && (watched[0].revents & (POLLHUP | POLLERR)) != 0)
      status = Explain(MOSQ_ERR_CONN_LOST);
  }
  if (status.ok()) status = Explain(mosquitto_loop_misc(client_));
  if (status.ok() && mosquitto_socket(client_) < 0) status = Explain(MOSQ_ERR_CONN_LOST);
  if (status.ok() && !subscribed_ && SteadySeconds() > deadline_)
    status = absl::UnavailableError(access_.name + " does not answer");
  news = std::exchange(news_, {});
  return refusal_.ok() ? status : refusal_;
}

absl::Status BrokerLink::Flush() {
  return mosquitto_want_write(client_) ? Explain(mosquitto_loop_write(client_, 1))
                                       : absl::OkStatus();
}

absl::Status BrokerLink::Publish(const std::string& topic, const std::string& payload) {
  return Explain(mosquitto_publish(client_, nullptr, topic.c_str(),
                                   static_cast<int>(payload.size()), payload.data(), 1, false));
}

void BrokerLink::Disconnect() {
  mosquitto_disconnect(client_);
  Flush().IgnoreError();
}

absl::Status BrokerLink::Explain(int code) const {
  if (code == MOSQ_ERR_SUCCESS) return absl::OkStatus();
  std::string cause = code == MOSQ_ERR_ERRNO ? std::generic_category().message(errno)
                      : code == MOSQ_ERR_EAI ? "its name is unknown"
                                             : mosquitto_strerror(code);
  if (!logged_.empty()) cause = logged_;
  const bool hung_up = code == MOSQ_ERR_CONN_LOST && !subscribed_ && !access_.tls;
  return absl::UnavailableError(
      absl::StrCat(access_.name, ": ", absl::StripSuffix(cause, "."),
                   hung_up ? ". If it serves TLS, use mqtts:// or --broker-ca" : ""));
}

}  // namespace faultline
