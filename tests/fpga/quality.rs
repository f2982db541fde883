//! The bit-true engine against f64, on input that inference did not see.

use std::f64::consts::TAU;

use crate::rig::{Burst, FULL_SCALE, SECOND, noise, programs, snr};
use crate::support::Project;

#[track_caller]
fn assert_meets(name: &str, project: &Project, settings: &str) {
    let (ours, warnings) = project.respond(&format!("--precision fixed {settings}"));
    let snr = snr(&ours, &project.respond(&format!("--precision f64 {settings}")).0, SECOND);
    println!("{name} {settings}: {snr:.1} dB");
    assert!(snr >= 96.0, "{name} has {snr:.1} dB");
    assert!(["float", "reaches", "saturated"].iter().all(|word| !warnings.contains(word)), "{name}: {warnings}");
    assert!(ours.iter().flatten().all(|sample| (sample * FULL_SCALE).fract() == 0.0), "{name} is not of 24 bits");
    assert!(ours.iter().flatten().any(|&sample| sample.abs() > 1e-3), "{name} is silent");
}

#[test]
fn each_program_meets_96_db_with_no_float() {
    for (name, project) in programs("other") {
        project.feed(&[noise(SECOND, 1)]);
        assert_meets(&name, &project, "");
    }
}

#[test]
fn each_linear_program_meets_the_asked_snr_and_settles_below_it() {
    for (name, project) in programs("linear") {
        let burst = Burst::through(&project);
        for asked in [60.0, 96.0, 120.0] {
            let [snr, rest] = burst.figures(&format!("--snr {asked}"));
            println!("{name} at {asked}: {snr:.1} dB, and rests at -{rest:.1} dB");
            assert!(snr >= asked && rest >= asked, "{name} at {asked} dB has {snr:.1}, and rests at -{rest:.1}");
        }
    }
}

#[test]
fn low_tones_are_met_too() {
    let tones = |frame: usize| {
        [21.0, 997.0].iter().map(|hertz| 0.45 * (TAU * hertz * frame as f64 / SECOND as f64).sin()).sum()
    };
    for (name, project) in programs("linear") {
        project.feed(&[(0..SECOND).map(tones).collect()]);
        assert_meets(&name, &project, "");
    }
}

#[test]
fn so_is_a_filter_wherever_its_sliders_go() {
    let project = Project::of(include_str!("programs/other/slider_filter.dsp"));
    project.feed(&[noise(SECOND, 3)]);
    for settings in
        ["--set cutoff=50 --set q=8", "--set cutoff=8000 --set q=0.7", "--set cutoff=137 --set cutoff=5210@20000"]
    {
        assert_meets("slider_filter", &project, settings);
    }
}

/// The phase lands exactly on an entry of the table, or on its own end, again and again.
#[test]
fn and_oscillators_at_round_frequencies_and_envelopes() {
    for process in
        ["os.osc(1000)", "os.sawtooth(100) * 0.5", "os.osc(220) * en.adsr(0.01, 0.1, 0.5, 0.2, 1 - button(\"rest\"))"]
    {
        let project = Project::of(&format!("import(\"stdfaust.lib\"); process = {process};"));
        project.feed(&[noise(SECOND, 1)]);
        assert_meets(process, &project, "");
    }
}

/// One wrong entry of the table in a second would be too much here.
#[test]
fn a_delay_that_an_oscillator_sweeps_meets_it_with_its_phase_in_float() {
    let project = Project::of("import(\"stdfaust.lib\"); process = de.fdelay(1024, 500 + 400 * os.osc(0.5));");
    project.feed(&[noise(SECOND, 1)]);
    let (ours, warnings) = project.respond("--precision fixed");
    assert!(snr(&ours, &project.respond("--precision f64").0, SECOND) >= 96.0 && warnings.contains("stays in float"));
}

#[test]
fn either_engine_and_any_block_give_the_same_samples() {
    for name in ["functions", "ondemand", "vectors", "looper"] {
        let (_, project) = programs("other").into_iter().find(|program| program.0 == name).unwrap();
        project.feed(&[noise(3000, 4)]);
        let [jit, interpreted] =
            ["--block 37", "--engine interp"].map(|how| project.respond(&format!("--precision fixed {how}")).0);
        assert!(jit == interpreted, "{name}");
    }
}

#[test]
fn a_swap_keeps_the_state() {
    let project =
        Project::new(&[("a.dsp", "process = + ~ *(0.999) : *(0.5);"), ("b.dsp", "process = + ~ *(0.999) : *(0.4);")]);
    project.feed(&[[vec![0.5], vec![0.0; 1999]].concat()]);
    let [ours, reference] = ["fixed", "f64"]
        .map(|precision| project.respond(&format!("--precision {precision} --swap b.dsp@500 --fade 0")).0);
    assert!(reference[0][1000] > 0.05);
    assert!(snr(&ours, &reference, 2000) > 96.0);
}
