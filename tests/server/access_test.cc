#include "absl/strings/str_cat.h"
#include "client/library/from_grpc.h"
#include "grpcpp/impl/codegen/proto_utils.h"
#include "grpcpp/impl/rpc_method.h"
#include "grpcpp/support/sync_stream.h"
#include "server/access/token_file.h"
#include "status/small_file.h"
#include "tests/support/running_server.h"

namespace faultline {
namespace {

using absl::StatusCode;

struct Permission {
  const char* method;
  const char* request;  // About the plant PLANT, if about any.
  // Those that may, by their initials: gateway, viewer, operator, admin.
  const char* roles;
};

constexpr Permission kPermissions[] = {
    {"PlantService.CreatePlant", "", "a"},
    {"PlantService.GetPlant", "name: PLANT", "gvoa"},
    {"PlantService.ListPlants", "", "gvoa"},
    {"PlantService.UpdatePlant", "", "a"},
    {"PlantService.DeletePlant", "", "a"},
    {"PlantService.CheckPlant", "", "oa"},
    {"DiagnosisService.Diagnose", "open { plant: PLANT run_id: 'run' }", "ga"},
    {"MonitorService.ListPlantStates", "", "gvoa"},
    {"MonitorService.WatchResults", "plant: PLANT", "gvoa"},
    {"AlarmService.WatchAlarms", "plant: PLANT", "gvoa"},
    {"AlarmService.ListAlarmEvents", "plant: PLANT", "gvoa"},
    {"AlarmService.ListAlarms", "plant: PLANT", "gvoa"},
    {"AlarmService.AcknowledgeAlarm", "plant: PLANT", "oa"},
    {"AlarmService.ShelveAlarm", "plant: PLANT", "oa"},
    {"AnalysisService.Analyze", "", "oa"},
    {"AnalysisService.StreamAnalyze", "", "oa"},
    {"AnalysisService.DesignResidual", "", "oa"},
    {"AnalysisService.PlaceSensors", "", "oa"},
    {"AnalysisService.StreamPlaceSensors", "", "oa"},
    {"AnalysisService.Simulate", "", "oa"},
    {"AnalysisService.Evaluate", "", "oa"},
    {"LearnService.Learn", "", "oa"},
    {"AdminService.Backup", "", "a"},
};

class Roles : public RunningServer {
 protected:
  Roles() : RunningServer({.data = "store"}) {
    Unwrap(client_.CreatePlant(Gauges("other")));
    options_.tokens = folder_.path() + "/tokens";
    for (const Token& token : std::vector<Token>{{"gateway", Role::kGateway, {"gauges"}},
                                                 {"viewer", Role::kViewer},
                                                 {"viewer of one", Role::kViewer, {"gauges"}},
                                                 {"operator", Role::kOperator},
                                                 {"operator of one", Role::kOperator, {"gauges"}},
                                                 {"admin", Role::kAdmin}})
      secrets_[token.name] = Unwrap(AddToken(options_.tokens, token));
    Restart();
  }

  Client As(const std::string& name) { return Client(Link(channel_, secrets_.at(name))); }

  // Any kind of call looks the same on the wire. One that answers has been let in.
  StatusCode Try(const Permission& row, const std::string& secret, const std::string& plant) {
    using google::protobuf::Message;
    const auto* method = pool_.FindMethodByName(absl::StrCat("faultline.v1.", row.method));
    const std::unique_ptr<Message> request(google::protobuf::MessageFactory::generated_factory()
                                               ->GetPrototype(method->input_type())
                                               ->New());
    std::string text = row.request;
    if (const size_t at = text.find("PLANT"); at != std::string::npos)
      text.replace(at, 5, "'" + plant + "'");
    EXPECT_TRUE(google::protobuf::TextFormat::ParseFromString(text, request.get()));
    const std::string path = absl::StrCat("/", method->service()->full_name(), "/", method->name());
    const auto context = Link(channel_, secret).NewCall();
    const std::unique_ptr<grpc::ClientReader<grpc::ByteBuffer>> reader(
        grpc::internal::ClientReaderFactory<grpc::ByteBuffer>::Create(
            channel_.get(), {path.c_str(), grpc::internal::RpcMethod::SERVER_STREAMING},
            context.get(), *request));
    grpc::ByteBuffer response;
    if (reader->Read(&response)) {
      context->TryCancel();
      return StatusCode::kOk;
    }
    const StatusCode code = FromGrpc(reader->Finish()).code();
    EXPECT_NE(code, StatusCode::kUnavailable);
    return code == StatusCode::kUnauthenticated || code == StatusCode::kPermissionDenied
               ? code
               : StatusCode::kOk;
  }

