//! What is refused, and how.

use crate::{ATTACCA, Outcome, Project};

const COMMANDS: [&str; 4] = ["check", "render -o out.wav", "bench", "play --device null --seconds 0.1"];

fn each_command_refuses(project: &Project, words: &[&str]) {
    for command in COMMANDS {
        let outcome = project.run(&format!("{command} a.dsp")).is(1, words);
        assert_eq!(outcome.stdout, "");
        assert!(!outcome.stderr.contains('\x1b') && !project.path("out.wav").exists());
    }
}

#[test]
fn a_missing_file() {
    each_command_refuses(&Project::new(&[]), &["cannot read", "a.dsp"]);
}

#[test]
fn a_syntax_error() {
    each_command_refuses(
        &Project::of("gain = 0.5;\nprocess = *(gain;\n"),
        &["a.dsp:2:17", "process = *(gain;", "expected"],
    );
}

#[test]
fn an_arity_mismatch() {
    each_command_refuses(&Project::of("process = _, _, _ : +;"), &["a.dsp:1:", "3 outputs", "2 inputs"]);
}

#[test]
fn an_unknown_name() {
    each_command_refuses(&Project::of("volume = 0.5;\nprocess = *(volme);"), &["a.dsp:2:13", "`volme`", "`volume`"]);
}

#[test]
fn no_process() {
    each_command_refuses(&Project::of("volume = 0.5;"), &["`process`"]);
}

#[test]
fn an_unknown_control() {
    let project = Project::of(r#"process = hslider("gain", 0, 0, 1, 0.1);"#);
    for command in [COMMANDS[1], COMMANDS[3]] {
        project.run(&format!("{command} a.dsp --set gian=1")).is(1, &["no control `gian`", "`gain`"]);
    }
}

#[test]
fn an_ambiguous_label() {
    let project =
        Project::of(r#"process = hslider("h:left/gain", 0, 0, 1, 0.1), hslider("h:right/gain", 0, 0, 1, 0.1);"#);
    project.run("render a.dsp -o out.wav --set gain=1").is(1, &["/a/left/gain", "/a/right/gain"]);
}

#[test]
fn an_unknown_host_or_device() {
    let project = Project::of("process = 0;");
    project.run("play a.dsp --host gramophone").is(1, &["gramophone", "jack"]);
    project.run("play a.dsp --device gramophone").is(1, &["gramophone", "attacca devices"]);
    project.run("play a.dsp --host jack").is(1, &["no JACK server"]);
}

#[test]
fn a_first_error_is_an_event_too() {
    let outcome = Project::of("\nprocess = nothing;").run("play a.dsp --device null --json").is(1, &["nothing"]);
    let event: serde_json::Value = serde_json::from_str(&outcome.stdout).unwrap();
    assert!(event["event"] == "error" && event["line"] == 2 && event["column"] == 11, "{event}");
}

#[test]
fn wrong_usage_exits_with_2() {
    let project = Project::of("process = 0;");
    let flags = "--block=0 --sample-rate=0 --seconds=-1 --seconds=nan --voices=-1 --precision=f16 --set=gain \
                 --set=gain=nan --set=gain=1@soon --swap=a.dsp --fade=inf --format=s8";
    for flag in flags.split(' ') {
        project.run(&format!("render a.dsp -o out.wav {flag}")).is(2, &[flag.split('=').next().unwrap()]);
    }
    project.run("render a.dsp").is(2, &["--output"]);
}

#[test]
fn a_closed_pipe_is_no_panic() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    assert_eq!(
        Outcome::of(Project::of("process = 0;").command(ATTACCA, "check a.dsp").stdout(writer)).is(0, &[]).stderr,
        ""
    );
}
