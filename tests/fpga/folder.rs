//! The folder that `hls` writes to.

use std::fs;

use crate::support::Project;

#[test]
fn nothing_but_a_kernel_is_replaced() {
    let project = Project::new(&[("a.dsp", "process = _;"), ("Makefile", "mine"), ("out/notes.txt", "mine")]);
    project.run("hls a.dsp -o .").is(1, &["Makefile was not written by attacca"]);
    assert!(!project.path("kernel.cpp").exists());
    project.hls("");
    project.write("a.dsp", "process = _, _;");
    project.hls("");
    let read = |name| fs::read_to_string(project.path(name)).unwrap();
    assert!(read("out/kernel.cpp").contains("#define INPUTS 2\n"));
    assert_eq!([read("Makefile"), read("out/notes.txt")], ["mine"; 2]);

    project.write("out/input.txt", "process = _;");
    project.run("hls out/input.txt -o out").is(1, &["is part of the program"]);
    project.write("a.dsp", "process = ;");
    project.run("hls a.dsp -o out").is(1, &[]);
    assert!(read("out/kernel.cpp").contains("#define INPUTS 2\n") && read("out/input.txt") == "process = _;");
}

#[test]
fn a_folder_that_cannot_be_made_is_an_error() {
    Project::of("process = _;").run("hls a.dsp -o a.dsp/out").is(1, &["cannot write"]);
}
