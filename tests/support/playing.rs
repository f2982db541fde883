//! A running `attacca play --json`.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};

use serde_json::Value;

use super::{PATIENCE, signal};

pub struct Playing {
    pub child: Child,
    events: Receiver<Value>,
}

impl Playing {
    /// Gives the `started` event too.
    pub fn start(command: &mut Command) -> (Playing, Value) {
        let mut child = command.arg("--json").stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        let (lines, (sender, events)) = (BufReader::new(child.stdout.take().unwrap()).lines(), channel());
        std::thread::spawn(move || {
            lines.map_while(Result::ok).try_for_each(|line| sender.send(serde_json::from_str(&line).unwrap()))
        });
        let playing = Playing { child, events };
        let started = playing.expect("started");
        (playing, started)
    }

    /// The next event with this name, or warning of this kind. No unexpected swap or error may come before it.
    pub fn expect(&self, name: &str) -> Value {
        loop {
            let event = self.events.recv_timeout(PATIENCE).unwrap_or_else(|why| panic!("no `{name}` event: {why}"));
            if event["event"] == name || event["kind"] == name {
                return event;
            }
            assert!(event["event"] != "swapped" && event["event"] != "error", "expected `{name}`, not {event}");
        }
    }

    /// As by Ctrl-C. Gives the `stopped` event.
    pub fn stop(mut self) -> Value {
        signal(self.child.id(), "INT");
        let stopped = self.expect("stopped");
        assert!(self.child.wait().unwrap().success());
        stopped
    }
}

impl Drop for Playing {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}
