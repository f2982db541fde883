//! A JACK client that sends and receives MIDI.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

use jack::contrib::ClosureProcessHandler;
use jack::{Client, ClientOptions, Control, MidiIn, MidiOut, ProcessScope, RawMidi};

use super::jack::Server;
use super::wait_until;

#[derive(Default)]
struct Mail {
    outgoing: VecDeque<(u32, Vec<u8>)>,
    /// Frames since the cycle in which the sending began, and the server's count of frames then.
    elapsed: u32,
    first_cycle: Option<u32>,
    incoming: Vec<Vec<u8>>,
}

pub struct Keyboard {
    _client: Box<dyn Send>,
    mail: Arc<Mutex<Mail>>,
}

impl Server {
    /// With the ports `out` and `in`.
    pub fn keyboard(&self, name: &str) -> Keyboard {
        let (client, _) = Client::new(name, ClientOptions::NO_START_SERVER).unwrap();
        let mut output = client.register_port("out", MidiOut::default()).unwrap();
        let input = client.register_port("in", MidiIn::default()).unwrap();
        let mail = Arc::new(Mutex::new(Mail::default()));
        let shared = mail.clone();
        let process = move |_: &Client, scope: &ProcessScope| {
            let (mut mail, mut writer) = (shared.lock().unwrap(), output.writer(scope));
            let (start, end) = (mail.elapsed, mail.elapsed.saturating_add(scope.n_frames()));
            while let Some((frame, bytes)) = mail.outgoing.pop_front_if(|(frame, _)| *frame < end) {
                writer.write(&RawMidi { time: frame - start, bytes: &bytes }).unwrap();
            }
            mail.elapsed = end;
            mail.first_cycle.get_or_insert(scope.last_frame_time());
            mail.incoming.extend(input.iter(scope).map(|message| message.bytes.to_vec()));
            Control::Continue
        };
        Keyboard { _client: Box::new(client.activate_async((), ClosureProcessHandler::new(process)).unwrap()), mail }
    }
}

impl Keyboard {
    /// At frames from the start of the next cycle, whose count of frames it gives.
    pub fn send(&self, messages: &[(u32, &[u8])]) -> u32 {
        let outgoing = messages.iter().map(|&(frame, bytes)| (frame, bytes.to_vec())).collect();
        *self.mail.lock().unwrap() = Mail { outgoing, ..Mail::default() };
        wait_until("a cycle", || self.mail.lock().unwrap().first_cycle.is_some());
        self.mail.lock().unwrap().first_cycle.unwrap()
    }

    pub fn is_done(&self) -> bool {
        self.mail.lock().unwrap().outgoing.is_empty()
    }

    /// Waits until these are the last to have come since the last sending.
    pub fn receives(&self, messages: &[&[u8]]) {
        let wanted: Vec<Vec<u8>> = messages.iter().map(|bytes| bytes.to_vec()).collect();
        wait_until("MIDI messages", || self.mail.lock().unwrap().incoming.ends_with(&wanted));
    }
}
