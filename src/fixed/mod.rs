//! Fixed-point formats.

use crate::analysis::Settings;
use crate::circuit::Circuit;
use crate::diagnostic::Diagnostic;

#[derive(Clone, Debug)]
pub struct Options {}

pub fn bit_true(_: &Circuit, _: Settings, _: &Options, _: &std::sync::atomic::AtomicBool) -> Result<(Circuit, Vec<Diagnostic>), Diagnostic> {
    Err(Diagnostic::new("fixed point is not supported"))
}
