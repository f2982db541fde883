//! Fixed point and kernels while a patch plays.

use std::fs;

use crate::support::{Project, wait_until};

fn kernel_has(project: &Project, text: &str) -> bool {
    fs::read_to_string(project.path("out/kernel.cpp")).is_ok_and(|kernel| kernel.contains(text))
}

#[test]
fn each_save_rewrites_the_kernel() {
    let project = Project::of("process = 0.25;");
    let playing = project.play("a.dsp --hls out --precision fixed --record take.wav");
    wait_until("the first kernel", || kernel_has(&project, "#define OUTPUTS 1"));
    project.write("a.dsp", "process = 0.5, 0.5;");
    playing.expect("swapped");
    project.hear(0.5);
    playing.stop();
    assert!(kernel_has(&project, "#define OUTPUTS 2"));
}

#[test]
fn a_swap_does_not_wait_for_the_kernel() {
    let project = Project::of("process = 0.25;");
    let playing = project.play("a.dsp --hls out");
    wait_until("the first kernel", || project.path("out/genesys.tcl").exists());
    // Writing the next kernel stalls until this pipe is read.
    fs::remove_file(project.path("out/report.txt")).unwrap();
    assert!(project.command("mkfifo", "out/report.txt").status().unwrap().success());
    for outputs in [2, 3] {
        project.write("a.dsp", format!("process = par(i, {outputs}, 0.1);"));
        playing.expect("swapped");
    }
    assert!(kernel_has(&project, "#define OUTPUTS 1"));
    let _reader = fs::File::options().read(true).write(true).open(project.path("out/report.txt")).unwrap();
    playing.stop();
    assert!(kernel_has(&project, "#define OUTPUTS 3"));
}

#[test]
fn a_patch_that_cannot_be_a_kernel_plays_on_with_a_warning() {
    let project = Project::of("process = ffunction(float tgamma(float), <math.h>, \"\") : min(0);");
    let playing = project.play("a.dsp --hls out");
    assert!(playing.expect("hls")["message"].as_str().unwrap().contains("tgamma"));
    playing.stop();
}
