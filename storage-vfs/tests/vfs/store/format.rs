//! The stored format. Never edit the fixture: it stands for the files that users already have.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicIsize, Ordering::Relaxed};
use std::time::{Duration, UNIX_EPOCH};

use storage_vfs::provider::*;
use storage_vfs::store::{Destination, FileUpdate, StoredFile, Upload, Visibility};
use storage_vfs::{
    Attributes, Bytes, ErrorKind, File, Memory, Metadata, OpenOptions, Physical, Result, Vfs,
    VfsPath, WriteOptions, Written,
};

use super::{container, container_on, paths};

fn fixture() -> Vfs {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/store-v1");
    Vfs::new(Physical::new(folder).unwrap()).read_only()
}

fn assert_is_the_report(file: &StoredFile) {
    assert_eq!(
        (file.name(), file.content_type(), file.len()),
        ("Résumé \"final\" 🎉.csv", "text/csv", 8)
    );
    assert_eq!(file.visibility(), Visibility::Public);
    assert_eq!(file.created(), UNIX_EPOCH + Duration::new(1_700_000_000, 123_456_789));
    assert_eq!(file.modified(), UNIX_EPOCH + Duration::from_secs(1_790_000_000));
    assert_eq!((file.value("Owner ID"), file.values().len()), (Some("zoë\n42"), 1));
}

#[tokio::test]
async fn folder_in_format_1_opens() {
    let docs = container_on(fixture().scope("folder").unwrap(), |c| c);
    let acme = docs.for_tenant("Acme Inc.").unwrap();
    assert_is_the_report(&acme.info("2026/report.csv").await.unwrap());
    assert_eq!(acme.read("2026/report.csv").await.unwrap(), "a,b\n1,2\n");

    let listed = docs.list("").await.unwrap();
    let listed: Vec<_> =
        listed.files().iter().map(|f| (f.key(), f.name(), f.visibility())).collect();
    let expected = [
        ("by-other-means.txt", "by-other-means.txt", Visibility::Private),
        ("overwrite-cut-short.txt", "old.txt", Visibility::Private),
        ("overwrite-nearly-done.txt", "new.txt", Visibility::Public),
    ];
    assert_eq!(listed, expected);
}

#[tokio::test]
async fn sidecar_with_a_digest_holds_only_for_its_content() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/store-v1-digests");
    let docs = container_on(Vfs::new(Physical::new(folder).unwrap()).read_only(), |c| c);
    let listed = docs.list("").await.unwrap();
    let listed: Vec<_> =
        listed.files().iter().map(|f| (f.key(), f.name(), f.visibility())).collect();
    let expected = [
        ("anothers.txt", "anothers.txt", Visibility::Private),
        ("own.txt", "public.txt", Visibility::Public),
        ("won-by-the-rival.txt", "public.txt", Visibility::Public),
    ];
    assert_eq!(listed, expected);
}

#[tokio::test]
async fn object_metadata_in_format_1_opens() {
    let (docs, fs) = container(|c| c);
    let value = fixture().read_to_string("storagedetails.txt").unwrap();
    let attributes = Attributes::new().with_custom("storagedetails", value.trim());
    fs.write_with("host/a", "a,b\n1,2\n", &WriteOptions::new().with_attributes(attributes))
        .unwrap();
    assert_is_the_report(&docs.info("a").await.unwrap());
}

#[tokio::test]
async fn folder_that_was_copied_to_a_bucket_keeps_its_details() {
    let (docs, fs) = container(|c| c);
    for path in paths(&fixture().scope("folder").unwrap()) {
        fs.write(&path, fixture().read(&format!("folder/{path}")).unwrap()).unwrap();
    }
    let acme = docs.for_tenant("Acme Inc.").unwrap();
    assert_is_the_report(&acme.move_to("2026/report.csv", "moved.csv").await.unwrap());
    assert_is_the_report(&acme.info("moved.csv").await.unwrap());
    assert_eq!(paths(&fs.scope("tenants").unwrap()), ["!acme=20!inc=2e/moved.csv"]);
}

#[tokio::test]
async fn damaged_or_outdated_sidecar_leaves_a_private_file_that_opens() {
    let sidecar =
        fixture().read("folder/tenants/!acme=20!inc=2e/2026/.storage/report.csv.json").unwrap();
    let (docs, fs) = container(|c| c.visibility(Visibility::Public));
    fs.write("host/a.txt", "not 8 bytes").unwrap();
    for json in [&sidecar[..], &sidecar[..50], b"", b"[]", b"\xFF\xFE\0", br#"{"version":1}"#] {
        fs.write("host/.storage/a.txt.json", json).unwrap();
        let file = docs.info("a.txt").await.unwrap();
        assert_eq!((file.name(), file.visibility()), ("a.txt", Visibility::Private));
    }
}

