//! The ways in which editors save.

use std::fs::{self, File};
use std::io::Write;
use std::os::unix::fs::symlink;

use crate::Project;
use crate::support::playing::Playing;

fn level(level: f32) -> String {
    format!("process = {level};")
}

fn sounds(project: &Project, playing: &Playing, level: f32) {
    playing.expect("swapped");
    project.hear(level);
}

#[test]
fn by_writing_by_renaming_and_by_way_of_a_backup() {
    let project = Project::of(&level(0.1));
    let playing = project.play("a.dsp --record take.wav");
    project.write("a.dsp", level(0.2));
    sounds(&project, &playing, 0.2);

    project.write(".a.dsp.tmp", level(0.3));
    fs::rename(project.path(".a.dsp.tmp"), project.path("a.dsp")).unwrap();
    sounds(&project, &playing, 0.3);

    fs::rename(project.path("a.dsp"), project.path("a.dsp~")).unwrap();
    project.write("a.dsp", level(0.4));
    sounds(&project, &playing, 0.4);

    // Half of the file is a program too, and must not be played.
    let mut file = File::create(project.path("a.dsp")).unwrap();
    file.write_all(b"process = gain; gain = 0.9;").unwrap();
    project.write("unrelated.dsp", "nonsense");
    let frames = project.recorded("the take", |_| true).len();
    project.recorded("a moment", |samples| samples.len() > frames + 4800);
    file.set_len(0).unwrap();
    std::os::unix::fs::FileExt::write_all_at(&file, level(0.5).as_bytes(), 0).unwrap();
    drop(file);
    sounds(&project, &playing, 0.5);
    playing.stop();
}

#[test]
fn through_symbolic_links() {
    let project = Project::new(&[("one/real.dsp", &level(0.1)), ("two/real.dsp", &level(0.3))]);
    symlink("one", project.path("set")).unwrap();
    symlink("set/real.dsp", project.path("a.dsp")).unwrap();
    let playing = project.play("a.dsp --record take.wav");
    project.write("a.dsp", level(0.2));
    sounds(&project, &playing, 0.2);

    symlink("two", project.path("next")).unwrap();
    fs::rename(project.path("next"), project.path("set")).unwrap();
    sounds(&project, &playing, 0.3);

    project.write("one/real.dsp", "no longer watched");
    project.write("two/real.dsp", level(0.4));
    sounds(&project, &playing, 0.4);
    playing.stop();
}

#[test]
fn imports_that_come_and_go() {
    let project = Project::of(&level(0.1));
    let playing = project.play("a.dsp --record take.wav");
    project.write("a.dsp", r#"import("parts/gain.lib"); process = gain;"#);
    assert!(playing.expect("error")["message"].as_str().unwrap().contains("gain.lib"));
    project.write("parts/gain.lib", "gain = 0.2;");
    sounds(&project, &playing, 0.2);

    project.write("parts/gain.lib", "gain = 0.3;");
    sounds(&project, &playing, 0.3);

    project.write("parts/gain.lib", "\ngain = ;");
    let error = playing.expect("error");
    assert!(error["file"].as_str().unwrap().ends_with("gain.lib") && error["line"] == 2, "{error}");
    fs::remove_dir_all(project.path("parts")).unwrap();
    playing.expect("error");
    project.hear(0.3);

    project.write("a.dsp", level(0.4));
    sounds(&project, &playing, 0.4);
    project.write("parts/gain.lib", "no longer imported");
    project.write("a.dsp", level(0.5));
    sounds(&project, &playing, 0.5);
    playing.stop();
}

#[test]
fn the_newest_save_wins_over_a_long_fade() {
    let project = Project::of(&level(0.0));
    let playing = project.play("a.dsp --record take.wav --fade 600000");
    for next in [0.5, 0.0] {
        project.write("a.dsp", level(next));
        playing.expect("swapped");
    }
    project.recorded("the hurried fade's end", |samples| samples.last().is_some_and(|&last| last > 0.49));
}
