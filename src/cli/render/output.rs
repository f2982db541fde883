//! A WAV file that appears whole or not at all.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use anyhow::Context;
use attacca_runtime::Sample;
use tempfile::TempPath;

use crate::audio_file::{Format, Writer};
use crate::cli::message;

pub struct Output {
    writer: Writer,
    path: PathBuf,
    /// The file being written, and where it goes. A pipe or a device is written directly.
    draft: Option<(TempPath, PathBuf)>,
    not_finite: usize,
}

impl Output {
    pub fn create(
        path: &Path,
        format: Format,
        channels: usize,
        sample_rate: u32,
        frames: u64,
    ) -> anyhow::Result<Output> {
        let (file, draft) = open(path).with_context(|| cannot_write(path))?;
        let writer = Writer::new(file, format, channels, sample_rate, frames).with_context(|| cannot_write(path))?;
        Ok(Output { writer, path: path.into(), draft, not_finite: 0 })
    }

    pub fn write<S: Sample>(&mut self, channels: &[Vec<S>], frames: usize) -> anyhow::Result<()> {
        let samples = channels.iter().flat_map(|channel| &channel[..frames]);
        self.not_finite += samples.filter(|sample| !sample.to_f64().is_finite()).count();
        self.writer.write(channels, frames).with_context(|| cannot_write(&self.path))
    }

    pub fn finish(self) -> anyhow::Result<()> {
        let clipped = self.writer.clipped;
        self.writer.finish().with_context(|| cannot_write(&self.path))?;
        if let Some((draft, target)) = self.draft {
            draft.persist(target).map_err(io::Error::from).with_context(|| cannot_write(&self.path))?;
        }
        if self.not_finite > 0 {
            message::warning(format_args!(
                "{} came out as NaN or infinity",
                message::counted(self.not_finite, "sample")
            ));
        } else if clipped > 0 {
            let clipped = message::counted(clipped, "sample");
            message::warning(format_args!("{clipped} went beyond ±1 and clipped; `--format f32` keeps them"));
        }
        Ok(())
    }
}

fn open(path: &Path) -> io::Result<(File, Option<(TempPath, PathBuf)>)> {
    let existing = fs::metadata(path).ok();
    if existing.as_ref().is_some_and(|existing| !existing.is_file()) {
        return Ok((File::create(path)?, None));
    }
    // Through any symbolic link, which stays.
    let target = path.canonicalize().or_else(|_| std::path::absolute(path))?;
    let folder = target.parent().unwrap_or(&target);
    let draft = tempfile::Builder::new().prefix(".attacca-").make_in(folder, |name| File::create_new(name))?;
    if let Some(existing) = existing {
        draft.as_file().set_permissions(existing.permissions())?;
    }
    let (file, draft) = draft.into_parts();
    Ok((file, Some((draft, target))))
}

fn cannot_write(path: &Path) -> String {
    format!("cannot write {}", path.display())
}
