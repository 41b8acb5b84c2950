use std::ops::ControlFlow::{Break, Continue};
use std::sync::mpsc;

use storage_vfs::ErrorKind::*;
use storage_vfs::conformance::check;
use storage_vfs::*;

use crate::sample::{FILES, folder, kind, memory, names_on_disk, paths};

const LARGE: &[u8] = &[7; 3_000_000];

#[cfg(all(target_os = "linux", feature = "physical"))]
#[test]
fn name_that_no_path_can_spell_stops_a_copy_and_comes_along_in_a_rename() {
    use std::os::unix::ffi::OsStrExt;

    let (root, fs) = folder(&[("old/plain", b"")]);
    let name = std::ffi::OsStr::from_bytes(b"caf\xe9");
    std::fs::write(root.path().join("old").join(name), "Latin-1").unwrap();
    let error = fs.copy_to("old", &fs, "new").unwrap_err();
    assert!(error.kind() == ErrorKind::InvalidPath && error.to_string().contains("old/caf"));
    fs.move_to("old", &fs, "new").unwrap();
    assert!(root.path().join("new").join(name).exists());
}

#[test]
fn trees_are_copied_and_moved_between_any_two_providers() {
    for (source_on_disk, target_on_disk) in
        [(false, false), (false, true), (true, false), (true, true)]
    {
        let ((_one, disk), (_two, other_disk)) = (folder(FILES), folder(&[]));
        let source = if source_on_disk { disk } else { memory(FILES) };
        let target = if target_on_disk { other_disk } else { memory(&[]) };
        source.create_dir("hollow/inner").unwrap();

        assert_eq!(source.copy_to("/", &target, "copy").unwrap().destinations().len(), FILES.len());
        check(&source, FILES).unwrap();
        source.move_to("/", &target, "moved/here").unwrap();
        assert!(paths(source.walk("", Walk::All)).is_empty());
        target.move_to("moved", &source, "back").unwrap();
        assert_eq!(paths(target.read_dir("")), ["copy"]);
        for tree in [target.scope("copy").unwrap(), source.scope("back/here").unwrap()] {
            assert!(tree.metadata("hollow/inner").unwrap().is_dir());
            check(tree, FILES).unwrap();
        }
    }
}

#[test]
fn a_conflict_is_named_before_anything_is_written() {
    let source = memory(&[("a", b"new"), ("z/z", b"new")]);
    let target = memory(&[("z/z", b"old")]);
    let error = source.move_to("", &target, "").unwrap_err();
    assert_eq!(error.to_string(), "cannot move to `z/z`: it already exists");
    assert_eq!(kind(source.copy_to("a", &target, "z/z")), AlreadyExists);

    let overwrite = CopyOptions::new().overwrite();
    assert_eq!(kind(source.copy_to_with("a", &target, "z", &overwrite)), IsADirectory);
    assert_eq!(kind(source.copy_to_with("z", &target, "z/z", &overwrite)), NotADirectory);
    assert_eq!(kind(source.copy_to("a", &target.scope("new").unwrap(), "")), IsADirectory);
    assert_eq!(kind(source.copy_to("absent", &target, "b")), NotFound);
    assert_eq!(kind(source.copy_to("a", &target, "../b")), InvalidPath);
    assert_eq!(kind(source.copy_to("a", &target.read_only(), "b")), ReadOnly);
    assert_eq!(kind(source.read_only().move_to("a", &target, "b")), ReadOnly);
    check(&target, &[("z/z", b"old")]).unwrap();

    source.copy_to_with("", &target, "", &overwrite).unwrap();
    check(target, &[("a", b"new"), ("z/z", b"new")]).unwrap();
}

#[test]
fn a_move_keeps_the_sources_that_it_skips() {
    let source = memory(&[("t/a/1", b"new"), ("t/b/2", b"new"), ("t/c/3", b"new")]);
    let target = memory(&[("a/1", b"old"), ("c", b"old")]);
    let moved = source.move_to_with("t", &target, "", &CopyOptions::new().skip_existing()).unwrap();
    assert_eq!(moved.destinations(), ["b/2"]);
    assert_eq!(moved.skipped(), ["t/a/1", "t/c/3"]);
    assert_eq!(paths(source.walk("t", Walk::All)), ["t/a", "t/a/1", "t/c", "t/c/3"]);
    check(target, &[("a/1", b"old"), ("b/2", b"new"), ("c", b"old")]).unwrap();
}

