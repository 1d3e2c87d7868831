// The messages of proto/faultline/v1 as the bridge and the reports spell them, with the fields that
// the pages read. The proto files say what each means.

/** An int64. `Number` reads it. */
export type Int64 = string;
/** A double that may be "NaN", "Infinity" or "-Infinity". `Number` reads those too. */
export type Double = number | string;

export type Severity = `SEVERITY_${"UNSPECIFIED" | "LOW" | "MEDIUM" | "HIGH" | "CRITICAL"}`;
export type AlarmState =
  `STATE_${"UNSPECIFIED" | "UNACKNOWLEDGED" | "ACKNOWLEDGED" | "CLEARED_UNACKNOWLEDGED" | "SHELVED" | "NORMAL"}`;
type EventType =
  "TYPE_UNSPECIFIED" | "RAISED" | "UPDATED" | "CLEARED" | "ACKNOWLEDGED" | "SHELVED" | "UNSHELVED" | "RETIRED";
export type Condition = "HEALTHY" | "IDLE" | "ALARM" | "SILENT" | "UNMONITORED";

export interface Caller {
  version: string;
  tokens: boolean;
  token_name: string;
  may: { handle_alarms: boolean; run_jobs: boolean };
  all_plants: boolean;
}

export interface FaultEstimate {
  fault: string;
  kind: string;
  place: string;
  channel: string;
  unit: string;
  onset_frame: Int64;
  onset_time: Double;
  size?: Double;
  size_sd: Double;
  in_other_alarm: boolean;
  across?: { first_position: number; last_position: number; channel: string };
}

export interface Explanation {
  faults: FaultEstimate[];
  probability: Double;
}

export interface OperatorAction {
  actor: string;
  token_name: string;
  comment: string;
  record_time?: string;
}

export interface AlarmEvent {
  cursor: Int64;
  type: EventType;
  plant: string;
  revision: Int64;
  run_id: string;
  alarm: Int64;
  frame: Int64;
  time: Double;
  raised_frame: Int64;
  candidates: Explanation[];
  detectors: string[];
  summary: string;
  clear_reason: string;
  record_time?: string;
  state: AlarmState;
  open: boolean;
  severity: Severity;
  acknowledgement?: OperatorAction;
  shelf?: { action?: OperatorAction; expire_time?: string };
  unshelving?: OperatorAction;
  attention_cursor: Int64;
}

export interface Warning {
  field: string;
  message: string;
}

export interface Channel {
  name: string;
  unit: string;
}

export interface Plant {
  name: string;
  sample_time: number;
  inputs: Channel[];
  outputs: Channel[];
  candidates: { name: string; cost?: number }[];
  engine?: object;
  detectors?: { misfire?: { limit?: number } };
  revision: Int64;
  status?: { warnings: Warning[] };
}

export interface PlantState {
  name: string;
  condition: Condition;
  severity: Severity;
  open_alarms: number;
  unacknowledged_alarms: number;
  summary: string;
  connected: boolean;
  problem: string;
}

export interface Scan {
  width: number;
  first_position: number;
  outputs: string[];
  residual_sds: number[];
  strip_width: number;
}

export interface Layout {
  scan?: Scan;
  sample_time: number;
  inputs: string[];
  outputs: string[];
  modes: string[];
  faults: string[];
  signals: string[];
  traced_signals: number;
  detectors: string[];
}

export interface Envelope {
  low: Double[];
  high: Double[];
}

export interface Trace {
  first_frames: Int64[];
  last_frames: Int64[];
  first_times: Double[];
  last_times: Double[];
  alarms: boolean[];
  inputs: Envelope[];
  outputs: Envelope[];
  estimates: Envelope[];
  residuals: Envelope[];
  statistics: Envelope[];
  signals: Envelope[];
  thresholds: Envelope[];
  mode_probabilities: { values: Double[] }[];
  maps: { means: Double[] }[];
}

export interface Window {
  frames?: number;
  shape?: string;
}

export interface DistinguishabilityTable {
  faults: string[];
  rows: { values: Double[] }[];
}

export interface SteadyState {
  inputs: { name: string; value: number }[];
  states: { name: string; value: number }[];
  unstable: boolean;
}

export interface AnalysisPoint {
  steady_state: SteadyState;
  problem: string;
  table?: DistinguishabilityTable;
}

export interface Analysis {
  points: AnalysisPoint[];
  table?: DistinguishabilityTable;
  faults: {
    name: string;
    unit: string;
    smallest_detectable: Double;
    smallest_isolable: Double;
    confused_with: string[];
  }[];
  against: { faults: string[]; distinguishability: Double[] }[];
  profile: number[];
  false_alarm_probability: number;
  detection_probability: number;
  warnings: Warning[];
}

export interface SensorSet {
  sensors: string[];
  cost: number;
  optimal: boolean;
  lower_bound: number;
  reached_share: Double;
}

export interface Placement {
  steady_states: SteadyState[];
  choice?: SensorSet;
  table?: DistinguishabilityTable;
  curve: { share: number; choice?: SensorSet }[];
  profile: number[];
  warnings: Warning[];
}

export interface DesignRequest {
  window?: Window;
  with_candidates: string[];
}

export interface PlaceRequest extends DesignRequest {
  requirement?: { share?: number; pairs: { fault: string; against: string; share?: number; value?: number }[] };
  reference?: DistinguishabilityTable;
}

export interface CombustionCounts {
  healthy: Int64;
  false_detections: Int64;
  misfires: Int64;
  found: Int64;
}

export interface EngineScores {
  counts: CombustionCounts;
  regions: {
    speed: number[];
    load: number[];
    counts: CombustionCounts;
    divergence: Double;
    plain_divergence: Double;
  }[];
}

export type ChannelRole = "INPUT" | "OUTPUT" | "LEFT_OUT";

export interface LearnReport {
  plant: string;
  logs: number;
  frames: Int64;
  sample_time: number;
  channels: {
    name: string;
    unit: string;
    role: ChannelRole;
    traits: string[];
    notes: string[];
    mean: Double;
    sd: Double;
    missing_share: number;
    error?: Double;
    fit?: Double;
  }[];
  states: number;
  lags: number;
  orders: { states: number; error: Double }[];
  false_alarm_rate: number;
  held_out_alarm_rate: Double;
  frames_needed: Int64;
  too_short: boolean;
  detectors: string[];
  warnings: string[];
  statistic: Double[];
  engine?: EngineScores;
}

/** The answers of the unary calls that the dashboard makes. */
export interface Answers {
  "PlantService/GetPlant": Plant;
  "MonitorService/ListPlantStates": {
    plants: PlantState[];
    next_page_token: string;
    changes_only: boolean;
    version: string;
    store_problem: string;
  };
  "AlarmService/ListAlarms": { alarms: AlarmEvent[]; next_page_token: string; cursor: Int64; history_id: string };
  "AlarmService/ListAlarmEvents": { events: AlarmEvent[]; next_page_token: string };
  "AlarmService/AcknowledgeAlarm": AlarmEvent;
  "AlarmService/ShelveAlarm": AlarmEvent;
}

/** The messages of the streams that it reads. */
export interface Streamed {
  "AlarmService/WatchAlarms": { events: AlarmEvent[]; cursor: Int64 };
  "MonitorService/WatchResults": { layout?: Layout; run_id: string; revision: Int64; trace?: Trace };
  "AnalysisService/StreamAnalyze": { progress?: { share_done: number }; analysis?: Analysis };
  "AnalysisService/StreamPlaceSensors": { progress?: { share_done: number }; placement?: Placement };
}
