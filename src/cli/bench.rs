//! `attacca bench`

use std::hint::black_box;
use std::io::{self, Write};
use std::time::{Duration, Instant};

use attacca_runtime::{AudioScope, Engine, Program, Sample, buffers};
use hdrhistogram::Histogram;

use super::args::{self, ProgramArgs};
use crate::description::{Widget, WidgetKind};
use crate::{Compiled, Compiler};

const SLICES: usize = 15;
const SWEEP_BLOCKS: usize = 64;
const SWEEP_DEPTH: f64 = 0.05;
/// Blocks are timed one by one in a run of their own, so that reading the clock is no part of `ns_per_frame`.
const SHARE_FOR_BLOCKS: f64 = 0.25;

#[derive(clap::Args)]
pub struct Args {
    /// How long to time for
    #[arg(long, value_name = "S", default_value = "2", value_parser = args::seconds)]
    seconds: f64,
    /// Set every slider and number entry before every block
    #[arg(long)]
    move_controls: bool,
    /// Print the figures as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    pub program: ProgramArgs,
}

pub fn run<S: Sample>(args: Args) -> anyhow::Result<()> {
    let options = args.program.options();
    let (sample_rate, block) = (options.sample_rate, options.block);
    let began = Instant::now();
    let mut compiler = Compiler::new(options);
    let compiled = compiler.compile::<S>(&args.program.file)?;
    let compile_ms = began.elapsed().as_secs_f64() * 1e3;

    let mut rig = Rig::new(compiled, block, args.move_controls);
    let warm_up = (sample_rate as usize).div_ceil(block);
    let block_seconds = rig.time(warm_up).as_secs_f64().max(1e-9) / warm_up as f64;
    let unit = if rig.sliders.is_empty() { 1 } else { SWEEP_BLOCKS };
    let blocks =
        ((args.seconds / SLICES as f64 / block_seconds / unit as f64).round() as usize).max(1).saturating_mul(unit);
    let mut slices: Vec<Duration> = (0..SLICES).map(|_| rig.time(blocks)).collect();
    slices.sort();
    let ns_per_frame = slices[SLICES / 2].as_nanos() as f64 / (blocks * block) as f64;

    let mut histogram = Histogram::<u64>::new(3)?;
    let began = Instant::now();
    while histogram.is_empty() || began.elapsed().as_secs_f64() < args.seconds * SHARE_FOR_BLOCKS {
        histogram.record(rig.time(1).as_nanos() as u64)?;
    }
    let [p50, p99, p999, max] = [0.5, 0.99, 0.999, 1.0].map(|share| histogram.value_at_quantile(share) as f64 / 1e3);
    let deadline_us = block as f64 * 1e6 / f64::from(sample_rate);

    let mut out = io::stdout().lock();
    if args.json {
        let block_us = serde_json::json!({ "p50": p50, "p99": p99, "p999": p999, "max": max });
        let figures = serde_json::json!({
            "compile_ms": compile_ms, "ns_per_frame": ns_per_frame, "deadline_us": deadline_us, "block_us": block_us,
        });
        writeln!(out, "{figures}")?;
    } else {
        let load = ns_per_frame * f64::from(sample_rate) / 1e7;
        writeln!(out, "compile  {compile_ms:.1} ms")?;
        writeln!(out, "run      {ns_per_frame:.2} ns a frame, {load:.2}% of a core")?;
        writeln!(out, "block    p50 {p50:.1}, p99 {p99:.1}, p99.9 {p999:.1}, max {max:.1} µs, of {deadline_us:.0} µs")?;
    }
    Ok(())
}

struct Rig<S: Sample> {
    engine: Engine<S>,
    inputs: Vec<Vec<S>>,
    outputs: Vec<Vec<S>>,
    block: usize,
    sliders: Vec<usize>,
    /// For each step of the sweep, a value for each slider.
    sweep: Vec<Vec<f64>>,
    step: usize,
}

impl<S: Sample> Rig<S> {
    fn new(Compiled { description, processor, .. }: Compiled<S>, block: usize, moving: bool) -> Rig<S> {
        let mut program = Program::new(processor, description.widgets.len(), block);
        let widgets = || description.widgets.values().enumerate();
        for (index, _) in widgets().filter(|(_, widget)| widget.kind == WidgetKind::Button) {
            program.set_control(index, 1.0);
        }
        let sliders = || widgets().filter(|(_, widget)| moving && !widget.kind.is_switch() && !widget.kind.is_meter());
        let mut inputs = buffers(description.inputs, block);
        let mut random = fastrand::Rng::with_seed(1);
        inputs.iter_mut().flatten().for_each(|sample| *sample = S::from_f64(random.f64() - 0.5));
        Rig {
            engine: Engine::new(program, description.outputs, block),
            inputs,
            outputs: buffers(description.outputs, block),
            block,
            sliders: sliders().map(|(index, _)| index).collect(),
            sweep: (0..SWEEP_BLOCKS).map(|step| sliders().map(|(_, widget)| swept(widget, step)).collect()).collect(),
            step: 0,
        }
    }

    fn time(&mut self, blocks: usize) -> Duration {
        let _scope = AudioScope::enter();
        let began = Instant::now();
        for _ in 0..blocks {
            for (&index, &value) in self.sliders.iter().zip(&self.sweep[self.step]) {
                self.engine.set_control(index, value);
            }
            self.step = (self.step + 1) % SWEEP_BLOCKS;
            self.engine.process(0..self.block, &self.inputs, black_box(&mut self.outputs));
        }
        began.elapsed()
    }
}

/// A triangle from the initial value toward the farther end of the range.
fn swept(widget: &Widget, step: usize) -> f64 {
    let toward = if widget.max - widget.init >= widget.init - widget.min { 1.0 } else { -1.0 };
    let triangle = 1.0 - (2.0 * step as f64 / SWEEP_BLOCKS as f64 - 1.0).abs();
    widget.init + toward * triangle * SWEEP_DEPTH * (widget.max - widget.min)
}