#[tokio::test]
async fn later_fields_are_kept_and_a_later_version_is_not_guessed_at() {
    let folder = tempfile::tempdir().unwrap();
    let fs = Vfs::new(Physical::new(folder.path()).unwrap());
    let docs = container_on(&fs, |c| c);
    docs.save(Upload::new("a", "x").at_key("a")).await.unwrap();
    let sidecar = || fs.read_to_string("host/.storage/a.json").unwrap();
    let edit = |from, to| fs.write("host/.storage/a.json", sidecar().replace(from, to)).unwrap();

    edit(r#""name""#, r#""later": [7], "name""#);
    docs.update("a", FileUpdate::new().with_name("b")).await.unwrap();
    assert!(sidecar().contains(r#""later""#) && sidecar().contains(r#""b""#));

    edit(r#""version": 1"#, r#""version": 2"#);
    assert_eq!(
        docs.update("a", FileUpdate::new()).await.unwrap_err().kind(),
        ErrorKind::Unsupported
    );
    assert_eq!(docs.read("a").await.unwrap(), "x");
}

/// Memory without attributes, which after some changes takes no more, like a killed process.
#[derive(Clone)]
struct Crashing {
    files: Memory,
    changes_left: Arc<AtomicIsize>,
}

impl Crashing {
    fn new(files: &Memory, changes: isize) -> Self {
        Self { files: files.clone(), changes_left: Arc::new(changes.into()) }
    }

    fn count_change(&self) -> Result<()> {
        if self.changes_left.fetch_sub(1, Relaxed) > 0 {
            Ok(())
        } else {
            Err(ErrorKind::Other.into())
        }
    }
}

impl Provider for Crashing {
    fn open(&self, path: &VfsPath, options: &OpenOptions) -> Result<File> {
        self.files.open(path, options)
    }
    fn metadata(&self, path: &VfsPath) -> Result<Metadata> {
        self.files.metadata(path)
    }
    fn list(&self, path: &VfsPath, options: &ListOptions) -> Result<Listing> {
        self.files.list(path, options)
    }
    fn subscribe(&self, subscriber: Subscriber) -> Result<Subscription> {
        self.files.subscribe(subscriber)
    }
    fn info(&self) -> ProviderInfo {
        ProviderInfo::new("mortal")
    }
    fn writable(&self) -> Option<&dyn Writable> {
        Some(self)
    }
}

impl Writable for Crashing {
    fn create(&self, path: &VfsPath, options: &WriteOptions) -> Result<Box<dyn Sink>> {
        let bare = options.clone().with_attributes(Attributes::new());
        Ok(Box::new(CrashingSink(self.clone(), self.files.create(path, &bare)?)))
    }
    fn apply(&self, path: &VfsPath, edit: &Edit) -> Result<()> {
        self.count_change().and_then(|()| self.files.apply(path, edit))
    }
}

struct CrashingSink(Crashing, Box<dyn Sink>);

impl Sink for CrashingSink {
    fn push(&mut self, chunk: Bytes) -> Result<()> {
        self.1.push(chunk)
    }
    fn commit(self: Box<Self>) -> Result<Written> {
        self.0.count_change().and_then(|()| self.1.commit())
    }
}

#[tokio::test]
async fn crash_at_any_step_leaves_every_file_with_its_own_details() {
    // Each file is named after its content, and all have the same length.
    let upload = |content: &'static str, key| Upload::new(content, content).at_key(key).overwrite();
    for (operation, before, after) in [
        ("overwrite", "a=one b=two", "a=new b=two"),
        ("create", "a=one b=two", "a=one b=two c=new"),
        ("move", "a=one b=two", "b=one"),
        ("delete", "a=one b=two", "b=two"),
    ] {
        let mut seen = Vec::new();
        for changes in 0..6 {
            let files = Memory::new();
            let restarted = container_on(Crashing::new(&files, isize::MAX), |c| c);
            restarted.save_all([upload("one", "a"), upload("two", "b")]).await;

            let crashing = container_on(Crashing::new(&files, changes), |c| c);
            let succeeded = match operation {
                "overwrite" => crashing.save(upload("new", "a")).await.is_ok(),
                "create" => crashing.save(upload("new", "c")).await.is_ok(),
                "move" => crashing.move_to("a", Destination::new("b").overwrite()).await.is_ok(),
                _ => crashing.delete("a").await.is_ok(),
            };
            let mut state = Vec::new();
            for file in restarted.list("").await.unwrap() {
                assert_eq!(restarted.read(file.key()).await.unwrap(), file.name(), "{operation}");
                state.push(format!("{}={}", file.key(), file.name()));
            }
            assert_eq!(
                state.join(" "),
                if succeeded { after } else { before },
                "{operation} {changes}"
            );
            seen.push(succeeded);
        }
        assert!(seen.contains(&true) && seen.contains(&false), "{operation}");
    }
}

#[tokio::test]
async fn sidecar_that_was_left_behind_never_makes_a_new_file_public() {
    let mut seen = Vec::new();
    for changes in 0..5 {
        let files = Memory::new();
        let restarted = container_on(Crashing::new(&files, isize::MAX), |c| c);
        let old = Upload::new("old", "old").at_key("a").with_visibility(Visibility::Public);
        restarted.save(old).await.unwrap();
        Vfs::new(files.clone()).remove("host/a").unwrap();

        let crashing = container_on(Crashing::new(&files, changes), |c| c);
        let _ = crashing.save(Upload::new("new", "new").at_key("a")).await;
        let info = restarted.info("a").await;
        seen.extend(info.map(|file| (file.name().to_owned(), file.visibility())));
    }
    seen.dedup();
    assert_eq!(seen, [("new".to_owned(), Visibility::Private)]);
}

#[tokio::test]
async fn damaged_details_of_a_replaced_file_are_ignored_too() {
    let details = |content_type| {
        let time = "2026-01-01T00:00:00Z";
        serde_json::json!({"name": "x", "content_type": content_type, "created": time, "modified": time})
    };
    let replaces = serde_json::json!({"size": 4, "stamp": "", "details": details("text/\n")});
    let sidecar = serde_json::json!({"version": 1, "size": 9, "details": details("a/b"), "replaces": replaces});
    let (docs, fs) = super::container(|c| c);
    fs.write("host/a.txt", "text").unwrap();
    fs.write("host/.storage/a.txt.json", sidecar.to_string()).unwrap();
    assert_eq!(docs.info("a.txt").await.unwrap().content_type(), "text/plain");
}
