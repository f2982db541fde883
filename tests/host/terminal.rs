//! In a real terminal.

use crate::support::terminal::Terminal;
use crate::{COUNTER, Project};

#[test]
fn a_session_with_keys_mouse_and_saves() {
    let program = r#"process = hslider("[1] gain", 0.5, 0, 1, 0.25) * (1 - 2 * checkbox("[2] flip"));"#;
    let project = Project::of(program);
    let terminal = Terminal::open(&project, "play a.dsp --device null --record take.wav");
    terminal.shows("0.50");
    terminal.keys("Right");
    terminal.shows("0.75");
    project.hear(0.75);
    terminal.keys("Down Space");
    terminal.shows("[x]");
    project.hear(-0.75);

    let screen = terminal.shows("gain");
    let (row, line) = screen.lines().enumerate().find(|(_, line)| line.contains("gain")).unwrap();
    let last_column = line.chars().take(40).enumerate().filter(|&(_, letter)| letter == '─').last().unwrap().0;
    let place = format!("{};{}", last_column + 1, row + 1);
    terminal.tmux(&["send-keys", "-l", &format!("\x1b[<0;{place}M\x1b[<0;{place}m")]);
    project.hear(-1.0);

    terminal.keys("m");
    terminal.shows("MUTED");
    project.hear(0.0);
    terminal.keys("m");
    project.hear(-1.0);

    project.write("a.dsp", "process = gian;");
    terminal.shows("process = gian;");
    project.write("a.dsp", program.replace("(1 -", "(2.25 -"));
    assert!(!terminal.shows("after the save").contains("gian"));
    project.hear(0.25);
    terminal.keys("b");
    terminal.shows("Back to the version before");
    project.hear(-1.0);

    project.write("a.dsp", format!("process = ({COUNTER}) > 9600 : *(0.125) : +(0.5);"));
    project.hear(0.625);
    let frames = project.recorded("the take", |_| true).len();
    terminal.keys("r");
    project.recorded("the count to start again", |samples| {
        samples[frames..].windows(4800).any(|span| span == [0.5; 4800])
    });

    terminal.keys("C-c");
    assert!(!terminal.shows("exit 0").contains("Controls"));
    assert_eq!(std::fs::read(project.path("before")).unwrap(), std::fs::read(project.path("after")).unwrap());
    assert_eq!(terminal.tmux(&["display", "-p", "#{alternate_on} #{mouse_any_flag} #{cursor_flag}"]), "0 0 1\n");
    project.hear(0.0);
}

#[test]
fn a_long_render_shows_its_progress() {
    let project = Project::of("process = seq(i, 200, sin : +(0.1));");
    Terminal::open(&project, "render a.dsp -o /dev/null --seconds 20000 --engine interp").shows("0%, ");
}
