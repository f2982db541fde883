//! Notices saves. It watches folders, since editors replace files as often as they write them.

use std::collections::HashSet;
use std::path::{Component, Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::{Duration, SystemTime};

use notify::event::{AccessKind, AccessMode, ModifyKind, RenameMode};
use notify::{EventKind, EventKindMask, RecommendedWatcher, RecursiveMode, Watcher as _};

/// How long to wait for the end of a write. Linux tells of it, so there this only serves files that are held open.
const WRITING: Duration = Duration::from_millis(if cfg!(target_os = "linux") { 1000 } else { 25 });
/// How long to wait for a file that went away to be put back.
const REPLACING: Duration = Duration::from_millis(250);
const MAX_LINKS: usize = 40;

type OnChange = Arc<dyn Fn(Duration) + Send + Sync>;

pub struct Watcher {
    watcher: RecommendedWatcher,
    names: Arc<Mutex<HashSet<PathBuf>>>,
    folders: HashSet<PathBuf>,
    on_change: OnChange,
}

impl Watcher {
    /// `on_change` is told how long to wait for more before the files are read.
    pub fn new(on_change: impl Fn(Duration) + Send + Sync + 'static) -> notify::Result<Watcher> {
        let (names, on_change) = (Arc::<Mutex<HashSet<PathBuf>>>::default(), Arc::new(on_change));
        let (wanted, tell) = (names.clone(), on_change.clone());
        let handler = move |event: notify::Result<notify::Event>| {
            let (Ok(event), Ok(wanted)) = (event, wanted.lock()) else { return };
            let mut paths = event.paths.iter().filter(|path| wanted.contains(*path));
            match paths.next().map(|path| patience(event.kind, path)) {
                Some(Some(wait)) => tell(wait),
                _ if event.need_rescan() => tell(REPLACING),
                _ => {}
            }
        };
        let kinds = EventKindMask::CORE | EventKindMask::ACCESS_CLOSE;
        let watcher = RecommendedWatcher::new(handler, notify::Config::default().with_event_kinds(kinds))?;
        Ok(Watcher { watcher, names, folders: HashSet::new(), on_change })
    }

    /// Watches `files`, which need not exist, and no others. They were read no earlier than `read_at`.
    pub fn follow(&mut self, files: &[PathBuf], read_at: SystemTime) -> notify::Result<()> {
        let names: HashSet<PathBuf> = files.iter().flat_map(|file| names_of(file)).collect();
        let folders: HashSet<PathBuf> = names.iter().filter_map(|name| name.parent()).map(Path::to_owned).collect();
        let all: HashSet<PathBuf> = names.iter().chain(&folders).cloned().collect();
        let before = std::mem::replace(&mut *self.names.lock().expect("the handler does not panic"), all);
        for folder in self.folders.difference(&folders) {
            // It may have been deleted.
            _ = self.watcher.unwatch(folder);
        }
        // Also those that were watched before, since another folder may have taken the name.
        let outcomes: Vec<_> =
            folders.iter().map(|folder| self.watcher.watch(folder, RecursiveMode::NonRecursive)).collect();
        self.folders = folders;
        let since = read_at..=SystemTime::now();
        let changed =
            |name: &PathBuf| name.metadata().and_then(|about| about.modified()).is_ok_and(|at| since.contains(&at));
        if names.difference(&before).any(changed) {
            (self.on_change)(Duration::ZERO);
        }
        outcomes.into_iter().collect()
    }
}

fn patience(kind: EventKind, path: &Path) -> Option<Duration> {
    match kind {
        EventKind::Access(AccessKind::Close(AccessMode::Write)) => Some(Duration::ZERO),
        EventKind::Modify(ModifyKind::Name(RenameMode::To)) => Some(Duration::ZERO),
        // Each end of a rename is told by itself too.
        EventKind::Access(_) | EventKind::Modify(ModifyKind::Name(RenameMode::Both) | ModifyKind::Metadata(_)) => None,
        EventKind::Create(_) if path.is_symlink() => Some(Duration::ZERO),
        EventKind::Create(_) if path.is_dir() => Some(REPLACING),
        EventKind::Remove(_) | EventKind::Modify(ModifyKind::Name(RenameMode::From)) => Some(REPLACING),
        _ => Some(WRITING),
    }
}

/// The directory entries that decide what `file` is: each symbolic link on the way to it, and then the file
/// itself or the first part of its path that is missing. Each is in a folder that exists.
fn names_of(file: &Path) -> Vec<PathBuf> {
    let mut names = Vec::new();
    let mut path = std::path::absolute(file).unwrap_or_else(|_| file.into());
    'links: while names.len() < MAX_LINKS {
        let (mut reached, mut parts) = (PathBuf::new(), path.components());
        while let Some(part) = parts.next() {
            if part == Component::ParentDir {
                reached.pop();
                continue;
            }
            reached.push(part);
            if let Ok(target) = reached.read_link() {
                path = reached.with_file_name("").join(target).join(parts.as_path());
                names.push(reached);
                continue 'links;
            }
            if !reached.exists() {
                break;
            }
        }
        names.push(reached);
        break;
    }
    names
}