#[test]
fn a_file_that_appears_during_the_copy_is_not_overwritten() {
    for (options, is_skipped) in
        [(CopyOptions::new(), false), (CopyOptions::new().skip_existing(), true)]
    {
        let (source, (_root, target)) = (memory(&[("a", b"new")]), folder(&[]));
        let racer = target.clone();
        let options = options.on_progress(move |progress| {
            if progress.bytes_done() > 0 {
                racer.write("a", "first").unwrap();
            }
            Continue(())
        });
        let moved = source.move_to_with("a", &target, "a", &options);
        let outcome = moved.map(|moved| moved.skipped().len()).map_err(|error| error.kind());
        assert_eq!(outcome, if is_skipped { Ok(1) } else { Err(AlreadyExists) });
        assert_eq!(target.read("a").unwrap(), "first");
        assert_eq!(source.read("a").unwrap(), "new");
    }
}

#[test]
fn progress_rises_to_its_totals_in_small_steps() {
    let ((_one, source), (_two, target)) = (folder(&[("a", LARGE), ("b", b"12")]), folder(&[]));
    let (sender, seen) = mpsc::channel();
    let options = CopyOptions::new().on_progress(move |p| {
        assert_eq!((p.total_bytes(), p.total_files()), (3_000_002, 2));
        sender.send((p.bytes_done(), p.files_done(), p.path().to_string())).unwrap();
        Continue(())
    });
    source.copy_to_with("", &target, "", &options).unwrap();
    let seen: Vec<_> = seen.try_iter().collect();
    assert_eq!(seen[0], (0, 0, "a".to_owned()));
    assert_eq!(seen[seen.len() - 1], (3_000_002, 2, "b".to_owned()));
    assert!(seen.windows(2).all(|pair| pair[0] <= pair[1] && pair[1].0 - pair[0].0 <= 1 << 20));
}

#[test]
fn a_move_cancelled_at_any_call_leaves_the_source_whole_and_no_partial_file() {
    let files: &[(&str, &[u8])] = &[("t/a", b"small"), ("t/b/large", LARGE), ("t/c", b"")];
    for calls in 0.. {
        let (source, (root, target)) = (memory(files), folder(&[]));
        let mut left = 0..calls;
        let options = CopyOptions::new()
            .on_progress(move |_| left.next().map_or(Break(()), |_| Continue(())));
        let Err(error) = source.move_to_with("t", &target, "t", &options) else {
            assert!(calls > 5);
            break;
        };
        assert_eq!(error.kind(), Cancelled);
        for (path, content) in files {
            assert_eq!(source.read(path).unwrap(), content);
            assert!(!target.exists(path).unwrap() || target.read(path).unwrap() == content);
        }
        for folder in
            target.walk("", Walk::Dirs).unwrap().map(|e| e.path().clone()).chain([VfsPath::root()])
        {
            let shown = target.read_dir(&folder).unwrap().count();
            assert_eq!(names_on_disk(&root.path().join(&*folder)).len(), shown);
        }
    }
}

#[test]
fn what_is_edited_or_added_during_a_move_is_kept() {
    for (path, expected) in [("t/a", Other), ("t/added", DirectoryNotEmpty)] {
        let (source, target) = (memory(&[("t/a", b"old")]), memory(&[]));
        let editor = source.clone();
        let options = CopyOptions::new().on_progress(move |progress| {
            if progress.files_done() == 1 {
                editor.write(path, "new").unwrap();
            }
            Continue(())
        });
        assert_eq!(kind(source.move_to_with("t", &target, "t", &options)), expected);
        check(source, &[(path, b"new")]).unwrap();
    }
}

#[test]
fn a_source_that_is_cut_short_leaves_no_copy() {
    let ((root, source), target) = (folder(&[("a", LARGE)]), memory(&[]));
    let path = root.path().join("a");
    let options = CopyOptions::new().on_progress(move |progress| {
        if progress.bytes_done() > 0 {
            std::fs::write(&path, "").unwrap();
        }
        Continue(())
    });
    assert_eq!(kind(source.copy_to_with("a", &target, "a", &options)), InvalidData);
    assert!(!target.exists("a").unwrap());
}

#[test]
fn attributes_come_along() {
    let (source, target) = (memory(&[]), memory(&[]));
    let attributes = Attributes::new().with_content_type("image/png").with_custom("by", "me");
    source.write_with("a", "", &WriteOptions::new().with_attributes(attributes.clone())).unwrap();
    source.move_to("a", &target, "b").unwrap();
    assert_eq!(target.metadata("b").unwrap().attributes(), &attributes);
}

#[test]
fn only_overrides_move_and_defaults_can_be_ejected() {
    let (_root, overrides) = folder(&[("css/a", b"mine")]);
    let defaults = memory(&[("css/a", b"a"), ("css/b", b"b")]);
    let fs = Vfs::new(Composite::new().layer(&overrides).layer(defaults.read_only()));
    assert_eq!(kind(fs.move_to("css/b", &fs, "b")), ReadOnly);
    assert_eq!(kind(fs.move_to("css", &fs, "styles")), ReadOnly);
    assert_eq!(kind(fs.move_to("css/a", &fs, "css/b")), AlreadyExists);
    assert_eq!(kind(fs.move_to("css/a", &fs, "css/b/c")), NotADirectory);
    fs.move_to("css/a", &fs, "mine").unwrap();
    assert_eq!(fs.read("css/a").unwrap(), "a");

    fs.copy_to_with("css/a", &fs, "css/a", &CopyOptions::new().overwrite()).unwrap();
    let ejected = fs.copy_to_with("", &overrides, "", &CopyOptions::new().skip_existing()).unwrap();
    assert_eq!(ejected.destinations(), ["css/b"]);
    check(overrides, &[("css/a", b"a"), ("css/b", b"b"), ("mine", b"mine")]).unwrap();
}

