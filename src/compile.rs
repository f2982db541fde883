//! The way from text to a running program: front end, analysis, then one of the two engines.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use attacca_runtime::{Processor, Sample};

use crate::analysis::{self, Analysed, Settings};
use crate::circuit::{Circuit, Control};
use crate::description::{Description, Widget};
use crate::diagnostic::{Diagnostic, Report};
use crate::fixed;
use crate::front::{Front, Input, Program};
use crate::interp::interpret;
use crate::jit::{Isa, Jit};
use crate::limits::Limits;

#[derive(Clone, Debug)]
pub struct Options {
    /// Folders to look in for imports.
    pub include: Vec<PathBuf>,
    pub sample_rate: u32,
    /// The usual number of frames in a block. Any other works too.
    pub block: usize,
    pub engine: Engine,
    /// Makes no rewrite that changes rounding, so that the JIT gives the interpreter's samples to the bit.
    pub exact: bool,
    /// Refuses all that may leave its domain, rather than clamping it.
    pub strict: bool,
    pub limits: Limits,
    /// Computes as an FPGA would, in fixed point. The samples are `f64`.
    pub(crate) fixed: Option<fixed::Options>,
    /// Set from any thread, makes a compile fail soon.
    pub cancel: Arc<AtomicBool>,
}

impl Default for Options {
    fn default() -> Self {
        Options {
            include: Vec::new(),
            sample_rate: 48_000,
            block: 256,
            engine: Engine::Jit,
            exact: false,
            strict: false,
            limits: Limits::default(),
            fixed: None,
            cancel: Arc::default(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Engine {
    Jit,
    /// The reference interpreter.
    Interp,
}

/// A stage of the compiler, as text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum View {
    Graph,
    Dot,
    Schedule,
    Assembly,
}

pub struct Compiled<S> {
    pub description: Description,
    pub processor: Box<dyn Processor<S>>,
    /// What the identities of the processor's cells refer to.
    pub(crate) circuit: Circuit,
    /// How long each part of the compiler took.
    pub(crate) phases: Vec<(&'static str, Duration)>,
}

/// Keeps parsed libraries from one compile to the next.
pub struct Compiler {
    options: Options,
    front: Front,
    stopwatch: Stopwatch,
}

impl Compiler {
    pub fn new(options: Options) -> Compiler {
        Compiler {
            front: Front::new(options.include.clone(), options.limits, options.cancel.clone()),
            options,
            stopwatch: Stopwatch::start(),
        }
    }

    pub fn compile<S: Sample>(&mut self, path: &Path) -> Result<Compiled<S>, Report> {
        self.build(Input::File(path)).map_err(|error| self.front.report(error))
    }

    /// `name` stands for the file in messages, and gives the folder of its imports.
    pub fn compile_source<S: Sample>(&mut self, name: &str, text: &str) -> Result<Compiled<S>, Report> {
        self.build(Input::Text { name, text }).map_err(|error| self.front.report(error))
    }

    pub fn inspect<S: Sample>(&mut self, path: &Path, view: View) -> Result<String, Report> {
        let text = self.analyse::<S>(Input::File(path)).and_then(|(description, circuit)| {
            let label = |id| description.widgets[id].address.clone();
            Ok(match view {
                View::Graph => analysis::listing(&circuit, self.settings::<S>(), &label),
                View::Dot => analysis::dot(&circuit, self.settings::<S>(), &label),
                View::Assembly => {
                    self.jit::<S>().and_then(|jit| jit.assembly(&jit.schedule(&self.in_precision::<S>(circuit)?)?))?
                }
                View::Schedule => self.jit::<S>()?.schedule(&self.in_precision::<S>(circuit)?)?.to_string(),
            })
        });
        text.map_err(|error| self.front.report(error))
    }

    /// All that the last compile read or looked for, also if it failed.
    pub fn files(&self) -> &[PathBuf] {
        self.front.files()
    }

    pub(crate) fn analyse_file<S: Sample>(&mut self, path: &Path) -> Result<(Description, Circuit), Report> {
        self.analyse::<S>(Input::File(path)).map_err(|error| self.report(error))
    }

    /// Quotes the source of a diagnostic about the last program.
    pub(crate) fn report(&self, diagnostic: Diagnostic) -> Report {
        self.front.report(diagnostic)
    }

    fn in_precision<S: Sample>(&self, circuit: Circuit) -> Result<Circuit, Diagnostic> {
        match &self.options.fixed {
            Some(options) => fixed::bit_true(&circuit, self.settings::<S>(), options),
            None => Ok(circuit),
        }
    }

    fn build<S: Sample>(&mut self, input: Input) -> Result<Compiled<S>, Diagnostic> {
        let (description, circuit) = self.analyse::<S>(input)?;
        let circuit = self.in_precision::<S>(circuit)?;
        if self.options.cancel.load(Ordering::Relaxed) {
            return Err(Diagnostic::new("the compile was abandoned"));
        }
        let processor = match self.options.engine {
            Engine::Jit => {
                let jit = self.jit::<S>()?;
                let schedule = jit.schedule(&circuit)?;
                self.stopwatch.lap("schedule");
                jit.load(&schedule)?
            }
            Engine::Interp => interpret(&circuit, self.settings::<S>()),
        };
        self.stopwatch.lap("code");
        Ok(Compiled { description, processor, circuit, phases: std::mem::take(&mut self.stopwatch.laps) })
    }

    fn analyse<S: Sample>(&mut self, input: Input) -> Result<(Description, Circuit), Diagnostic> {
        self.stopwatch = Stopwatch::start();
        let Program { graph, mut description } = self.front.compile(input, size_of::<S>() == 8)?;
        self.stopwatch.lap("front");
        let controls = description.widgets.values().map(control).collect();
        let Analysed { circuit, rates } = analysis::analyse(&graph, controls, self.settings::<S>())?;
        description.rates = rates;
        self.stopwatch.lap("analysis");
        Ok((description, circuit))
    }

    pub(crate) fn settings<S: Sample>(&self) -> Settings {
        let Options { sample_rate, block, strict, limits, .. } = self.options;
        Settings { sample_rate, block, sample_bytes: size_of::<S>(), strict, memory_limit: limits.memory }
    }

    fn jit<S: Sample>(&self) -> Result<Jit, Diagnostic> {
        let fast = !self.options.exact && self.options.fixed.is_none();
        Ok(Jit { isa: Isa::host()?, settings: self.settings::<S>(), fast })
    }
}

struct Stopwatch {
    last: Instant,
    laps: Vec<(&'static str, Duration)>,
}

impl Stopwatch {
    fn start() -> Stopwatch {
        Stopwatch { last: Instant::now(), laps: Vec::new() }
    }

    fn lap(&mut self, name: &'static str) {
        self.laps.push((name, std::mem::replace(&mut self.last, Instant::now()).elapsed()));
    }
}

/// Faust lets a control start outside its range.
fn control(widget: &Widget) -> Control {
    let Widget { init, min, max, kind, .. } = *widget;
    Control { init, min: min.min(max).min(init), max: max.max(min).max(init), is_switch: kind.is_switch() }
}
