//! Writes MIDI files.

/// A message at its tick.
pub type Timed = (u32, Vec<u8>);

pub fn on(frame: u32, channel: u8, key: u8, velocity: u8) -> Timed {
    (frame, vec![0x90 + channel - 1, key, velocity])
}

pub fn off(frame: u32, channel: u8, key: u8) -> Timed {
    (frame, vec![0x80 + channel - 1, key, 0])
}

pub fn control(frame: u32, channel: u8, number: u8, value: u8) -> Timed {
    (frame, vec![0xb0 + channel - 1, number, value])
}

/// With a tick for each frame at 48 kHz.
pub fn song(events: &[Timed]) -> Vec<u8> {
    let mut events = events.to_vec();
    events.sort_by_key(|&(tick, _)| tick);
    file(0, 24_000, &[track(&events)])
}

pub fn file(format: u16, division: u16, chunks: &[Vec<u8>]) -> Vec<u8> {
    let tracks = chunks.iter().filter(|chunk| chunk.starts_with(b"MTrk")).count() as u16;
    [chunk(b"MThd", [format, tracks, division].map(u16::to_be_bytes).as_flattened()), chunks.concat()].concat()
}

pub fn chunk(name: &[u8; 4], body: &[u8]) -> Vec<u8> {
    [name, &(body.len() as u32).to_be_bytes(), body].concat()
}

pub fn track(events: &[Timed]) -> Vec<u8> {
    let (mut body, mut now) = (Vec::new(), 0);
    for (tick, bytes) in events {
        let wait = tick - std::mem::replace(&mut now, *tick);
        body.extend(
            [21, 14, 7].into_iter().filter(|shift| wait >> shift > 0).map(|shift| (wait >> shift) as u8 | 0x80),
        );
        body.push(wait as u8 & 0x7f);
        body.extend(bytes);
    }
    chunk(b"MTrk", &[&body[..], &[0, 0xff, 0x2f, 0]].concat())
}

/// A chord every two seconds.
pub fn chords(seconds: u32) -> Vec<u8> {
    let notes = (0..seconds / 2).flat_map(|bar| [48, 55, 64, 71].map(|key| (bar * 96_000, key + (bar % 3) as u8)));
    song(&notes.flat_map(|(frame, key)| [on(frame, 1, key, 100), off(frame + 95_000, 1, key)]).collect::<Vec<_>>())
}
