//! `attacca devices`

use std::io::{self, Write};

use attacca_runtime::device;

use super::message::printable;

pub fn run() -> anyhow::Result<()> {
    let mut out = io::stdout().lock();
    for host in device::list() {
        writeln!(out, "--host {}", host.name.to_lowercase())?;
        if host.devices.is_empty() {
            writeln!(out, "  {}", if host.name == "JACK" { "no server is running" } else { "no devices" })?;
        }
        let width = host.devices.iter().map(|(_, id, _)| id.len()).max().unwrap_or(0);
        for (direction, id, name) in host.devices {
            writeln!(out, "  {:6}  {:width$}  {}", direction.to_string(), printable(&id), printable(&name))?;
        }
    }
    Ok(writeln!(out, "--device null\n  a silent device that keeps real time")?)
}
