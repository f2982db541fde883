//! MIDI clock as the clock of an `ondemand`.

use crate::support::song::{file, on, track};
use crate::{Project, assert_steps, escaped, played};

#[test]
fn steps_follow_the_transport_and_the_position() {
    let clocks = (1..40).map(|clock| escaped(clock * 10, &[0xf8]));
    let transport = [
        (25, &[0xfa][..]),
        (105, &[0xfc]),
        (205, &[0xfb]),
        (265, &[0xfc]),
        (275, &[0xf2, 4, 0]),
        (285, &[0xfb]),
        (325, &[0xfa]),
    ];
    let events: Vec<_> = clocks.chain(transport.map(|(frame, bytes)| escaped(frame, bytes))).collect();
    let outputs = played(
        "process = (at.midi_every(6), at.midi_position + 1 : ondemand(_)), at.midi_running;",
        &events,
        "--frames 400",
    );
    assert_steps(&outputs[0], &[(30, 1.0), (90, 7.0), (250, 13.0), (290, 25.0), (330, 1.0), (390, 7.0)]);
    assert_steps(&outputs[1], &[(25, 1.0), (105, 0.0), (205, 1.0), (265, 0.0), (285, 1.0)]);
}

#[test]
fn a_file_can_give_the_clock() {
    let project = Project::of("at = library(\"attacca.lib\"); process = at.midi_every(24) : ondemand(+(1) ~ _);");
    project.write("a.mid", file(0, 96, &[track(&[(144, vec![0xff, 0x51, 3, 0x03, 0xd0, 0x90]), on(384, 1, 60, 1)])]));
    let output = &project.render("a.dsp --midi-file a.mid --midi-clock --seconds 2")[0];
    assert_steps(output, &[(0, 1.0), (24_000, 2.0), (42_000, 3.0), (54_000, 4.0)]);
}
