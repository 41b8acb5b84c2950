use std::io::{Read, Seek, SeekFrom};
use std::time::{Duration, UNIX_EPOCH};

use storage_vfs::{Composite, Memory};

use super::*;

#[test]
fn what_each_tool_makes_conforms() {
    let (large, long) = (noise(300_000), format!("{}/{}.txt", "d".repeat(90), "f".repeat(120)));
    let files: &[(&str, &[u8])] = &[
        ("index.html", b"<h1>Hello</h1>"),
        ("empty", b""),
        ("css/deep/site.css", b"body {}"),
        ("caf\u{e9}/日本 語.txt", b"accents"),
        ("large.bin", &large),
        (&long, b"long"),
    ];
    let Some(dir) = TestDir::new(files) else { return };
    let variations = [
        ("zip", "zip -qrD ../out. ."),
        ("zip", "zip -qr0 ../out. ."),
        ("zip", "zip -qr -fz ../out. ."),
        ("zip", "zip -qr - . | cat > ../out"),
        ("zip", "zip -qr -Z bzip2 ../out. ."),
        ("zip", "zip -qr ../z.zip .; echo '#!/bin/sh' | cat - ../z.zip > ../out"),
        ("zip", "7zz a -tzip -mm=Deflate64 ../out. ."),
        ("zip", "7zz a -tzip -mm=LZMA ../out. ."),
        ("zip", "python3 -m zipfile -c ../out *"),
        ("tar", "tar cf ../out --format=posix *"),
        ("tar", "tar cf ../out --listed-incremental=../state ."),
        ("tar", "find . -type f -print0 | tar cf ../out --null -T -"),
        ("tar", "tar c . | split -b 99999 --filter=gzip > ../out; head -c 999 /dev/zero >> ../out"),
        ("tar", "7zz a -ttar ../out. ."),
        ("tar", "python3 -m tarfile -c ../out ."),
        ("sevenz", "7zz a -t7z -ms=off ../out. ."),
        ("sevenz", "7zz a -t7z -m0=Copy ../out. ."),
        ("sevenz", "7zz a -t7z -m0=PPMd ../out. ."),
        ("sevenz", "7zz a -t7z -m0=BZip2 ../out. ."),
        ("sevenz", "7zz a -t7z -m0=Deflate ../out. ."),
        ("sevenz", "7zz a -t7z -mf=BCJ2 ../out. ."),
    ];
    for (scheme, command) in EACH_FORMAT.into_iter().chain(variations) {
        let bytes = dir.output_of(command);
        assert_holds(dir.open(scheme, ""), files, command);
        assert_holds(builder(scheme).open_bytes(bytes).map(Vfs::new), files, command);
    }
}

#[test]
fn folder_of_2500_files_is_listed_whole() {
    let Some(dir) = TestDir::new(&[]) else { return };
    dir.run("mkdir d; cd d; seq 2500 | xargs touch");
    for (scheme, command) in EACH_FORMAT {
        dir.output_of(command);
        assert_eq!(dir.open(scheme, "").unwrap().read_dir("d").unwrap().count(), 2500, "{command}");
    }
}

#[test]
fn only_a_zip_on_disk_takes_writes() {
    let Some(dir) = TestDir::new(&[("a", b"a")]) else { return };
    for (scheme, command) in EACH_FORMAT {
        let in_memory = Vfs::new(builder(scheme).open_bytes(dir.output_of(command)).unwrap());
        assert_fails(in_memory.write("b", "b"), ErrorKind::ReadOnly, "`b`");
        assert_eq!(dir.open(scheme, "").unwrap().is_writable(), scheme == "zip");
    }
}

#[test]
fn times_and_empty_folders_are_kept() {
    let Some(dir) = TestDir::new(&[("a", b"a")]) else { return };
    dir.run("touch -d @1700000001 a; mkdir hollow");
    for (scheme, command) in EACH_FORMAT {
        dir.output_of(&format!("export TZ=JST-9; {command}"));
        let fs = dir.open(scheme, "").unwrap();
        let time = UNIX_EPOCH + Duration::from_secs(1_700_000_001);
        assert_eq!(fs.metadata("a").unwrap().modified(), Some(time), "{command}");
        assert_eq!(fs.read_dir("hollow").unwrap().count(), 0, "{command}");
    }
}

