//! A folder to edit, and a recorder of what a callback hears.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use storage_vfs::{Change, ChangeKind, Physical, Vfs, WatchGuard};

pub const DEADLINE: Duration = Duration::from_secs(30);
/// Many polling passes, and longer than any pause within a burst.
pub const SILENCE: Duration = Duration::from_millis(300);

/// The folder `top/root` in a temporary one, so that `../..` leads to a place outside it.
pub struct Folder {
    temporary: tempfile::TempDir,
    interval: Option<Duration>,
}

impl Folder {
    pub fn with_events() -> Self {
        let folder = Self { temporary: tempfile::tempdir().unwrap(), interval: None };
        std::fs::create_dir_all(folder.path("")).unwrap();
        folder
    }

    pub fn polled() -> Self {
        Self { interval: Some(Duration::from_millis(25)), ..Self::with_events() }
    }

    pub fn is_polled(&self) -> bool {
        self.interval.is_some()
    }

    pub fn path(&self, path: &str) -> PathBuf {
        let mut full = self.temporary.path().join("top/root");
        for name in path.split_terminator('/') {
            if name == ".." { _ = full.pop() } else { full.push(name) }
        }
        full
    }

    pub fn physical(&self, root: &str) -> Physical {
        let physical = Physical::optional(self.path(root)).unwrap();
        self.interval.into_iter().fold(physical, Physical::polling)
    }

    pub fn fs(&self) -> Vfs {
        self.physical("").into()
    }

    pub fn write(&self, path: &str, content: &str) {
        std::fs::create_dir_all(self.path(path).parent().unwrap()).unwrap();
        std::fs::write(self.path(path), content).unwrap();
    }

    pub fn rename(&self, from: &str, to: &str) {
        between_looks(|| std::fs::rename(self.path(from), self.path(to)));
    }

    pub fn remove(&self, path: &str) {
        let path = self.path(path);
        between_looks(|| std::fs::remove_file(&path).or_else(|_| std::fs::remove_dir_all(&path)));
    }

    /// Makes or swaps a link in one step.
    #[cfg(unix)]
    pub fn link(&self, path: &str, target: impl AsRef<std::path::Path>) {
        std::os::unix::fs::symlink(target, self.path("../../new-link")).unwrap();
        self.rename("../../new-link", path);
    }
}

/// Windows refuses to move or remove a folder for the moment in which the watcher looks into it.
#[track_caller]
fn between_looks(edit: impl Fn() -> std::io::Result<()>) {
    if cfg!(windows) { eventually(|| edit().is_ok()) } else { edit().unwrap() }
}

pub struct Recorder {
    pub calls: Receiver<Vec<Change>>,
    _guard: WatchGuard,
}

impl Recorder {
    pub fn new(fs: &Vfs, glob: &str) -> Self {
        let (sender, calls) = channel();
        let guard = fs.on_change(glob, move |changes| _ = sender.send(changes.to_vec())).unwrap();
        Self { calls, _guard: guard }
    }

    /// Waits for these changes, and fails at any other path. A busy machine may split a step, so
    /// they may take several calls, and a creation may be followed by its own write.
    #[track_caller]
    pub fn hears(&self, expected: &[(&str, ChangeKind)]) {
        let expected = BTreeMap::from_iter(expected.iter().map(|(p, kind)| (p.to_string(), *kind)));
        let mut heard = BTreeMap::new();
        let wait = |heard: &_| if *heard == expected { SILENCE / 2 } else { DEADLINE };
        while let Ok(call) = self.calls.recv_timeout(wait(&heard)) {
            for change in call {
                assert!(expected.contains_key(change.path().as_str()), "unexpected: {change:?}");
                let kind = heard.entry(change.path().to_string()).or_insert(change.kind());
                *kind = match (*kind, change.kind()) {
                    (ChangeKind::Created, ChangeKind::Modified) => ChangeKind::Created,
                    (ChangeKind::Removed, ChangeKind::Created) => ChangeKind::Modified,
                    (_, latest) => latest,
                };
            }
        }
        assert_eq!(heard, expected);
    }

    #[track_caller]
    pub fn hears_nothing(&self) {
        assert_eq!(self.calls.recv_timeout(SILENCE).ok(), None);
    }

    /// Waits for a call, and returns how many came before the next silence.
    pub fn count_calls(&self) -> usize {
        self.calls.recv_timeout(DEADLINE).unwrap();
        1 + std::iter::from_fn(|| self.calls.recv_timeout(SILENCE).ok()).count()
    }
}

#[track_caller]
pub fn eventually(is_true: impl Fn() -> bool) {
    let start = std::time::Instant::now();
    while !is_true() {
        assert!(start.elapsed() < DEADLINE, "it never came true");
        std::thread::sleep(Duration::from_millis(2));
    }
}

/// The ways in which editors save `a.txt`.
pub const SAVES: [fn(&Folder, &str); 3] = [
    |folder, text| folder.write("a.txt", text),
    |folder, text| {
        folder.write("a.txt.new", text);
        folder.rename("a.txt.new", "a.txt");
    },
    |folder, text| {
        folder.rename("a.txt", "a.txt~");
        folder.write("a.txt", text);
        folder.remove("a.txt~");
    },
];
