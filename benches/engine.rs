//! Compiling, running and swapping.

use std::hint::black_box;
use std::time::{Duration, Instant};

use attacca::{Compiled, Compiler, Options};
use attacca_runtime::{AudioScope, Engine, Inheritance, Program, Swap, buffers};
use criterion::{Criterion, Throughput, criterion_group, criterion_main};

const BLOCK: usize = 256;
const FADE: usize = 960;
const PROGRAMS: [(&str, &str); 3] = [
    ("groove", include_str!("../patches/groove.dsp")),
    ("pad", include_str!("../patches/pad.dsp")),
    ("zita", r#"import("stdfaust.lib"); process = no.noise <: dm.zita_rev1;"#),
];

fn compiler() -> Compiler {
    Compiler::new(Options { block: BLOCK, ..Options::default() })
}

fn compiled(compiler: &mut Compiler, source: &str) -> Compiled<f32> {
    compiler.compile_source("bench.dsp", source).unwrap_or_else(|report| panic!("{report}"))
}

fn program(compiled: Compiled<f32>) -> Program<f32> {
    Program::new(compiled.processor, compiled.description.widgets.len(), BLOCK)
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
        let (mut engine, mut outputs) =
            (Engine::new(program(compiled(&mut compiler(), source)), 2, BLOCK), buffers(2, BLOCK));
        group.bench_function(name, |bencher| {
            let _scope = AudioScope::enter();
            bencher.iter(|| engine.process(0..BLOCK, &[], black_box(&mut outputs)));
        });
    }
}

/// The audio thread's part: moving all state to a twin, and the blocks of the fade.
fn swap(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("swap");
    for (name, source) in PROGRAMS {
        let [first, twin] = [(); 2].map(|()| compiled(&mut compiler(), source));
        let pairs = first.processor.cells().iter().copied().zip(twin.processor.cells().iter().copied());
        let (lines, other_cells): (Vec<_>, Vec<_>) = pairs.partition(|(cell, _)| cell.position_at.is_some());
        let (mut engine, mut waiting) = (Engine::new(program(first), 2, BLOCK), Some(program(twin)));
        let mut outputs = buffers(2, BLOCK);
        let mut once = || {
            let inheritance =
                Inheritance { lines: lines.clone(), other_cells: other_cells.clone(), controls: Vec::new() };
            let swap = Swap::new(waiting.take().expect("each swap gives one back"), inheritance, FADE, usize::MAX);
            let (_scope, began) = (AudioScope::enter(), Instant::now());
            engine.begin_swap(swap);
            while waiting.is_none() {
                engine.process(0..BLOCK, &[], &mut outputs);
                waiting = engine.take_finished_swap().map(|swap| swap.into_retired());
            }
            began.elapsed()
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
