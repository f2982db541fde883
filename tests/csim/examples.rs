//! Faust's examples. `CSIM_EXAMPLES` names another folder of them, and `CSIM_EVERY=1` takes them all.

use std::path::Path;

use crate::support::Project;
use crate::support::command::{ATTACCA, Outcome};
use crate::support::examples::{EXAMPLES, programs};

const EVERY: usize = 8;

#[test]
fn most_become_kernels_without_floats_and_every_fifth_is_compiled() {
    let mut paths = programs(Path::new(&std::env::var("CSIM_EXAMPLES").unwrap_or(EXAMPLES.into())));
    paths.sort();
    let every = std::env::var("CSIM_EVERY").map_or(EVERY, |every| every.parse().unwrap());
    let (mut playable, mut written, mut fixed, mut meeting, mut compiled) = (0, 0, 0, 0, 0);
    for path in paths.iter().step_by(every) {
        let project = Project::new(&[]);
        let run = |arguments: &str| Outcome::of(project.command(ATTACCA, arguments).arg(path));
        if run("check --voices 0").code != Some(0) {
            continue;
        }
        playable += 1;
        let outcome = run("hls -o out --json");
        if outcome.code != Some(0) {
            println!("{}: {}", path.display(), outcome.is(1, &["error: "]).stderr.lines().next().unwrap());
            continue;
        }
        let report: serde_json::Value = serde_json::from_str(&outcome.stdout).unwrap();
        println!("{}: {} dB, {} floats", path.display(), report["snr"]["measured"], report["floats"]);
        fixed += usize::from(report["floats"] == 0);
        meeting += usize::from(report["snr"]["measured"].as_f64().unwrap() >= 96.0);
        if written % 5 == 0 {
            project.compile("-fsyntax-only out/kernel.cpp out/testbench.cpp").is(0, &[]);
            compiled += 1;
        }
        written += 1;
    }
    println!("of {playable}: {written} written, {fixed} with no float, {meeting} at 96 dB, {compiled} compiled");
    assert!(playable >= 20 && 10 * written >= 9 * playable && 2 * fixed >= playable);
}
