//! MIDI through a real JACK server.

use crate::support::jack::{Server, assert_flawless};
use crate::support::playing::Playing;
use crate::support::sound::{partial, peak};
use crate::support::terminal::Terminal;
use crate::support::wait_until;
use crate::{ATTACCA, Project, VOICE, steps};

const PERIOD: u32 = 1024;
const LEFT: &str = "attacca_out:out_0";
const ORGAN: &str = r#"declare nvoices "8";
    process = at.sine(freq) * gain * gate * 0.2 * hslider("volume [midi:ctrl 7]", 1, 0, 1, 0.01);"#;

fn play(project: &Project, server: &Server, arguments: &str) -> Playing {
    Playing::start(server.serve(&mut project.command(ATTACCA, &format!("play a.dsp {arguments}")))).0
}

#[test]
fn notes_and_controllers_give_their_pitches_and_levels_across_a_save() {
    let server = Server::start(PERIOD);
    assert_flawless(|| {
        let project = Project::of(&format!("{VOICE}{ORGAN}"));
        let playing = play(&project, &server, "");
        let (listener, keyboard) = (server.listen(LEFT), server.keyboard("keyboard"));
        assert_eq!(playing.expect("midi_connected")["port"], "keyboard:out");
        let mut flaws = Vec::new();
        let mut check = |wanted: [f32; 3]| {
            let heard = listener.hear(36_000);
            let levels =
                [220.0, 440.0, 880.0].map(|frequency| partial(&heard[heard.len() - 24_000..], frequency) / 0.2);
            let is_wrong = levels.iter().zip(wanted).any(|(level, wanted)| (level - wanted).abs() > 0.01);
            flaws.extend(is_wrong.then(|| format!("levels of {levels:?}, not {wanted:?}")));
        };
        keyboard.send(&[(0, &[0x90, 57, 127]), (9, &[0x90, 69, 64])]);
        check([1.0, 0.504, 0.0]);
        keyboard.send(&[(0, &[0xb0, 7, 64]), (1, &[0x80, 57, 0]), (2, &[0x93, 81, 127])]);
        check([0.0, 0.254, 0.504]);
        project.write("a.dsp", format!("{VOICE}{ORGAN} effect = *(2);"));
        playing.expect("swapped");
        check([0.0, 0.508, 1.008]);
        drop(keyboard);
        playing.expect("midi_gone");
        (flaws.pop(), playing.stop())
    });
}

#[test]
fn events_land_on_their_frames_one_period_later() {
    let server = Server::start(PERIOD);
    assert_flawless(|| {
        let project = Project::of("process = hslider(\"x [midi:ctrl 1]\", 0, 0, 1, 0.01);");
        let (keyboard, unwanted) = (server.keyboard("keyboard"), server.keyboard("other"));
        let playing = play(&project, &server, "--midi KEYB");
        let listener = server.listen(LEFT);
        unwanted.send(&[(0, &[0xb0, 1, 127])]);
        let frames = [3, 500, 1023, 1024, 2100, 7777];
        let messages = [1, 2, 3, 4, 5, 6].map(|value| [0xb0, 1, value]);
        let cycle =
            keyboard.send(&frames.iter().zip(&messages).map(|(&frame, bytes)| (frame, &bytes[..])).collect::<Vec<_>>());
        let heard: Vec<u32> = steps(&listener.hear(12_000)).iter().map(|&(frame, _)| frame as u32).collect();
        let latency = listener.first_frame().wrapping_sub(cycle);
        ((heard != frames || latency != PERIOD).then(|| format!("{heard:?} after {latency} frames")), playing.stop())
    });
}

#[test]
fn a_flood_leaves_no_note_on() {
    let server = Server::start(PERIOD);
    let project = Project::of(&format!("{VOICE} declare nvoices \"16\"; process = gate / 32; effect = +(0.25);"));
    let keyboards = ["a", "b", "c"].map(|name| server.keyboard(name));
    let playing = play(&project, &server, "--record take.wav");
    let messages: Vec<_> = (0..24_000_u32)
        .map(|index| [0x90 + (index / 200 % 16) as u8, (index % 100) as u8, u8::from(index % 200 < 100)])
        .collect();
    let flood: Vec<_> = messages.iter().zip(0..).map(|(bytes, index)| (index * 2, &bytes[..])).collect();
    keyboards.iter().for_each(|keyboard| _ = keyboard.send(&flood));
    project.recorded("the notes", |samples| peak(samples) > 0.7);
    wait_until("the flood to end", || keyboards.iter().all(|keyboard| keyboard.is_done()));
    project.hear(0.25);
    playing.stop();
}

#[test]
fn bargraphs_send() {
    let server = Server::start(PERIOD);
    let project = Project::of(
        r#"x = hslider("x [midi:ctrl 1]", 0, 0, 1, 0.01);
        process = (x : hbargraph("a [midi:ctrl 2 3]", 0, 2)) + (x > 0.5 : hbargraph("b [midi:key 60]", 0, 1)) : *(0.1);"#,
    );
    let keyboard = server.keyboard("keyboard");
    let playing = play(&project, &server, "--midi-out keyboard");
    keyboard.send(&[(0, &[0xb0, 1, 127])]);
    keyboard.receives(&[&[0xb2, 2, 64], &[0x90, 60, 127]]);
    keyboard.send(&[(0, &[0xb0, 1, 0])]);
    keyboard.receives(&[&[0xb2, 2, 0], &[0x80, 60, 0]]);
    let devices = crate::support::command::Outcome::of(server.serve(&mut project.command(ATTACCA, "devices"))).stdout;
    assert!(["keyboard:out", "keyboard:in", "attacca:midi_in"].iter().all(|port| devices.contains(port)), "{devices}");
    playing.stop();
}

#[test]
fn the_terminal_learns_a_knob_and_is_a_piano() {
    let server = Server::start(PERIOD);
    let project = Project::of(&format!(
        "{VOICE} declare nvoices \"4\"; process = gate * key / 128; effect = +(hslider(\"z\", 0, 0, 0.5, 0.01));"
    ));
    let keyboard = server.keyboard("keyboard");
    let terminal = Terminal::open_with(&project, &server.variable(), "play a.dsp --record take.wav");
    terminal.shows("0 of 4 voices");
    terminal.keys("End a");
    terminal.shows("Turn a knob");
    keyboard.send(&[(0, &[0xb4, 30, 100])]);
    assert!(terminal.shows("cc30").contains("ctrl 30 = 100 (ch 5)"));
    keyboard.send(&[(4096, &[0xb4, 30, 0]), (4100, &[0xb4, 30, 127])]);
    project.hear(0.5);
    terminal.keys("s");
    terminal.shows("Saved");
    assert!(std::fs::read_to_string(project.path("a.controls.json")).unwrap().contains("\"controller\": 30"));

    terminal.keys("p z");
    terminal.shows("PIANO C3");
    terminal.keys("s");
    project.recorded("a D", |samples| samples.contains(&(0.5 + 50.0 / 128.0)));
    project.hear(0.5);
    keyboard.send(&[(0, &[0x90, 61, 1])]);
    terminal.shows("C♯4");
    terminal.keys("!");
    project
        .recorded("the note to end", |samples| samples.contains(&(0.5 + 61.0 / 128.0)) && samples.last() == Some(&0.5));
    terminal.keys("C-c");
    terminal.shows("exit 0");
}
