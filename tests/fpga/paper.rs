//! The paper's method: exact LSBs forward, trimmed backward.

use serde_json::Value;

use crate::rig::{Burst, programs};
use crate::signals;
use crate::support::Project;

/// The inferred and the trimmed LSB of each signal whose operation begins so.
fn lsbs(report: &Value, operation: &str) -> Vec<[i64; 2]> {
    signals(report, operation)
        .iter()
        .map(|signal| ["inferred_lsb", "lsb"].map(|key| signal[key].as_i64().unwrap()))
        .collect()
}

#[test]
fn a_square_is_inferred_exactly_and_trimmed_to_the_output() {
    let report = Project::of("process = _ <: *;").hls("--loop-lsb -30");
    assert_eq!(lsbs(&report, "input"), [[-23, -23]]);
    assert_eq!(lsbs(&report, "*"), [[-46, -23]]);
}

#[test]
fn a_loop_keeps_its_lsb_and_only_what_follows_is_trimmed() {
    let report = Project::of("process = + ~ *(0.5);").hls("--loop-lsb -30");
    for operation in ["@1", "*", "+"] {
        assert_eq!(lsbs(&report, operation), [[-30, -30]], "{operation}");
    }
    assert_eq!(report["outputs"][0]["lsb"], -23);

    let report = Project::of("process = + ~ *(0.5) : *(0.25);").hls("--loop-lsb -30");
    assert_eq!(lsbs(&report, "+"), [[-30, -30]]);
    assert_eq!(lsbs(&report, "*"), [[-30, -30], [-32, -23]]);
}

#[test]
fn with_floats_in_loops_the_rest_is_fixed() {
    let report = Project::of("process = *(0.3) : + ~ *(0.5) : *(0.25);").hls("--float-loops");
    let formats: Vec<&str> = signals(&report, "*").iter().map(|signal| signal["format"].as_str().unwrap()).collect();
    assert_eq!(formats, ["sfix(-1, -24)", "float32", "sfix(-2, -23)"]);
    assert!(report["snr"]["measured"].as_f64().unwrap() > 135.0);
}

#[test]
fn the_loop_lsb_decides_the_quality() {
    let (_, project) = programs("linear").into_iter().find(|(name, _)| name == "one_pole").unwrap();
    let burst = Burst::through(&project);
    let [coarse, fine] = [-12, -20].map(|lsb| burst.figures(&format!("--loop-lsb {lsb}"))[0]);
    assert!((fine - coarse - 8.0 * 6.02).abs() < 2.0, "{coarse} and {fine} dB");
}
