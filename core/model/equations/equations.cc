#include "core/model/equations/equations.h"

#include <algorithm>
#include <map>

#include "core/model/equations/parser.h"
#include "core/model/field_error.h"
#include "core/model/limits.h"
#include "status/propagate.h"

namespace faultline {
namespace {

constexpr size_t kMaxEquationBytes = 256 << 10;
constexpr size_t kMaxParameters = 4096;

struct Statement {
  enum Form { kDefinition, kRate, kNext };

  EquationTokens tokens;
  Form form = kDefinition;
  size_t right = 0;  // Where the right side begins.

  const EquationToken& name() const { return tokens[0]; }
  ExpressionParser::Text text() const { return absl::MakeConstSpan(tokens).subspan(right); }
};

bool Holds(const Names& names, const std::string& name) {
  return std::find(names.begin(), names.end(), name) != names.end();
}

class Compiler {
 public:
  Compiler(const PlantSpec& spec, Equations& out) : spec_(spec), out_(out), parser_(out.tape) {}

  absl::Status Run() {
    for (size_t i = 0; i < spec_.model.equations.size(); ++i) {
      ASSIGN_OR_RETURN(std::vector<EquationTokens> lines,
                       Read(spec_.model.equations[i], Element("model.equations", i)));
      for (EquationTokens& tokens : lines) RETURN_IF_ERROR(AddStatement(std::move(tokens)));
    }
    RETURN_IF_ERROR(DeclareStates());
    RETURN_IF_ERROR(DeclareOthers());
    RETURN_IF_ERROR(ParseStatements());
    RETURN_IF_ERROR(ParseReadings());
    RETURN_IF_ERROR(ParseCandidates());
    return CheckUses();
  }

 private:
  template <typename... Parts>
  absl::Status Error(const EquationToken& token, const Parts&... parts) const {
    return FieldError(out_.tape.Locate(token.place), parts...);
  }

  absl::StatusOr<std::vector<EquationTokens>> Read(const std::string& text,
                                                   const std::string& field) {
    if (bytes_ += text.size() + 1; bytes_ > kMaxEquationBytes)
      return FieldError(field, "is past the limit of 256 KiB of equations");
    out_.tape.fields.push_back(field);
    return Tokenize(text, static_cast<int>(out_.tape.fields.size()) - 1, out_.tape);
  }

  // One that draws the next in would otherwise only be found to lack that one.
  absl::Status CheckAlone(ExpressionParser::Text right) const {
    std::vector<const EquationToken*> open;
    for (const EquationToken& token : right) {
      if (token.Is("(")) open.push_back(&token);
      if (token.Is(")") && !open.empty()) open.pop_back();
      if (!token.Is("=")) continue;
      if (!open.empty()) return Error(*open.back(), "this \"(\" is never closed");
      return Error(token,
                   "is a second \"=\" in one equation. End the one before it with a line or a "
                   "\";\", and not with an operator. In YAML, | keeps the lines, and > joins them");
    }
    return absl::OkStatus();
  }

  absl::Status AddStatement(EquationTokens tokens) {
    Statement statement{std::move(tokens)};
    const EquationTokens& all = statement.tokens;
    const auto equals = std::find_if(all.begin(), all.end(), [](auto& t) { return t.Is("="); });
    std::string suffix;
    for (auto token = all.begin() + 1; token < equals; ++token) suffix += token->text;
    if (equals == all.end() || all[0].kind != EquationToken::kName ||
        !Holds({"", "[k]", "'", "[k+1]"}, suffix)) {
      return Error(all[0],
                   "must begin with \"x' =\" or \"x[k+1] =\" for a state, or with \"name =\". "
                   "Write a second derivative as two states");
    }
    RETURN_IF_ERROR(CheckAlone(absl::MakeConstSpan(all).subspan(equals - all.begin() + 1)));
    out_.starts.emplace_back(all[0].place, all[0].text + suffix);
    if (suffix == "'") statement.form = Statement::kRate;
    if (suffix == "[k+1]") statement.form = Statement::kNext;
    statement.right = equals - all.begin() + 1;
    auto& taken = statement.form == Statement::kDefinition ? definitions_ : transitions_;
    if (!taken.emplace(all[0].text, statements_.size()).second)
      return Error(all[0], all[0].Show(), " has an equation already");
    statements_.push_back(std::move(statement));
    return absl::OkStatus();
  }

