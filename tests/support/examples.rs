//! Finds Faust's examples.

use std::path::{Path, PathBuf};

pub const EXAMPLES: &str = "/usr/share/faust/examples";

pub fn programs(folder: &Path) -> Vec<PathBuf> {
    let entries = folder.read_dir().expect("faust-common is installed").map(|entry| entry.unwrap().path());
    let within = |path: PathBuf| if path.is_dir() { programs(&path) } else { vec![path] };
    entries.flat_map(within).filter(|path| path.extension().is_some_and(|it| it == "dsp")).collect()
}
