//! Folders that include_dir and rust-embed have embedded. A baked rust-embed needs a build of its
//! own, which the package `storage-tests` makes.

use storage_vfs::conformance::{check, check_writing};
use storage_vfs::{ErrorKind, Vfs};

use crate::sample::{FILES, kind, paths};

#[cfg(feature = "include_dir")]
mod from_include_dir {
    use include_dir::{Dir, DirEntry, File, include_dir};
    use storage_vfs::{Physical, Walk};

    use super::*;

    #[test]
    fn a_folder_and_each_subfolder_conform() {
        static SOURCES: Dir = include_dir!("$CARGO_MANIFEST_DIR/src/provider");
        let subfolders = SOURCES.dirs().flat_map(|dir| dir.dirs().chain([dir]));
        for dir in subfolders.chain([&SOURCES]) {
            let disk = Vfs::new(
                Physical::new(std::path::Path::new("src/provider").join(dir.path())).unwrap(),
            );
            let names = paths(disk.walk("", Walk::Files));
            let contents: Vec<_> = names.iter().map(|name| disk.read(name).unwrap()).collect();
            let files: Vec<_> = names.iter().zip(&contents).map(|(n, c)| (&**n, &**c)).collect();
            check(Vfs::from_include_dir(dir), &files).unwrap();
        }
        check_writing(Vfs::from_include_dir(&SOURCES)).unwrap();
    }

    #[test]
    fn awkward_names_conform_and_content_is_not_copied() {
        let files = FILES.iter().copied().chain([("back\\slash", &b""[..])]);
        let mut entries: Vec<_> =
            files.map(|(path, content)| DirEntry::File(File::new(path, content))).collect();
        entries.push(DirEntry::Dir(Dir::new("hollow", &[])));
        let fs = Vfs::from_include_dir(&Dir::new("", entries.leak()));
        check(&fs, FILES).unwrap();
        assert_eq!(kind(fs.read("hollow")), ErrorKind::IsADirectory);

        let page = fs.open("index.html").unwrap();
        assert_eq!(page.as_bytes().unwrap().as_ptr(), fs.read("index.html").unwrap().as_ptr());
        assert_eq!(page.metadata().content_type(), Some("text/html"));
        assert_ne!(page.metadata().hash(), fs.metadata("empty").unwrap().hash());
    }
}

#[cfg(all(feature = "rust-embed", debug_assertions))]
mod from_rust_embed {
    use std::path::Path;
    use std::time::Duration;

    use super::*;
    use crate::sample::write_to_disk;

    #[derive(rust_embed::Embed)]
    #[folder = "../target/tmp/rust-embed-live"]
    #[prefix = "ui/"]
    #[allow_missing = true]
    struct Edited;

    #[derive(rust_embed::Embed)]
    #[folder = "src/backend/foreign"]
    #[metadata_only = true]
    struct OnlyMetadata;

    #[test]
    fn a_live_folder_conforms_and_is_never_stale() {
        let root = Path::new("../target/tmp/rust-embed-live");
        let _ = std::fs::remove_dir_all(root);
        let whole = Vfs::from_rust_embed::<Edited>();
        check(&whole, &[]).unwrap();
        write_to_disk(root, FILES);
        let fs = whole.scope("ui").unwrap();
        check(&fs, FILES).unwrap();
        check_writing(&fs).unwrap();

        let token = fs.watch("css/*.css").unwrap();
        write_to_disk(root, &[("css/site.css", b"body []"), ("added", b"")]);
        std::fs::remove_file(root.join("index.html")).unwrap();
        assert_eq!(fs.read("css/site.css").unwrap(), "body []");
        assert_eq!(kind(fs.read("index.html")), ErrorKind::NotFound);
        assert_eq!(paths(fs.glob("a*")), ["added"]);
        assert!(token.wait_timeout(Duration::from_secs(60)));
    }

    #[test]
    fn content_that_was_left_out_is_an_error_and_no_empty_file() {
        let error = Vfs::from_rust_embed::<OnlyMetadata>().read("mod.rs").unwrap_err();
        assert!(error.to_string().contains("`metadata_only`"), "{error}");
    }
}