  absl::Status Declare(const std::string& name, absl::string_view role, absl::string_view field) {
    RETURN_IF_ERROR(CheckName(name, field));
    if (const auto [found, fresh] = roles_.emplace(name, role); !fresh) {
      return FieldError(field, "\"", name, "\" would be both ", found->second, " and ", role,
                        " in the equations. Rename one");
    }
    parser_.AddVariable(name);
    out_.variables.push_back(name);
    return absl::OkStatus();
  }

  absl::Status DeclareStates() {
    Names states = spec_.states;
    const Statement* first = nullptr;
    for (const Statement& statement : statements_) {
      if (statement.form == Statement::kDefinition) continue;
      if (first == nullptr) first = &statement;
      const EquationToken& name = statement.name();
      if (statement.form != first->form)
        return Error(name, "mixes x' and x[k+1]. Write all states in the one way");
      if (spec_.states.empty()) states.push_back(name.text);
      if (!spec_.states.empty() && !Holds(states, name.text))
        return Error(name, name.Show(), " is not among the plant's states");
    }
    if (first == nullptr)
      return FieldError("model.equations", "has no state. Give one as x' = ... or x[k+1] = ...");
    out_.continuous = first->form == Statement::kRate;
    if (spec_.model.continuous && !out_.continuous)
      return FieldError("model.continuous", "is true, but the equations are in discrete time");
    if (states.size() > kMaxEquationStates) {
      return FieldError("model.equations", "has ", states.size(), " states, but the limit is ",
                        kMaxEquationStates);
    }
    for (const std::string& state : states) {
      if (!transitions_.contains(state))
        return FieldError("model.equations", "has none for the state \"", state, "\"");
      RETURN_IF_ERROR(Declare(state, "a state", "model.equations"));
    }
    out_.states = std::ssize(states);
    return absl::OkStatus();
  }

  absl::Status DeclareOthers() {
    const ModelSpec& model = spec_.model;
    if (model.parameters.size() > kMaxParameters || model.noises.size() > kMaxChannels) {
      return FieldError("model", "may have up to ", kMaxParameters, " parameters and ",
                        kMaxChannels, " noises");
    }
    for (const Channel& input : spec_.inputs)
      RETURN_IF_ERROR(Declare(input.name, "an input", Element("inputs", out_.inputs++)));
    for (size_t i = 0; i < spec_.faults.size(); ++i) {
      const std::string symbol = SymbolOf(spec_.faults[i]);
      if (symbol.empty() || !symbols_.emplace(symbol, Element("faults", i)).second) continue;
      RETURN_IF_ERROR(Declare(symbol, "a fault", symbols_[symbol]));
      ++out_.symbols;
    }
    for (const auto& [name, variance] : model.noises)
      RETURN_IF_ERROR(Declare(name, "a noise", "model.noises." + name));
    out_.noises = std::ssize(model.noises);
    for (const auto& [name, value] : model.parameters) {
      if (!symbols_.contains(name))
        RETURN_IF_ERROR(Declare(name, "a parameter", "model.parameters." + name));
    }
    return absl::OkStatus();
  }

  // An output may have a state's name, which on the right then still means the state.
  absl::Status ParseStatements() {
    const Names outputs = NamesOf(spec_.outputs);
    for (const Statement& statement : statements_) {
      const EquationToken& name = statement.name();
      if (statement.form != Statement::kDefinition) continue;
      if (const auto role = roles_.find(name.text); role == roles_.end()) {
        parser_.Define(name.text, statement.text());
      } else if (!transitions_.contains(name.text) || !Holds(outputs, name.text)) {
        return Error(name, name.Show(), " is ", role->second, ", so no equation can define it");
      }
    }
    for (const Statement& statement : statements_) {
      ASSIGN_OR_RETURN(nodes_.emplace_back(), roles_.contains(statement.name().text)
                                                  ? parser_.Parse(statement.text())
                                                  : parser_.Resolve(statement.name()));
    }
    std::vector<int> roots(out_.states);
    for (Index i = 0; i < out_.states; ++i) roots[i] = nodes_[transitions_[out_.variables[i]]];
    out_.transitions = out_.tape.Slice(roots);
    return absl::OkStatus();
  }

