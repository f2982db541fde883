//! Compiling, running and swapping.

use std::hint::black_box;
use std::time::{Duration, Instant};

use attacca::{Compiler, Options, Patch, Player};
use criterion::{Criterion, Throughput, criterion_group, criterion_main};

const BLOCK: usize = 256;
const FADE: Duration = Duration::from_millis(20);
const PROGRAMS: [(&str, &str); 3] = [
    ("groove", include_str!("../patches/groove.dsp")),
    ("pad", include_str!("../patches/pad.dsp")),
    ("zita", r#"import("stdfaust.lib"); process = no.noise <: dm.zita_rev1;"#),
];

fn compiler() -> Compiler {
    Compiler::new(Options::default())
}

fn compiled(compiler: &mut Compiler, source: &str) -> Patch {
    compiler.compile_source("bench.dsp", source).unwrap_or_else(|report| panic!("{report}"))
}

fn compile(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("compile");
    for (name, source) in PROGRAMS {
        group.bench_function(format!("{name}/first"), |bencher| {
            bencher.iter_with_large_drop(|| compiled(&mut compiler(), source))
        });
        let mut compiler = compiler();
        group.bench_function(format!("{name}/again"), |bencher| bencher.iter(|| compiled(&mut compiler, source)));
    }
}

fn run(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("run");
    group.throughput(Throughput::Elements(BLOCK as u64));
    for (name, source) in PROGRAMS {
        let (mut patch, [mut left, mut right]) = (compiled(&mut compiler(), source), [[0.0; BLOCK]; 2]);
        group.bench_function(name, |bencher| {
            bencher.iter(|| patch.process(&[], black_box(&mut [&mut left, &mut right])))
        });
    }
}

/// The audio thread's part: moving all state to a twin, and the blocks of the fade.
fn swap(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("swap");
    for (name, source) in PROGRAMS {
        let (mut compiler, [mut left, mut right]) = (compiler(), [[0.0; BLOCK]; 2]);
        let (mut player, mut remote) = Player::new(compiled(&mut compiler, source), 0, 2);
        let mut once = || {
            remote.swap(compiled(&mut compiler, source), FADE).expect("the last swap is over");
            let mut time = Duration::ZERO;
            while remote.collect() > 0 {
                let began = Instant::now();
                player.process(&[], &mut [&mut left, &mut right]);
                time += began.elapsed();
            }
            time
        };
        group.bench_function(name, |bencher| bencher.iter_custom(|count| (0..count).map(|_| once()).sum()));
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default().sample_size(20).warm_up_time(Duration::from_millis(300)).measurement_time(Duration::from_secs(1));
    targets = compile, run, swap
}
criterion_main!(benches);
