//! Many saves on a JACK server, under an allocator that counts what the audio thread does.
//!
//! This binary is its own subject: given `play`, it is attacca with that allocator.

#[expect(dead_code, reason = "the other tests use more of it")]
#[path = "../support/mod.rs"]
mod support;

use std::alloc::{GlobalAlloc, Layout, System};
use std::hint::black_box;
use std::process::ExitCode;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use attacca_runtime::AudioScope;
use libtest_mimic::{Arguments, Trial};
use support::Project;
use support::jack::{Server, assert_flawless};
use support::playing::Playing;
use support::sound::{flaw, pitch};

/// Two in three are swaps.
const SAVES: usize = 160;
const SETTLED: usize = 100;

static ON_AUDIO_THREAD: AtomicU64 = AtomicU64::new(0);

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn count() {
    if AudioScope::is_active() {
        ON_AUDIO_THREAD.fetch_add(1, Relaxed);
    }
}

// SAFETY: every call goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count();
        // SAFETY: the caller's promises are passed on.
        unsafe { System.alloc(layout) }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        count();
        // SAFETY: the caller's promises are passed on.
        unsafe { System.alloc_zeroed(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        count();
        // SAFETY: the caller's promises are passed on.
        unsafe { System.dealloc(pointer, layout) }
    }
}

fn main() -> ExitCode {
    if std::env::args().nth(1).as_deref() == Some("play") {
        let status = attacca::cli::main();
        std::fs::write("count", ON_AUDIO_THREAD.load(Relaxed).to_string()).unwrap();
        return status;
    }
    let trial = |name, test: fn()| {
        Trial::test(name, move || {
            test();
            Ok(())
        })
    };
    let trials =
        vec![trial("the_allocator_counts", the_allocator_counts), trial("saves_leave_no_gap_allocation_or_leak", soak)];
    libtest_mimic::run(&Arguments::from_args(), trials).exit_code()
}

fn the_allocator_counts() {
    let scope = AudioScope::enter();
    drop(black_box(Box::new(1)));
    drop(scope);
    assert_eq!(ON_AUDIO_THREAD.load(Relaxed), 2);
}

fn frequency(save: usize) -> usize {
    440 + save % 7 * 3
}

/// Counted so that the hundredth save and the last are alike: small programs, some way after large ones.
fn program(save: usize) -> String {
    let large = if (2..=7).contains(&(save % 20)) { "par(i, 4, at.white(i) @ 3300000) :> _" } else { "0" };
    let extra = if save.is_multiple_of(4) { ", 0, at.saw(3) * 0.01" } else { "" };
    format!(
        "import(\"stdfaust.lib\"); at = library(\"attacca.lib\");
         gain = hslider(\"gain\", 0, 0, 1, 0.1);
         process = at.sine({}) * gain, (({large}) + os.osc(99) <: re.mono_freeverb(0.{save}, 0.5, 0.5, 0) * 0.0001){extra};",
        frequency(save),
    )
}

/// Without what is shared, since libjack's 100 MB would hide a leak.
fn resident_kib(playing: &Playing) -> u64 {
    let status = std::fs::read_to_string(format!("/proc/{}/status", playing.child.id())).unwrap();
    status.split("RssAnon:").nth(1).unwrap().split_whitespace().next().unwrap().parse().unwrap()
}

fn soak() {
    let saves = std::env::var("SOAK_SAVES").map_or(SAVES, |count| count.parse().unwrap());
    let server = Server::start(1024);
    assert_flawless(|| {
        let project = Project::new(&[("a.dsp", &program(0))]);
        let mut command =
            project.command(std::env::current_exe().unwrap(), "play a.dsp --set gain=0.5 --record take.wav");
        let (playing, _) = Playing::start(server.serve(&mut command));
        let listener = server.listen("attacca_out:out_0");
        let (mut swaps, mut last, mut resident) = (0, 0, Vec::new());
        for save in 1..=saves {
            if save.is_multiple_of(3) {
                project.write("a.dsp", program(save).replace(["process", ")", "gain,"][save / 3 % 3], "oops"));
                playing.expect("error");
            } else {
                project.write("a.dsp", program(save));
                playing.expect("swapped");
                (swaps, last) = (swaps + 1, save);
            }
            if save == SETTLED || save == saves {
                listener.hear(24_000);
                resident.push(resident_kib(&playing));
            }
        }
        let heard = listener.hear(24_000);
        let stopped = playing.stop();
        let count = std::fs::read_to_string(project.path("count")).unwrap();
        println!("{saves} saves, {swaps} swaps, {count} allocations and frees on the audio thread");
        println!("resident KiB after save {SETTLED} and after the last: {resident:?}\n{stopped}");
        assert!(swaps >= 100 && count == "0");
        assert!(resident[0].abs_diff(resident[1]) * 10 <= resident[0]);
        let last_pitch = pitch(&heard[heard.len() - 24_000..]);
        let wrong_pitch = (last_pitch != frequency(last) as f32).then(|| format!("a last pitch of {last_pitch}"));
        (flaw(&heard, 440.0, 460.0).or(wrong_pitch), stopped)
    });
}
