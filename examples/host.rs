//! A host of its own, with hot swap. It plays a file on the default sound device, and swaps it on every save:
//! `cargo run --example host -- patches/groove.dsp [SECONDS]`

use std::error::Error;
use std::path::Path;
use std::time::{Duration, Instant, SystemTime};

use attacca::{Compiler, Options, Player};
use cpal::traits::{DeviceTrait, HostTrait, StreamTrait};

const BLOCK: usize = 256;
const FADE: Duration = Duration::from_millis(20);
const POLL: Duration = Duration::from_millis(50);

fn main() -> Result<(), Box<dyn Error>> {
    let mut arguments = std::env::args().skip(1);
    let path = arguments.next().ok_or("usage: host FILE [SECONDS]")?;
    let seconds = arguments.next().map_or(Ok(f64::INFINITY), |seconds| seconds.parse())?;

    let device = cpal::default_host().default_output_device().ok_or("there is no sound device")?;
    let config = cpal::StreamConfig { channels: 2, ..device.default_output_config()?.config() };
    let mut options = Options::default();
    options.sample_rate = config.sample_rate;
    let mut compiler = Compiler::new(options);
    let (mut player, mut remote) = Player::new(compiler.compile(&path)?, 0, 2);

    // The audio thread owns the player.
    let (mut left, mut right) = ([0.0_f32; BLOCK], [0.0; BLOCK]);
    let fill = move |interleaved: &mut [f32], _: &_| {
        for frames in interleaved.as_chunks_mut::<2>().0.chunks_mut(BLOCK) {
            player.process(&[], &mut [&mut left[..frames.len()], &mut right[..frames.len()]]);
            for (index, frame) in frames.iter_mut().enumerate() {
                *frame = [left[index], right[index]].map(|it| if it.is_finite() { it.clamp(-1.0, 1.0) } else { 0.0 });
            }
        }
    };
    let stream = device.build_output_stream(config, fill, |error| eprintln!("{error}"), None)?;
    stream.play()?;

    // This one compiles, and frees what has faded out.
    let (began, mut known) = (Instant::now(), modified(path.as_ref()));
    println!("playing {path}");
    while began.elapsed().as_secs_f64() < seconds {
        std::thread::sleep(POLL);
        remote.collect();
        if std::mem::replace(&mut known, modified(path.as_ref())) != known {
            match compiler.compile(&path).map(|patch| remote.swap(patch, FADE)) {
                Ok(Ok(())) => println!("swapped"),
                Ok(Err(busy)) => eprintln!("{busy}"),
                Err(report) => eprintln!("{report}"),
            }
        }
    }
    Ok(())
}

fn modified(path: &Path) -> Option<SystemTime> {
    path.metadata().and_then(|metadata| metadata.modified()).ok()
}
