//! Changes through layers, mounts, scopes, selections and wrappers.

use storage_rules::glob::Glob;
use storage_rules::selection::Selection;
use storage_vfs::__private::{mount, select};
use storage_vfs::ChangeKind::{Created, Modified, Removed};
use storage_vfs::provider::*;
use storage_vfs::{Composite, File, Memory, Metadata, OpenOptions, Result, Vfs, VfsPath};

use super::rig::{Folder, Recorder};
use crate::sample::memory;

with_events_and_polling!(
    override_appears_hides_edits_and_goes_away,
    file_hides_a_lower_folder,
    folder_hides_a_lower_file,
    path_is_the_one_the_user_sees,
    dev_mode_applies_the_rules_of_its_embed,
);

fn two_layers(folder: &Folder) -> Vfs {
    Composite::new().layer(folder.physical("upper")).layer(folder.physical("lower")).into()
}

fn override_appears_hides_edits_and_goes_away(folder: &Folder) {
    folder.write("lower/css/a.css", "");
    let recorder = Recorder::new(&two_layers(folder), "**/*.css");
    folder.write("upper/css/a.css", "");
    recorder.hears(&[("css/a.css", Modified)]);
    folder.write("lower/css/a.css", "hidden");
    recorder.hears_nothing();
    folder.remove("upper");
    recorder.hears(&[("css/a.css", Modified)]);
    folder.write("lower/css/a.css", "shown");
    recorder.hears(&[("css/a.css", Modified)]);
    folder.remove("lower/css/a.css");
    recorder.hears(&[("css/a.css", Removed)]);
}

fn file_hides_a_lower_folder(folder: &Folder) {
    folder.write("lower/css/a.css", "");
    let recorder = Recorder::new(&two_layers(folder), "**/*.css");
    folder.write("upper/css", "");
    recorder.hears(&[("css/a.css", Removed)]);
    folder.write("lower/css/a.css", "hidden");
    recorder.hears_nothing();
    folder.remove("upper/css");
    recorder.hears(&[("css/a.css", Created)]);
}

fn folder_hides_a_lower_file(folder: &Folder) {
    folder.write("lower/a", "");
    let recorder = Recorder::new(&two_layers(folder), "a");
    folder.write("upper/a/b", "");
    recorder.hears(&[("a", Removed)]);
    folder.write("lower/a", "hidden");
    recorder.hears_nothing();
    folder.remove("upper/a");
    recorder.hears(&[("a", Created)]);
}

fn path_is_the_one_the_user_sees(folder: &Folder) {
    folder.write("dist/css/a.css", "");
    let module = Composite::new().mount("ui", folder.fs().scope("dist").unwrap()).unwrap();
    let fs = Vfs::new(Composite::new().layer(Memory::new()).mount("web/vendor", module).unwrap());
    let whole = Recorder::new(&fs, "web/*/ui/**");
    let scoped = Recorder::new(&fs.scope("web/vendor/ui/css").unwrap(), "*.css");
    folder.write("css/a.css", "outside the scope");
    folder.write("dist/css/a.css", "1");
    whole.hears(&[("web/vendor/ui/css/a.css", Modified)]);
    scoped.hears(&[("a.css", Modified)]);
    folder.rename("dist", "old");
    whole.hears(&[("web/vendor/ui/css/a.css", Removed)]);
    scoped.hears(&[("a.css", Removed)]);
}

fn dev_mode_applies_the_rules_of_its_embed(folder: &Folder) {
    let exclude = ["*.map", "node_modules"].map(|glob| Glob::exclusion(glob).unwrap());
    let selection = Selection::new(Vec::new(), exclude.into(), false, None);
    let selected = select(folder.physical("").follow_links(true).into(), selection, |_, same| same);
    let recorder = Recorder::new(&mount(VfsPath::new("ui").unwrap(), selected), "**");
    for path in ["a.js.map", ".env", ".git/HEAD", "lib/node_modules/a.js", "lib/a.js"] {
        folder.write(path, "");
    }
    recorder.hears(&[("ui/lib/a.js", Created)]);
}

#[test]
fn folder_in_memory_hides_a_lower_file() {
    let upper = memory(&[]);
    let fs = Vfs::new(Composite::new().layer(&upper).layer(memory(&[("a/b", b"")])));
    let recorder = Recorder::new(&fs, "a/b");
    upper.write("a/b/c/d", "").unwrap();
    recorder.hears(&[("a/b", Removed)]);
    upper.remove_all("a").unwrap();
    recorder.hears(&[("a/b", Created)]);
}

#[test]
fn token_fires_exactly_when_a_random_edit_shows_through_the_layers() {
    let mut random = fastrand::Rng::with_seed(9);
    let layers = [(); 3].map(|()| memory(&[]));
    let lower = Composite::new().layer(&layers[1]).layer(&layers[2]);
    let fs = Vfs::new(Composite::new().layer(&layers[0]).layer(lower));
    let shown = |glob| -> Vec<_> {
        let files = fs.glob(glob).unwrap();
        files.map(|file| (file.path().clone(), fs.read(file.path()).unwrap())).collect()
    };
    for edit in 0..4000 {
        let glob = ["**", "a", "a/*", "*/b/*", "**/a"][random.usize(..5)];
        let names = (0..random.usize(1..4)).map(|_| ["a", "b"][random.usize(..2)]);
        let path = names.collect::<Vec<_>>().join("/");
        let layer = &layers[random.usize(..3)];
        let (before, token) = (shown(glob), fs.watch(glob).unwrap());
        _ = match random.u8(..5) {
            0 | 1 => layer.remove_all(&path),
            2 => layer.create_dir(&path),
            _ => layer.write(&path, edit.to_string()).map(drop),
        };
        assert_eq!(token.has_changed(), shown(glob) != before, "edit {edit}: {path} for {glob}");
    }
}

/// Shows each `page.md` as `page.html`. Only watching is tried here.
struct Rendered(Vfs);

impl Provider for Rendered {
    fn open(&self, _: &VfsPath, _: &OpenOptions) -> Result<File> {
        unreachable!()
    }
    fn metadata(&self, _: &VfsPath) -> Result<Metadata> {
        unreachable!()
    }
    fn list(&self, _: &VfsPath, _: &ListOptions) -> Result<Listing> {
        unreachable!()
    }
    fn subscribe(&self, subscriber: Subscriber) -> Result<Subscription> {
        self.0.subscribe(subscriber.map_paths(|source| {
            VfsPath::new(&format!("pages/{}.html", source.strip_suffix(".md")?)).ok()
        }))
    }
    fn info(&self) -> ProviderInfo {
        ProviderInfo::new("rendered")
    }
    fn writable(&self) -> Option<&dyn Writable> {
        None
    }
}

#[test]
fn wrapper_forwards_changes_under_its_own_paths() {
    let folder = Folder::with_events();
    let recorder = Recorder::new(&Rendered(folder.fs()).into(), "pages/**/*.html");
    folder.write("notes.txt", "");
    folder.write("guide/intro.md", "");
    recorder.hears(&[("pages/guide/intro.html", Created)]);
}