  const google::protobuf::DescriptorPool& pool_ =
      *google::protobuf::DescriptorPool::generated_pool();
  std::map<std::string, std::string> secrets_;
};

TEST_F(Roles, TheTableHasEveryCallOfEveryProto) {
  std::set<std::string> declared, tabled;
  for (const auto& entry :
       std::filesystem::directory_iterator(FAULTLINE_SOURCE_DIR "/proto/faultline/v1")) {
    const auto* file = pool_.FindFileByName("faultline/v1/" + entry.path().filename().string());
    ASSERT_NE(file, nullptr) << entry.path();
    for (int i = 0; i < file->service_count(); ++i) {
      for (int j = 0; j < file->service(i)->method_count(); ++j)
        declared.insert(file->service(i)->name() + "." + file->service(i)->method(j)->name());
    }
  }
  for (const Permission& row : kPermissions) tabled.insert(row.method);
  EXPECT_EQ(tabled, declared);
}

TEST_F(Roles, EveryCallUnderEveryRoleAndWithNoToken) {
  for (const Permission& row : kPermissions) {
    SCOPED_TRACE(row.method);
    for (const std::string& wrong :
         {std::string(), std::string("flt_guess"), HashOf(secrets_["admin"])})
      EXPECT_EQ(Try(row, wrong, "gauges"), StatusCode::kUnauthenticated);
    for (const auto& [name, secret] : secrets_) {
      const bool has_role = std::strchr(row.roles, name[0]) != nullptr;
      const bool limited = row.request[0] != 0 && (name == "gateway" || name.ends_with("of one"));
      for (const std::string plant : {"gauges", "other", "unknown", ""}) {
        const bool may = has_role && (!limited || plant == "gauges");
        EXPECT_EQ(Try(row, secret, plant), may ? StatusCode::kOk : StatusCode::kPermissionDenied)
            << name << " on \"" << plant << "\"";
      }
    }
  }
}

TEST_F(Roles, ATokenForSomePlantsListsOnlyThose) {
  EXPECT_EQ(Unwrap(As("viewer").ListPlants()).size(), 2);
  const std::vector<v1::Plant> own = Unwrap(As("gateway").ListPlants());
  ASSERT_EQ(own.size(), 1);
  EXPECT_EQ(own[0].name(), "gauges");
}

TEST_F(Roles, AnAcknowledgementCarriesTheTokensNameWhateverItClaims) {
  client_ = As("gateway");
  DiagnoseStream stream = Unwrap(Open("run"));
  Unwrap(Exchange(stream, Frames(0, 20, 9)));
  const v1::OperatorAction action =
      Unwrap(As("operator")
                 .AcknowledgeAlarm(FromText<v1::AcknowledgeAlarmRequest>(
                     "plant: 'gauges' alarm: 1 actor: 'admin'")))
          .acknowledgement();
  EXPECT_EQ(action.actor() + " " + action.token_name(), "admin operator");
}

TEST_F(Roles, ARevokedTokenLosesItsStreamsWithoutARestart) {
  options_.progress_mark = 0.1;
  Restart();
  client_ = As("gateway");
  DiagnoseStream stream = Unwrap(Open("run"));
  const absl::Status watched = client_.WatchAlarms(
      FromText<v1::WatchAlarmsRequest>("plant: 'gauges'"), [&](const v1::WatchAlarmsResponse&) {
        RemoveToken(options_.tokens, "gateway").IgnoreError();
        return absl::OkStatus();
      });
  EXPECT_TRUE(Fails(watched, StatusCode::kUnauthenticated, {"revoked"}));
  EXPECT_TRUE(Fails(Exchange(stream, Frames(0, 1)).status(), StatusCode::kUnauthenticated));
  Unwrap(As("viewer").ListPlants());
}

TEST_F(Roles, TheFileHoldsNoSecretAndItsErrorsShowNone) {
  const std::string text = Unwrap(ReadSmallFile(options_.tokens));
  for (const auto& [name, secret] : secrets_) EXPECT_EQ(text.find(secret), std::string::npos);
  // FIPS 180-2, appendix B.1.
  const std::string hash = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad";
  EXPECT_EQ(HashOf("abc"), hash);
  const std::string tail = R"("sha256": ")" + hash + "\"}";
  for (const auto& [line, reason] : std::vector<std::pair<std::string, std::string>>{
           {"flt_pasted", "is not a JSON object"},
           {R"({"name": "a", "role": "admin", "sha256": "flt_pasted"})", "64 hexadecimal digits"},
           {R"({"name": "a", "role": "gateway", )" + tail, "plants: is missing"},
           {R"({"name": "a", "role": "viewer", "plant": ["x"], )" + tail, "besides only plants"},
           {R"({"name": "a", "role": "viewer", "plants": [], )" + tail, "plants: is empty"},
           {R"({"name": "a", "role": "root", )" + tail, "role: must be one of"}}) {
    const absl::Status status =
        ReadTokens(TemporaryFile("# A comment.\r\n" + line).path()).status();
    EXPECT_TRUE(Fails(status, StatusCode::kFailedPrecondition, {":2: ", reason}));
    EXPECT_EQ(status.message().find("flt_"), std::string::npos);
  }
}

TEST(Addresses, OtherThanLoopbackNeedTlsAndTokens) {
  EXPECT_TRUE(IsRefused(Server::Start({.listen = "0.0.0.0:0"}).status(),
                        {"needs TLS (--tls-cert, --tls-key) and tokens", "--insecure"}));
  EXPECT_TRUE(
      IsRefused(Server::Start({.listen = "[::]:0", .tokens = "t"}).status(), {"needs TLS"}));
  EXPECT_TRUE(IsRefused(Server::Start({.http = "0.0.0.0:0", .tls = {"c", "k"}}).status(),
                        {"needs tokens"}));
}

}  // namespace
}  // namespace faultline