  absl::Status ParseReadings() {
    std::vector<int> roots;
    for (const Channel& output : spec_.outputs) {
      if (const auto found = definitions_.find(output.name); found != definitions_.end()) {
        roots.push_back(nodes_[found->second]);
      } else if (transitions_.contains(output.name)) {
        roots.push_back(out_.Find(output.name));
      } else {
        return FieldError(Element("outputs", roots.size()), "has no equation. Add \"", output.name,
                          " = ...\" to model.equations, or name it after a state");
      }
    }
    out_.readings = out_.tape.Slice(roots);
    return absl::OkStatus();
  }

  absl::Status ParseCandidates() {
    std::vector<int> roots;
    for (size_t i = 0; i < spec_.candidates.size(); ++i) {
      if (spec_.candidates[i].reads.empty()) continue;
      const std::string field = Element("candidates", i) + ".reads";
      ASSIGN_OR_RETURN(const std::vector<EquationTokens> lines,
                       Read(spec_.candidates[i].reads, field));
      if (lines.size() != 1) return FieldError(field, "must be one expression");
      ASSIGN_OR_RETURN(roots.emplace_back(), parser_.Parse(lines[0]));
      const TapeSlice slice = out_.tape.Slice({roots.back()});
      for (Index j = out_.states + out_.inputs; j < out_.active(); ++j) {
        const std::string& name = out_.variables[j];
        if (j < out_.first_noise() || !out_.tape.Uses(slice, static_cast<int>(j))) continue;
        return FieldError(field, "has the noise \"", name, "\". Give its noise as variance");
      }
    }
    out_.candidates = out_.tape.Slice(roots);
    return absl::OkStatus();
  }

  absl::Status CheckUses() {
    for (Index i = out_.states + out_.inputs; i < out_.active(); ++i) {
      const std::string& name = out_.variables[i];
      const bool noise = i >= out_.first_noise();
      const std::string field = noise ? "model.noises." + name : symbols_[name];
      const bool moves = out_.tape.Uses(out_.transitions, static_cast<int>(i));
      const bool shows = out_.tape.Uses(out_.readings, static_cast<int>(i));
      if (!moves && !shows) {
        return FieldError(field, "no state or output depends on the symbol \"", name,
                          "\". Write it into an equation",
                          noise ? "" : ", or give the fault a sensor, actuator or model");
      }
      if (!noise) continue;
      if (moves && shows) {
        return FieldError(field,
                          "reaches both a state and an output. Give each a noise of its own, or "
                          "make this one a state");
      }
      (moves ? out_.noisy_states : out_.noisy_readings) = true;
    }
    return absl::OkStatus();
  }

  const PlantSpec& spec_;
  Equations& out_;
  ExpressionParser parser_;
  size_t bytes_ = 0;
  std::vector<Statement> statements_;
  std::vector<int> nodes_;                                   // Per statement.
  std::map<std::string, size_t> definitions_, transitions_;  // Indices of statements.
  std::map<std::string, std::string> roles_;                 // Of the variables.
  std::map<std::string, std::string> symbols_;               // The field of each one's first fault.
};

}  // namespace

int Equations::Find(absl::string_view variable) const {
  const auto found = std::find(variables.begin(), variables.end(), variable);
  return found == variables.end() ? -1 : static_cast<int>(found - variables.begin());
}

std::string Equations::Explain(int node, double argument) const {
  const TapeNode& at = tape.nodes[node];
  std::string within;
  for (const auto& [place, left] : starts) {
    if (place.text == at.place.text &&
        std::tie(place.line, place.column) < std::tie(at.place.line, at.place.column))
      within = " in the equation of " + left;
  }
  return absl::StrCat(tape.Locate(at.place), ": ", DescribeBreach(at.op, argument), within);
}

std::string SymbolOf(const FaultSpec& fault) {
  const bool placed = !fault.sensor.empty() || !fault.actuator.empty() || IsGiven(fault.Bf) ||
                      IsGiven(fault.Df) || fault.model;
  return placed || !fault.symbol.empty() ? fault.symbol : fault.name;
}

absl::StatusOr<Equations> CompileEquations(const PlantSpec& spec) {
  Equations equations;
  equations.sample_time = spec.sample_time;
  RETURN_IF_ERROR(Compiler(spec, equations).Run());
  return equations;
}

}  // namespace faultline
