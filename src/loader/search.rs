//! Where a file that a program names may be.

use std::path::{Path, PathBuf};

use crate::diagnostic::{Diagnostic, closest};
use crate::source::Span;

const EMBEDDED: [(&str, &str); 2] =
    [("attacca.lib", include_str!("../../patches/attacca.lib")), ("platform.lib", include_str!("platform.lib"))];

const INSTALLED: &[&str] = if cfg!(windows) {
    &[r"C:\Program Files\Faust\share\faust"]
} else {
    &["/usr/local/share/faust", "/usr/share/faust", "/opt/homebrew/share/faust", "/opt/local/share/faust"]
};

pub enum Place {
    Folder(PathBuf),
    Embedded(&'static str),
}

pub struct Search {
    /// `-I`, then `FAUST_LIB_PATH`.
    chosen: Vec<PathBuf>,
    installed: Vec<PathBuf>,
}

impl Search {
    pub fn new(mut include: Vec<PathBuf>) -> Search {
        if let Some(folders) = std::env::var_os("FAUST_LIB_PATH") {
            include.extend(std::env::split_paths(&folders).filter(|folder| !folder.as_os_str().is_empty()));
        }
        Search { chosen: include, installed: INSTALLED.iter().map(PathBuf::from).collect() }
    }

    /// The places to look, in order. Faust also looks beside the program, so that comes last.
    pub fn places(&self, name: &str, importer: &Path, program: &Path) -> Vec<Place> {
        let beside = |file: &Path| file.parent().map(Path::to_path_buf);
        let embedded = EMBEDDED.iter().find(|&&(known, _)| known == name).map(|&(_, text)| Place::Embedded(text));
        let is_stock_platform = |folder: &PathBuf| name == "platform.lib" && folder.join("maths.lib").exists();
        let first = beside(importer).into_iter().chain(self.chosen.iter().cloned()).filter(|it| !is_stock_platform(it));
        let last =
            self.installed.iter().cloned().chain(beside(program).filter(|_| importer.parent() != program.parent()));
        first.map(Place::Folder).chain(embedded).chain(last.map(Place::Folder)).collect()
    }
}

pub fn not_found(name: &str, span: Span, places: &[Place]) -> Diagnostic {
    let error = Diagnostic::at(span, format!("cannot find `{name}`"));
    let folders = places.iter().filter_map(|place| match place {
        Place::Folder(folder) if folder.as_os_str().is_empty() => Some(Path::new(".")),
        Place::Folder(folder) => Some(folder.as_path()),
        Place::Embedded(_) => None,
    });
    if matches!(name, "stdfaust.lib" | "all.lib" | "maths.lib" | "math.lib" | "music.lib") {
        return error.with_help(
            "it is one of Faust's libraries: install them (on Debian and Ubuntu, `sudo apt install faust-common`),\n\
             or give their folder with `-I` or FAUST_LIB_PATH",
        );
    }
    let entries = folders.clone().filter_map(|folder| folder.read_dir().ok()).flatten().flatten();
    let names: Vec<_> =
        entries.filter_map(|entry| entry.file_name().into_string().ok()).filter(|it| it != name).collect();
    match closest(name, names.iter().map(String::as_str).chain(EMBEDDED.map(|(name, _)| name))) {
        Some(other) => error.with_help(format!("did you mean `{other}`?")),
        None => {
            let folders: Vec<_> = folders.filter(|folder| folder.is_dir()).map(Path::to_string_lossy).collect();
            error.with_help(format!("looked in {}; add a folder with `-I`", folders.join(", ")))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::diagnostic::Report;

    #[test]
    fn a_machine_without_faust_is_told_how_to_install_its_libraries() {
        let (search, patch) = (Search { chosen: Vec::new(), installed: Vec::new() }, Path::new("patch.dsp"));
        let error = not_found("stdfaust.lib", Span::default(), &search.places("stdfaust.lib", patch, patch));
        assert!(Report::new(error, &Default::default()).to_string().contains("apt install faust-common"));
    }
}
