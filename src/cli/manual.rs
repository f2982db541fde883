//! `attacca completions` and `attacca man`

use std::io::{self, Write};

use clap::CommandFactory;
use clap_complete::Shell;
use clap_mangen::Man;

use super::Command;

pub fn completions(shell: Shell) -> anyhow::Result<()> {
    // The generator panics if it cannot write.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Command::command(), "attacca", &mut script);
    Ok(io::stdout().write_all(&script)?)
}

/// One page, with a section for each command.
pub fn man() -> anyhow::Result<()> {
    let (mut whole, mut out) = (Command::command().disable_help_subcommand(true), io::stdout().lock());
    whole.build();
    let page = Man::new(whole.clone());
    page.render_title(&mut out)?;
    page.render_name_section(&mut out)?;
    page.render_synopsis_section(&mut out)?;
    page.render_description_section(&mut out)?;
    for command in whole.get_subcommands() {
        let (part, mut text) = (Man::new(command.clone()), Vec::new());
        part.render_synopsis_section(&mut text)?;
        part.render_description_section(&mut text)?;
        part.render_options_section(&mut text)?;
        writeln!(out, ".SH \"ATTACCA {}\"", command.get_name().to_uppercase())?;
        out.write_all(String::from_utf8_lossy(&text).replace("\n.SH ", "\n.SS ").as_bytes())?;
        let examples = command.get_after_help().map(ToString::to_string).unwrap_or_default();
        let lines: Vec<_> = examples.lines().skip(1).map(|line| line.trim().replace('-', "\\-")).collect();
        writeln!(out, ".SS EXAMPLES\n.nf\n{}\n.fi", lines.join("\n"))?;
    }
    Ok(writeln!(out, ".SH \"EXIT STATUS\"\n{}", super::EXIT_STATUS)?)
}
