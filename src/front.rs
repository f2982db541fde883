//! The front end: from text to a signal graph and a description.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use crate::description::{Description, Rates};
use crate::diagnostic::{Diagnostic, Report};
use crate::eval::{Evaluated, evaluate};
use crate::limits::{Budget, Limits};
use crate::loader::Loader;
use crate::signal::{Graph, propagate};

pub enum Input<'a> {
    File(&'a Path),
    Text { name: &'a str, text: &'a str },
}

pub struct Program {
    /// Holds only what the outputs depend on.
    pub graph: Graph,
    pub description: Description,
}

/// Keeps parsed files from one compile to the next.
pub struct Front {
    loader: Loader,
    limits: Limits,
    cancel: Arc<AtomicBool>,
}

impl Front {
    pub fn new(include: Vec<PathBuf>, limits: Limits, cancel: Arc<AtomicBool>) -> Front {
        Front { loader: Loader::new(include, limits.nesting()), limits, cancel }
    }

    pub fn compile(&mut self, input: Input, double: bool) -> Result<Program, Diagnostic> {
        let (path, text) = match input {
            Input::File(path) => (path, None),
            Input::Text { name, text } => (Path::new(name), Some(text)),
        };
        let budget = Budget::new(self.limits, self.cancel.clone());
        let file = self.loader.program(path, text, double)?;
        let Evaluated { diagrams, process, mut meta } = evaluate(&mut self.loader, file, &budget)?;

        let [stem, filename] = [path.file_stem(), path.file_name()].map(|it| it.unwrap_or_default().to_string_lossy());
        let mut declared = |key: &str, default: &str| {
            if !meta.iter().any(|(known, _)| known == key) {
                meta.push((key.into(), default.into()));
            }
            meta.iter().find(|(known, _)| known == key).map(|(_, value)| value.clone()).unwrap_or_default()
        };
        let (name, filename) = (declared("name", &stem), declared("filename", &filename));
        meta.sort_by(|a, b| a.0.cmp(&b.0));

        let (graph, ui, widgets) = propagate(&diagrams, process, &name, &budget)?;
        let (inputs, outputs) = (graph.inputs, graph.outputs.len());
        let rates = Rates { inputs: vec![1; inputs], outputs: vec![1; outputs] };
        Ok(Program { graph, description: Description { name, filename, inputs, outputs, rates, meta, ui, widgets } })
    }

    /// Quotes the source of a diagnostic from any pass of the last compile.
    pub fn report(&self, diagnostic: Diagnostic) -> Report {
        Report::new(diagnostic, &self.loader.sources)
    }

    pub fn files(&self) -> &[PathBuf] {
        &self.loader.current.files
    }
}
