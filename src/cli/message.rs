//! Messages for people, on stderr.

use std::fmt::Display;
use std::io::{self, IsTerminal, Write};

use crate::diagnostic::Report;

pub fn colour_allowed() -> bool {
    std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}

fn colour() -> bool {
    io::stderr().is_terminal() && colour_allowed()
}

pub fn error(error: &anyhow::Error) {
    match error.downcast_ref() {
        Some(found) => report(found),
        None => labelled("error", 91, format_args!("{error:#}")),
    }
}

pub fn report(report: &Report) {
    _ = writeln!(io::stderr(), "{}", report.render(colour()).trim_end());
}

pub fn warning(text: impl Display) {
    labelled("warning", 33, text);
}

pub fn note(text: impl Display) {
    _ = writeln!(io::stderr(), "{}", printable(&text.to_string()));
}

fn labelled(label: &str, shade: u8, text: impl Display) {
    let label = if colour() { format!("\x1b[1;{shade}m{label}\x1b[0m") } else { label.to_owned() };
    _ = writeln!(io::stderr(), "{label}: {}", printable(&text.to_string()));
}

/// Text from a program or a file name, with nothing left in it that a terminal would obey.
pub fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for letter in text.chars() {
        if letter.is_control() || matches!(letter, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}') {
            shown.extend(letter.escape_default());
        } else {
            shown.push(letter);
        }
    }
    shown
}

pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
