//! Each form of `[midi:…]`, on the samples.

use crate::support::song::{Timed, control, off, on};
use crate::{Project, assert_steps, bend, escaped, parameter, played};

/// A slider that starts at 0.
#[track_caller]
fn gives(entries: &str, range: &str, events: &[Timed], wanted: &[(usize, f32)]) {
    let source = format!("process = hslider(\"x {entries}\", 0, {range}, 0.01);");
    assert_steps(&played(&source, events, "--frames 2000")[0], wanted);
}

#[test]
fn controllers_on_any_channel_or_one() {
    let events = [control(3, 1, 7, 127), control(65, 2, 7, 64), control(999, 2, 8, 1), control(1001, 16, 7, 0)];
    let half = 640.0 / 127.0;
    gives("[midi:ctrl 7]", "0, 10", &events, &[(3, 10.0), (65, half), (1001, 0.0)]);
    gives("[midi:ctrl 7 0]", "0, 10", &events, &[(3, 10.0), (65, half), (1001, 0.0)]);
    gives("[midi:ctrl 7 2]", "0, 10", &events, &[(65, half)]);
    gives("[midi:ctrl 7 1][midi: ctrl  8]", "0, 127", &events, &[(3, 127.0), (999, 1.0)]);
}

#[test]
fn scales() {
    let (events, share) = ([control(1, 1, 1, 0), control(2, 1, 1, 32), control(3, 1, 1, 127)], 32.0_f32 / 127.0);
    gives("[midi:ctrl 1][scale:log]", "20, 2000", &events, &[(1, 20.0), (2, 20.0 * 100_f32.powf(share)), (3, 2000.0)]);
    let middle = (1_f32.exp() + share * (3_f32.exp() - 1_f32.exp())).ln();
    gives("[midi:ctrl 1][scale:exp]", "1, 3", &events, &[(1, 1.0), (2, middle), (3, 3.0)]);
    gives("[midi:ctrl 1][scale:exp]", "1, 9000", &events, &[(1, 1.0), (2, 9000.0 + share.ln()), (3, 9000.0)]);
    gives("[midi:ctrl 1][scale:log]", "0, 127", &events, &[(2, 32.0), (3, 127.0)]);
}

#[test]
fn keys() {
    let events = [on(10, 3, 60, 100), on(15, 3, 61, 5), (20, vec![0x82, 60, 30]), on(30, 1, 60, 7), on(40, 1, 60, 0)];
    gives("[midi:keyon 60]", "0, 127", &events, &[(10, 100.0), (30, 7.0)]);
    gives("[midi:keyoff 60]", "0, 127", &events, &[(20, 30.0), (40, 0.0)]);
    gives("[midi:key 60]", "-127, 0", &events, &[(10, -27.0), (20, -127.0), (30, -120.0), (40, -127.0)]);
    gives("[midi:key 60 3]", "0, 127", &events, &[(10, 100.0), (20, 0.0)]);
    gives("[midi:key 61]", "0, 127", &[on(1, 1, 61, 9), control(5, 1, 123, 0)], &[(1, 9.0), (5, 0.0)]);
}

#[test]
fn a_key_struck_again_in_one_frame_is_not_missed() {
    let events = [on(10, 1, 36, 9), off(70, 1, 36), on(70, 1, 36, 9), off(80, 1, 36), on(90, 1, 36, 5), off(90, 1, 36)];
    gives("[midi:key 36]", "0, 127", &events, &[(10, 9.0), (70, 0.0), (71, 9.0), (80, 0.0), (90, 5.0), (91, 0.0)]);
}

#[test]
fn pressures_and_programs() {
    let events = [(5, vec![0xa1, 60, 11]), (6, vec![0xa1, 61, 12]), (7, vec![0xd1, 13]), (8, vec![0xd0, 14])];
    gives("[midi:keypress 60]", "0, 127", &events, &[(5, 11.0)]);
    gives("[midi:keypress 60 1]", "0, 127", &events, &[]);
    gives("[midi:chanpress]", "0, 127", &events, &[(7, 13.0), (8, 14.0)]);
    gives("[midi:chanpress 2]", "0, 127", &events, &[(7, 13.0)]);
    let events = [(5, vec![0xc0, 3]), (6, vec![0xc0, 11]), (7, vec![0xc1, 10])];
    gives("[midi:pgm]", "0, 10", &events, &[(5, 3.0), (7, 10.0)]);
    gives("[midi:pgm 1]", "0, 10", &events, &[(5, 3.0)]);
}

#[test]
fn the_wheel_has_two_segments_and_a_range() {
    let events = [bend(1, 1, 0), bend(2, 1, 4096), bend(3, 1, 8192), bend(4, 1, 16383)];
    gives("[midi:pitchwheel]", "-2, 12", &events, &[(1, -2.0), (2, -1.0), (3, 0.0), (4, 12.0)]);
    gives("[midi:pitchbend 1]", "1, 5", &events, &[(1, 1.0), (2, 2.0), (3, 3.0), (4, 5.0)]);
    gives("[midi:pitchbend 2]", "1, 5", &events, &[]);
    let ranged = [&parameter(0, 1, 0, 7)[..], &[control(0, 1, 38, 50)], &events].concat();
    gives("[midi:pitchwheel]", "-12, 12", &ranged, &[(1, -7.5), (2, -3.75), (3, 0.0), (4, 7.5)]);
    let unregistered =
        [&parameter(0, 1, 0, 7)[..], &[control(0, 1, 99, 0), control(0, 1, 6, 1), bend(1, 1, 0)]].concat();
    gives("[midi:pitchwheel]", "-12, 12", &unregistered, &[(1, -7.0)]);
}

#[test]
fn the_transport_and_the_clock() {
    let events = [(5, 0xfa), (6, 0xf8), (7, 0xf8), (9, 0xfc), (10, 0xf8), (10, 0xf8), (20, 0xfb)];
    let events = events.map(|(frame, byte)| escaped(frame, &[byte]));
    gives("[midi:start]", "0, 1", &events, &[(5, 1.0)]);
    gives("[midi:start][midi:stop]", "0, 1", &events, &[(5, 1.0), (9, 0.0), (20, 1.0)]);
    gives("[midi:clock]", "0, 1", &events, &[(6, 1.0), (7, 0.0), (10, 1.0), (11, 0.0)]);
}

#[test]
fn an_entry_that_is_not_understood_is_told_of() {
    for entry in ["ctrl", "ctrl 128", "ctrl 7 17", "control 7"] {
        Project::of(&format!("process = button(\"b[midi:{entry}]\");"))
            .run("check a.dsp")
            .is(0, &["warning", entry, "/a/b"]);
    }
}
