use std::os::unix::fs::PermissionsExt;
use std::thread;
use std::time::Duration;

use storage_vfs::WriteOptions;

use super::*;

#[test]
fn new_zip_passes_the_writing_check() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("not/yet.zip");
    let zip = Archive::zip().create(true).open(&path).unwrap();
    assert!(!path.exists());
    conformance::check_writing(zip).unwrap();
}

#[test]
fn real_tools_read_what_is_written_and_all_else_is_kept() {
    let files: &[(&str, &[u8])] = &[("mimetype", b"old"), ("bin/run", b"old"), ("d/only", b"x")];
    let Some(dir) = TestDir::new(files) else { return };
    dir.output_of(
        "chmod 755 bin/run; ln -s bin link; printf k > \"$(printf 'caf\\202')\"
         echo note | LC_ALL=C zip -qzyD ../z.zip mimetype bin/run d/only link caf*
         echo '#!/bin/sh' | cat - ../z.zip > ../out; chmod 750 ../out",
    );
    let fs = dir.open("zip", "").unwrap();
    fs.write("mimetype", "new").unwrap();
    fs.write("bin/run", "new").unwrap();
    fs.write("日本/語.bin", noise(100_000)).unwrap();
    fs.remove("d/only").unwrap();
    assert_fails(fs.write("link/x", ""), ErrorKind::LinkRefused, "`link` is a link");
    assert_fails(fs.write("C:/x", ""), ErrorKind::InvalidPath, "drive");

    dir.run("7zz t ../out; python3 -m zipfile -t ../out; unzip -q ../out -d ../back");
    assert!(dir.run("unzip -Z1 ../out").starts_with("mimetype\nbin/run\n"));
    assert!(dir.run("unzip -z ../out").contains("note"));
    assert_eq!(dir.run("head -1 ../out; cat ../back/link/run"), "#!/bin/sh\nnew");
    assert!(fs::read(dir.path("back/日本/語.bin")).unwrap() == noise(100_000));
    assert!(dir.path("back/d").is_dir());
    assert_eq!(fs.read("café").unwrap(), "k");
    let mode = |name| fs::metadata(dir.path(name)).unwrap().permissions().mode() & 0o777;
    assert_eq!((mode("out"), mode("back/bin/run")), (0o750, 0o755));
}

#[test]
fn removed_file_goes_under_all_of_its_spellings() {
    let Some(dir) = TestDir::new(&[]) else { return };
    dir.pack_entries("zip", &[("d/a", "1"), (r"d\a", "2"), ("./d/a", "3"), ("d/ab", "4")]);
    dir.open("zip", "").unwrap().remove("d/a").unwrap();
    assert_eq!(dir.run("unzip -Z1 ../out"), "d/ab\n");
}

#[test]
fn refused_write_leaves_the_archive_as_it_was() {
    let Some(dir) = TestDir::new(&[("a", b"12345")]) else { return };
    let before = dir.output_of("zip -q ../out. a");
    let fs = dir.open("zip", "max_size=9&max_entries=2").unwrap();
    assert_fails(fs.write("b", "12345"), ErrorKind::TooLarge, "`max_size`");
    assert_fails(fs.write("d/b", ""), ErrorKind::TooLarge, "`max_entries`");
    let mut writer = fs.writer("b").unwrap();
    writer.push("1").unwrap();
    drop(writer);
    assert_eq!(fs::read(dir.path("out")).unwrap(), before);
    assert_eq!(dir.run("ls -A .."), "in\nout\n");

    fs::write(dir.path("out"), "no zip").unwrap();
    assert_fails(fs.write("b", ""), ErrorKind::InvalidData, "no zip archive");
    assert_eq!(fs::read(dir.path("out")).unwrap(), b"no zip");
}

#[test]
fn write_fires_the_tokens_of_its_file_alone() {
    let Some(dir) = TestDir::new(&[("a", b"old"), ("b", b"old")]) else { return };
    dir.output_of("zip -q ../out. a b");
    let fs = dir.open("zip", "").unwrap();
    let (written, other) = (fs.watch("a").unwrap(), fs.watch("b").unwrap());
    fs.write("a", "new").unwrap();
    assert!(written.wait_timeout(Duration::from_secs(60)));
    assert!(!other.wait_timeout(Duration::from_millis(200)));
}

#[test]
fn trees_are_copied_in_and_moved_inside_but_not_over_the_archive() {
    let Some(dir) = TestDir::new(&[("d/a", b"a"), ("d/e/b", b"b")]) else { return };
    let disk = Vfs::from_url(&format!("file:{}", dir.path("").display())).unwrap();
    let fs = dir.open("zip", "create=true").unwrap();
    disk.copy_to("in", &fs, "").unwrap();
    fs.copy_to("d/a", &fs, "copy").unwrap();
    fs.move_to("d", &fs, "moved").unwrap();
    assert_fails(disk.move_to("out", &fs, "itself"), ErrorKind::InvalidInput, "inside it");
    dir.run("unzip -t ../out");
    assert!(!fs.exists("d").unwrap());
    assert_holds(Ok(fs), &[("copy", b"a"), ("moved/a", b"a"), ("moved/e/b", b"b")], "moves");
}

#[test]
fn link_to_the_archive_stays_a_link() {
    let Some(dir) = TestDir::new(&[("a", b"a")]) else { return };
    dir.output_of("zip -q ../real.zip a; ln -s real.zip ../out");
    dir.open("zip", "").unwrap().write("b", "b").unwrap();
    assert_eq!(dir.run("unzip -p ../real.zip b; readlink ../out"), "breal.zip\n");
}

#[test]
fn writers_with_handles_of_their_own_lose_nothing() {
    let Some(dir) = TestDir::new(&[]) else { return };
    let write = |writer: usize| {
        let fs = dir.open("zip", "create=true").unwrap();
        let won = fs.write_with("first", "", &WriteOptions::new().if_absent()).is_ok();
        (0..5).for_each(|n| drop(fs.write(&format!("{writer}-{n}"), "x").unwrap()));
        won
    };
    let winners = thread::scope(|scope| {
        let writers: Vec<_> = (0..4).map(|n| scope.spawn(move || write(n))).collect();
        writers.into_iter().map(|writer| usize::from(writer.join().unwrap())).sum::<usize>()
    });
    assert_eq!(winners, 1);
    assert_eq!(dir.run("unzip -Z1 ../out").lines().count(), 21);
}