#[test]
fn a_move_keeps_an_empty_folder_that_it_skips() {
    let (source, target) = (memory(&[("t/a", b"a")]), memory(&[("c", b"in the way")]));
    source.create_dir("t/c").unwrap();
    let moved = source.move_to_with("t", &target, "", &CopyOptions::new().skip_existing()).unwrap();
    assert_eq!(moved.skipped(), ["t/c"]);
    assert!(source.exists("t/c").unwrap() && !source.exists("t/a").unwrap());
}

#[cfg(unix)]
mod unix {
    use std::os::unix::fs::{MetadataExt, PermissionsExt, symlink};

    use super::*;

    #[test]
    fn a_move_between_two_folders_on_one_disk_is_a_rename() {
        let ((one, source), (two, target)) = (folder(&[("a", b""), ("t/b", b"")]), folder(&[]));
        let target = Vfs::new(Composite::new().mount("m", target).unwrap());
        for name in ["a", "t"] {
            let inode = one.path().join(name).metadata().unwrap().ino();
            source.move_to(name, &target, &format!("m/new/{name}")).unwrap();
            assert_eq!(two.path().join("new").join(name).metadata().unwrap().ino(), inode);
        }
        assert!(names_on_disk(one.path()).is_empty());
    }

    #[test]
    fn a_copy_of_a_private_file_is_private() {
        let (root, fs) = folder(&[("a", b"")]);
        std::fs::set_permissions(root.path().join("a"), PermissionsExt::from_mode(0o700)).unwrap();
        fs.copy_to("a", &fs, "b").unwrap();
        assert_eq!(root.path().join("b").metadata().unwrap().mode() & 0o777, 0o700);
    }

    #[test]
    fn a_copy_of_a_script_can_be_run_even_where_it_replaces_a_plain_file() {
        let (root, fs) = folder(&[("bin/script", b""), ("plain", b"")]);
        for (name, mode) in [("bin/script", 0o755), ("plain", 0o640)] {
            std::fs::set_permissions(root.path().join(name), PermissionsExt::from_mode(mode))
                .unwrap();
        }
        let is_executable = |path| fs.metadata(path).unwrap().is_executable();
        assert_eq!(["bin/script", "bin", "plain"].map(is_executable), [true, false, false]);
        fs.copy_to_with("bin/script", &fs, "plain", &CopyOptions::new().overwrite()).unwrap();
        assert_eq!(root.path().join("plain").metadata().unwrap().mode() & 0o777, 0o750);
    }

    #[test]
    fn a_move_that_keeps_a_link_leaves_what_it_leads_to() {
        let shared: &[(&str, &[u8])] = &[("shared/x", b"x"), ("shared/y", b"y")];
        let ((root, source), target) = (folder(shared), memory(&[("folder/y", b"there")]));
        source.create_dir("t").unwrap();
        symlink("../shared", root.path().join("t/folder")).unwrap();
        source.move_to_with("t", &target, "", &CopyOptions::new().skip_existing()).unwrap();
        assert_eq!(target.read("folder/x").unwrap(), "x");
        assert_eq!(source.read("shared/x").unwrap(), "x");
    }

    #[test]
    fn two_files_are_not_moved_onto_one() {
        let files: &[(&str, &[u8])] = &[("a", b"1"), ("b", b"2")];
        let (source, (root, target)) = (memory(files), folder(&[("a", b"old")]));
        symlink("a", root.path().join("b")).unwrap();
        let moved = source.move_to_with("", &target, "", &CopyOptions::new().overwrite());
        assert_eq!(kind(moved), ErrorKind::InvalidInput);
        check(source, files).unwrap();
    }

    #[test]
    fn a_move_takes_links_away_and_leaves_what_they_lead_to() {
        let ((root, source), target) = (folder(&[("shared/x", b"x"), ("t/a", b"a")]), memory(&[]));
        symlink("../shared", root.path().join("t/folder")).unwrap();
        symlink("a", root.path().join("t/z")).unwrap();
        source.move_to("t", &target, "").unwrap();
        check(target, &[("a", b"a"), ("folder/x", b"x"), ("z", b"a")]).unwrap();
        check(source, &[("shared/x", b"x")]).unwrap();
        assert_eq!(names_on_disk(root.path()), ["shared"]);
    }
}
