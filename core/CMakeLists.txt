find_package(Boost REQUIRED)
find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(hwy REQUIRED)

faultline_layer(math FOLDER core/math
  SOURCES balance.cc column_kernels.cc compress.cc decompositions.cc distributions.cc in_place.cc
          mode_bank.cc mode_lanes.cc random.cc riccati.cc
  USES Eigen3::Eigen absl::span faultline::status
  PRIVATELY_USES Boost::headers hwy::hwy)
if(FAULTLINE_SANITIZE)
  # Checks and line tables for each step of its expanded loops would take many minutes to compile.
  set_source_files_properties(math/mode_lanes.cc PROPERTIES COMPILE_OPTIONS "-fno-sanitize=undefined;-g0")
endif()
# Without fused operations, these round alike on every CPU.
set_source_files_properties(math/column_kernels.cc math/in_place.cc PROPERTIES
  COMPILE_OPTIONS "${numerical_loops};-ffp-contract=off")

faultline_layer(model FOLDER core/model
  SOURCES augment.cc candidates.cc crank_train.cc cylinder.cc detectability.cc engine.cc
          engine_process.cc engine_rig.cc fault_schedule.cc flywheel_sensor.cc input_signals.cc
          matrix_spec.cc names.cc plant.cc resolve_fault.cc resolve_model.cc resolve_sheet.cc
          sheet.cc sheet_process.cc sheet_schedule.cc simulator.cc state_space_process.cc
          equations/dynamics.cc equations/equations.cc equations/integrator.cc equations/lexer.cc
          equations/linearize.cc equations/local_model.cc equations/parser.cc
          equations/resolve_equations.cc equations/steady_state.cc equations/tape.cc
          equations/tape_run.cc
  USES faultline::math)

faultline_layer(analyze FOLDER core/analyze
  SOURCES cover_program.cc distinguishability.cc exact_search.cc greedy_search.cc mimic.cc
          operating_points.cc pairs.cc pairs_at_point.cc parity_filter.cc placement.cc
          requirement.cc residual.cc window.cc window_model.cc
  USES faultline::model
  PRIVATELY_USES absl::str_format)
set_source_files_properties(analyze/mimic.cc PROPERTIES COMPILE_OPTIONS ${numerical_loops})

faultline_layer(detect FOLDER core/detect
  SOURCES added_noise.cc archive.cc attribution.cc calibrated.cc crank_energy.cc detector_list.cc
          drift_check.cc equation_watch.cc fading_tests.cc fault_effect.cc fault_tracks.cc
          filter_design.cc filter_point.cc finding.cc fir_bank.cc fir_observer.cc fir_window.cc
          glr.cc glr_threshold.cc health.cc healthy_filter.cc imm.cc imm_chain.cc imm_history.cc
          imm_local.cc imm_noise.cc input_doubt.cc minimal_candidates.cc misfire.cc misfire_rate.cc
          misfire_regions.cc noise.cc onset_window.cc recent_frames.cc remainder.cc rounding.cc
          sequential_tests.cc set_findings.cc sheet_band.cc sheet_design.cc sheet_filter.cc
          sheet_gains.cc sheet_noise.cc sheet_profile.cc sheet_remainder.cc sheet_search.cc
          sheet_signatures.cc sheet_threshold.cc sheet_window.cc signature.cc step_fit.cc streak.cc
          stuck_check.cc test_bank.cc test_space.cc variance_check.cc wheel_filter.cc
          wheel_tracker.cc
  USES absl::inlined_vector faultline::analyze
  PRIVATELY_USES absl::str_format Boost::headers)
set_source_files_properties(detect/sheet_gains.cc PROPERTIES COMPILE_OPTIONS ${numerical_loops})

faultline_layer(diagnose FOLDER core/diagnose
  SOURCES alarm.cc announcement.cc contest.cc delay_filter.cc description.cc diagnoser.cc
          diagnoser_design.cc filter_monitor.cc incidents.cc intake.cc misfire_alarms.cc
          misfire_monitor.cc placing.cc sheet_alarms.cc sheet_ending.cc sheet_explanation.cc
          sheet_fitting.cc sheet_incident.cc sheet_incidents.cc sheet_intake.cc sheet_monitor.cc
          sheet_placing.cc spike_gate.cc standings.cc verdict.cc wording.cc
  USES faultline::detect
  PRIVATELY_USES absl::str_format)

faultline_layer(evaluate FOLDER core/evaluate
  SOURCES alarm_scorer.cc combustion_scorer.cc evaluation.cc mode_scorer.cc scores.cc truth.cc
  USES faultline::diagnose)

faultline_layer(learn FOLDER core/learn
  SOURCES autoregression.cc calibration.cc channel_survey.cc drift.cc held_out.cc identification.cc
          innovation_filter.cc labelled_cycles.cc learner.cc loss_fit.cc misfire_learner.cc
          moments.cc preparation.cc realization.cc recording.cc region_split.cc report.cc
          transcription.cc
  USES faultline::diagnose
  PRIVATELY_USES absl::str_format)

add_library(faultline_core INTERFACE)
target_link_libraries(faultline_core INTERFACE faultline::evaluate faultline::learn)
add_library(faultline::core ALIAS faultline_core)