#[test]
fn open_files_seek_anywhere_without_disturbing_each_other() {
    // More than is unpacked into memory.
    let content = noise(9 << 20);
    let Some(dir) = TestDir::new(&[("a", &content)]) else { return };
    for (scheme, command) in [
        ("zip", "zip -q1 ../out. a"),
        ("tar", "tar c a | gzip -1 > ../out"),
        ("sevenz", "7zz a -t7z -m0=Copy ../out. a"),
        ("ntfs", "truncate -s 16M ../out; mkntfs -FQq ../out; ntfscp ../out a a"),
    ] {
        dir.output_of(command);
        let fs = dir.open(scheme, "").unwrap();
        let mut files = [fs.open("a").unwrap(), fs.open("a").unwrap()];
        let mut random = fastrand::Rng::with_seed(1);
        for turn in 0..6 {
            let (start, mut read) = (random.usize(..content.len() - 999), [0; 999]);
            files[turn % 2].seek(SeekFrom::Start(start as u64)).unwrap();
            files[turn % 2].read_exact(&mut read).unwrap();
            assert_eq!(read, content[start..start + 999], "{command}");
        }
    }
}

#[test]
fn sparse_files_read_as_zeros_or_say_that_they_cannot() {
    let Some(dir) = TestDir::new(&[]) else { return };
    dir.run("truncate -s 1M holes; echo end >> holes");
    let content = fs::read(dir.path("in/holes")).unwrap();
    for (scheme, command) in
        [("tar", "tar cSf ../out ."), ("tar", "tar czSf ../out ."), ("ntfs", MAKE_IMAGE)]
    {
        dir.output_of(command);
        assert_holds(dir.open(scheme, ""), &[("holes", &content)], command);
    }
    dir.output_of("tar cSf ../out --format=posix .");
    match dir.open("tar", "").unwrap().read("holes") {
        // Some disks keep no holes.
        Ok(read) => assert!(read == content),
        refused => assert_fails(refused, ErrorKind::Unsupported, "sparse"),
    }
}

#[test]
fn ntfs_clusters_that_were_never_written_read_as_zeros() {
    let Some(dir) = TestDir::new(&[("a", &noise(5000))]) else { return };
    dir.output_of(
        "head -c 8M /dev/zero | tr '\\0' x > ../out; mkntfs -FQq ../out; ntfscp ../out a a
         ntfsfallocate -l 40000 ../out a",
    );
    let mut content = noise(5000);
    content.resize(40_000, 0);
    assert_holds(dir.open("ntfs", ""), &[("a", &content)], "ntfsfallocate");
}

#[test]
fn compressed_ntfs_file_says_so() {
    let Some(dir) = TestDir::new(&[("a", &[b'a'; 200_000])]) else { return };
    dir.output_of("truncate -s 8M ../out; mkntfs -FQqC ../out; ntfscp ../out a a");
    assert_fails(dir.open("ntfs", "").unwrap().read("a"), ErrorKind::Unsupported, "compressed");
}

#[test]
fn replaced_archive_is_read_again_and_fires_tokens() {
    let Some(dir) = TestDir::new(&[]) else { return };
    for (scheme, command) in EACH_FORMAT {
        dir.output_of(&format!("echo old > a; {command}"));
        let fs = dir.open(scheme, "").unwrap();
        let (token, mut before) = (fs.watch("a").unwrap(), fs.open("a").unwrap());
        dir.output_of(&format!("echo new > a; {command}"));
        assert_eq!(fs.read("a").unwrap(), "new\n", "{command}");
        assert!(token.wait_timeout(Duration::from_secs(60)), "{command}");
        assert_eq!(std::io::read_to_string(&mut before).unwrap(), "old\n", "{command}");
    }
}

#[test]
fn lost_archive_does_not_fall_to_a_lower_layer() {
    let Some(dir) = TestDir::new(&[("a", b"upper")]) else { return };
    let bytes = dir.output_of("zip -q ../out. a");
    let lower = Memory::new().with_file("a", "lower").unwrap();
    let fs = Vfs::new(Composite::new().layer(dir.open("zip", "").unwrap()).layer(lower));
    fs::write(dir.path("out"), &bytes[..50]).unwrap();
    assert_fails(fs.read("a"), ErrorKind::InvalidData, "cut short");
    fs::remove_file(dir.path("out")).unwrap();
    assert_fails(fs.read("a"), ErrorKind::Unavailable, "out` is gone");
    assert_fails(dir.open("zip", ""), ErrorKind::NotFound, "`create`");
    fs::write(dir.path("out"), bytes).unwrap();
    assert_eq!(fs.read("a").unwrap(), "upper");
}
