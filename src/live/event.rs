//! What a session tells its user, and what it is told.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use attacca_runtime::Readings;
use attacca_runtime::device::Device;
use serde::Serialize;

use super::Kept;
use crate::description::Description;
use crate::diagnostic::Report;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Order {
    Set {
        version: u64,
        index: usize,
        value: f64,
    },
    Mute(bool),
    Reset,
    /// Swaps to the version before the one that plays.
    Back,
    Stop,
}

/// The controls of one version of the program.
#[derive(Clone)]
pub struct Panel {
    pub version: u64,
    pub description: Arc<Description>,
    pub readings: Readings,
}

#[derive(Serialize)]
#[serde(tag = "event", rename_all = "snake_case")]
pub enum Event {
    Started {
        #[serde(flatten)]
        output: Output,
        #[serde(skip)]
        panel: Panel,
    },
    Swapped {
        compile_ms: f64,
        save_to_sound_ms: f64,
        #[serde(flatten)]
        kept: Kept,
        /// Whether this is a step back, not a save.
        #[serde(skip)]
        back: bool,
        #[serde(skip)]
        panel: Panel,
    },
    Error(#[serde(serialize_with = "place_and_message")] Report),
    Warning {
        kind: Warning,
        message: String,
    },
    Reopened(Output),
    InputReopened,
    Stopped {
        callbacks: u64,
        xruns: u64,
        overruns: u64,
        longest_callback_us: f64,
        longest_swap_callback_us: f64,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Warning {
    NoDevice,
    DeviceLost,
    InputLost,
    NoRealTime,
    Channels,
    CutOff,
    Control,
    NotFinite,
    Limited,
    Overload,
    Recording,
    Watch,
    NoEarlierVersion,
}

#[derive(Clone, Serialize)]
pub struct Output {
    pub sample_rate: u32,
    pub block: usize,
    pub channels: usize,
    pub host: String,
    pub device: String,
    #[serde(skip)]
    title: String,
}

impl From<&Device> for Output {
    fn from(device: &Device) -> Output {
        Output {
            sample_rate: device.shape.sample_rate,
            block: device.shape.block,
            channels: device.shape.channels,
            host: device.host.to_lowercase(),
            device: device.name.clone(),
            title: device.to_string(),
        }
    }
}

impl fmt::Display for Output {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}, {} Hz, {} frames", self.title, self.sample_rate, self.block)
    }
}

impl Event {
    pub fn warning(kind: Warning, message: impl Into<String>) -> Event {
        Event::Warning { kind, message: message.into() }
    }
}

/// To the microsecond.
pub fn milliseconds(time: Duration) -> f64 {
    time.as_micros() as f64 / 1e3
}

fn place_and_message<S: serde::Serializer>(report: &Report, serializer: S) -> Result<S::Ok, S::Error> {
    let Report { file, line, column, message, .. } = report;
    serde_json::json!({ "file": file, "line": line, "column": column, "message": message }).serialize(serializer)
}
