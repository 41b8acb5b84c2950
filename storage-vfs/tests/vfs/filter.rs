//! Filtered views.

use std::sync::mpsc;
use std::time::Duration;

use globset::{Glob, GlobSet};
use storage_vfs::provider::*;
use storage_vfs::{
    ErrorKind, File, Filter, Memory, Metadata, OpenOptions, Physical, Result, Vfs, VfsPath, Walk,
    conformance,
};

use crate::sample::{FILES, memory, write_to_disk};

const PROJECT: &[(&str, &[u8])] = &[
    (".eslintrc.js", b"rules"),
    ("app.js", b"app"),
    ("docs/guide.md", b"guide"),
    ("node_modules/a/index.js", b"theirs"),
    ("ui/card.js", b"card"),
    ("ui/node_modules/b.js", b"theirs"),
];

fn set(glob: &str) -> impl Fn(&str) -> bool + use<> {
    let set = GlobSet::new([Glob::new(glob).unwrap()]).unwrap();
    move |path| set.is_match(path)
}

/// Ways to say: the scripts that are not in `node_modules`.
fn own_scripts() -> [Filter; 4] {
    let scripts = Filter::new().include("**/*.js").unwrap();
    [
        scripts.clone().exclude("node_modules").unwrap(),
        scripts.exclude("**/node_modules/**").unwrap(),
        Filter::new().include_if(set("*.js")).exclude_if(set("**/node_modules")),
        Filter::new().include_if(set("*.js")).exclude_if(set("**/node_modules/**")),
    ]
}

fn paths(fs: &Vfs) -> Vec<String> {
    fs.walk("/", Walk::All).unwrap().map(|entry| entry.path().to_string()).collect()
}

/// Panics if it is asked about anything in `node_modules`.
struct Guarded(Memory);

impl Guarded {
    fn at(&self, path: &VfsPath) -> &Memory {
        assert!(!path.contains("node_modules"), "`{path}` was entered");
        &self.0
    }
}

impl Provider for Guarded {
    fn open(&self, path: &VfsPath, options: &OpenOptions) -> Result<File> {
        self.at(path).open(path, options)
    }

    fn metadata(&self, path: &VfsPath) -> Result<Metadata> {
        self.at(path).metadata(path)
    }

    fn list(&self, path: &VfsPath, options: &ListOptions) -> Result<Listing> {
        self.at(path).list(path, options)
    }

    fn subscribe(&self, subscriber: Subscriber) -> Result<Subscription> {
        assert!(!subscriber.wants_below(&VfsPath::new("ui/node_modules")?));
        self.0.subscribe(subscriber)
    }

    fn info(&self) -> ProviderInfo {
        self.0.info()
    }

    fn writable(&self) -> Option<&dyn Writable> {
        None
    }
}

#[test]
fn only_what_passes_is_read_listed_and_copied_and_an_excluded_folder_is_not_entered() {
    for filter in own_scripts() {
        let add = |files: Memory, (path, content): &(&str, &'static [u8])| {
            files.with_file(path, *content).unwrap()
        };
        let fs = Vfs::new(Guarded(PROJECT.iter().fold(Memory::new(), add))).filtered(filter);
        assert_eq!(paths(&fs), [".eslintrc.js", "app.js", "ui", "ui/card.js"]);
        assert_eq!(fs.read("ui/card.js").unwrap(), "card");
        for path in ["docs", "docs/guide.md", "node_modules", "ui/node_modules/b.js"] {
            assert_eq!(fs.read(path).unwrap_err().kind(), ErrorKind::NotFound, "{path}");
            assert_eq!(fs.read_dir(path).unwrap_err().kind(), ErrorKind::NotFound, "{path}");
        }
        let copy = memory(&[]);
        fs.copy_to("/", &copy, "/").unwrap();
        assert_eq!(paths(&copy), paths(&fs));
        assert!(fs.watch("**").is_ok());
    }
}

#[test]
fn view_is_copied_into_a_folder_that_it_leaves_out() {
    let without_out = Filter::new().exclude("out").unwrap();
    for filter in [without_out.clone(), without_out.include("**/*.js").unwrap()] {
        let folder = tempfile::tempdir().unwrap();
        write_to_disk(folder.path(), &[("app.js", b"app"), ("out/old.js", b"old")]);
        let fs = Vfs::new(Physical::new(&folder).unwrap());
        fs.filtered(filter).copy_to("/", &fs, "out").unwrap();
        assert_eq!(paths(&fs), ["app.js", "out", "out/app.js", "out/old.js"]);
    }
}

#[test]
fn only_what_passes_is_watched() {
    for filter in own_scripts() {
        let folder = tempfile::tempdir().unwrap();
        write_to_disk(folder.path(), PROJECT);
        let fs = Vfs::new(Physical::new(&folder).unwrap()).filtered(filter);
        let (sender, calls) = mpsc::channel();
        let _guard = fs.on_change("**", move |changes| drop(sender.send(changes.to_vec())));
        let edits: &[(&str, &[u8])] =
            &[("docs/guide.md", b"new"), ("node_modules/a/index.js", b"new"), ("ui/new.js", b"1")];
        write_to_disk(folder.path(), edits);
        let changes = calls.recv_timeout(Duration::from_secs(30)).unwrap();
        assert_eq!(Vec::from_iter(changes.iter().map(|c| c.path().as_str())), ["ui/new.js"]);
    }
}

#[test]
fn without_an_include_empty_folders_stay() {
    let fs = memory(&[("logs/today.log", b"")]);
    fs.create_dir("empty").unwrap();
    assert_eq!(paths(&fs.filtered(Filter::new().exclude("*.log").unwrap())), ["empty", "logs"]);
}

#[test]
fn view_is_a_read_only_provider_like_any_other() {
    let fs = memory(&[FILES, &[("left/out.tmp", b"")]].concat());
    let view = fs.filtered(Filter::new().exclude("/left").unwrap());
    assert_eq!(view.write("a", "").unwrap_err().kind(), ErrorKind::ReadOnly);
    assert_eq!(view.move_to("/", &memory(&[]), "a").unwrap_err().kind(), ErrorKind::ReadOnly);
    conformance::check(view, FILES).unwrap();
}

#[cfg(unix)]
#[test]
fn private_file_stays_private_when_it_is_copied_through_a_view() {
    use std::os::unix::fs::PermissionsExt;
    let folder = tempfile::tempdir().unwrap();
    write_to_disk(folder.path(), &[("from/key", b"")]);
    std::fs::set_permissions(folder.path().join("from/key"), PermissionsExt::from_mode(0o600))
        .unwrap();
    let disk = Vfs::new(Physical::new(&folder).unwrap());
    disk.filtered(Filter::new()).copy_to("from", &disk, "to").unwrap();
    let copy = folder.path().join("to/key").metadata().unwrap();
    assert_eq!(copy.permissions().mode() & 0o777, 0o600);
}
