use super::*;

fn unpack(scheme: &str, bytes: Vec<u8>) -> Result<Vec<(String, Vec<u8>)>, Error> {
    read_all(&Vfs::new(builder(scheme).open_bytes(bytes)?))
}

fn sample() -> Option<TestDir> {
    TestDir::new(&[("a.txt", &noise(3000)), ("d/b.txt", &noise(700)), ("d/c.txt", b"c")])
}

#[test]
fn encrypted_archive_says_so() {
    let Some(dir) = sample() else { return };
    for (scheme, command) in [
        ("zip", "zip -qr -P secret ../out. ."),
        ("zip", "7zz a -tzip -mem=AES256 -psecret ../out. ."),
        ("sevenz", "7zz a -t7z -psecret ../out. ."),
        ("sevenz", "7zz a -t7z -psecret -mhe=on ../out. ."),
    ] {
        dir.output_of(command);
        assert_fails(dir.open(scheme, ""), ErrorKind::Unsupported, "is encrypted");
    }
}

#[test]
fn split_zip_says_so() {
    let Some(dir) = TestDir::new(&[("a", &noise(200_000))]) else { return };
    dir.output_of("zip -q -s 64k ../parts.zip a; mv ../parts.zip ../out");
    assert_fails(dir.open("zip", ""), ErrorKind::Unsupported, "split into several files");
}

#[test]
fn archive_that_is_cut_anywhere_says_so() {
    let Some(dir) = sample() else { return };
    for (scheme, command) in EACH_FORMAT.into_iter().chain(MORE_COMPRESSED) {
        let whole = dir.output_of(command);
        // After a tar's first block of zeros, and in a volume's last sector, nothing is lost.
        let needed = match scheme {
            "tar" if whole[0] == b'.' => whole.iter().rposition(|byte| *byte != 0).unwrap() + 1024,
            "ntfs" => whole.len() - 512,
            _ => whole.len(),
        };
        let step = if scheme == "ntfs" { 999_999 } else { 64 };
        for len in (0..needed).step_by(step).chain([needed - 1]) {
            let cut = builder(scheme).open_bytes(whole[..len].to_vec());
            assert_fails(cut, ErrorKind::InvalidData, "cut short");
        }
    }
}

#[test]
fn damage_never_passes_for_content() {
    let Some(dir) = sample() else { return };
    let checked = [EACH_FORMAT[0], ("zip", "zip -qr0 ../out. ."), EACH_FORMAT[2], EACH_FORMAT[3]];
    for (scheme, command) in checked.into_iter().chain(MORE_COMPRESSED) {
        let whole = dir.output_of(command);
        let intact = unpack(scheme, whole.clone()).unwrap();
        let step = if MORE_COMPRESSED.contains(&(scheme, command)) { 23 } else { 3 };
        let mut refusals = 0;
        for at in (0..whole.len()).step_by(step) {
            let mut damaged = whole.clone();
            damaged[at] ^= 1 << (at % 8);
            match unpack(scheme, damaged) {
                // A zip has no checksum over its names.
                Ok(files) => assert!(
                    files.iter().all(|file| intact.iter().any(|intact| intact.1 == file.1)),
                    "{command}: byte {at}"
                ),
                Err(error) => {
                    use ErrorKind::{InvalidData, TooLarge, Unsupported};
                    assert!(
                        matches!(error.kind(), InvalidData | TooLarge | Unsupported),
                        "{error:?}"
                    );
                    refusals += 1;
                }
            }
        }
        assert!(refusals > whole.len() / step / 2, "{command}: only {refusals} refusals");
    }
}

#[test]
fn damaged_ntfs_records_give_errors() {
    let Some(dir) = sample() else { return };
    let whole = dir.output_of(&MAKE_IMAGE.replace("8M", "2M"));
    let is_record = |at: &usize| matches!(&whole[*at..at + 4], b"FILE" | b"INDX");
    let records: Vec<_> = (0..whole.len()).step_by(1024).filter(is_record).chain([0]).collect();
    let mut random = fastrand::Rng::with_seed(7);
    let mut refusals = 0;
    for _ in 0..1500 {
        let mut damaged = whole.clone();
        for _ in 0..30 {
            damaged[random.choice(&records).unwrap() + random.usize(..500)] = random.u8(..);
        }
        if let Err(error) = unpack("ntfs", damaged) {
            assert_ne!(error.kind(), ErrorKind::NotFound, "{error}");
            refusals += 1;
        }
    }
    assert!(refusals > 100, "only {refusals} refusals");
}

#[test]
fn file_of_another_kind_is_named() {
    let Some(dir) = sample() else { return };
    for (scheme, command, words) in [
        ("zip", "7zz a -t7z ../out. .", "no zip archive: it is a 7z archive"),
        ("zip", "tar czf ../out .", "it is compressed with gzip"),
        ("zip", "echo '<html>' > ../out", "the file is no zip archive"),
        ("tar", "zip -qr ../out. .", "it is a zip archive"),
        ("zip", "tar cJf ../out .", "it is compressed with xz"),
        ("sevenz", "tar cjf ../out .", "it is compressed with bzip2"),
        ("sevenz", "7zz a ../a.7z .; tar cf ../out ../a.7z", "it is a tar archive"),
        ("sevenz", "tar cf ../out .", "it is a tar archive"),
        ("ntfs", "zip -qr ../out. .", "no NTFS image: it is a zip archive"),
    ] {
        dir.output_of(command);
        assert_fails(dir.open(scheme, ""), ErrorKind::InvalidData, words);
    }
    assert_fails(Archive::zip().open(dir.path("in")), ErrorKind::IsADirectory, "/in`");
    dir.run("mkfifo pipe");
    assert_fails(Archive::tar().open(dir.path("in/pipe")), ErrorKind::InvalidInput, "regular");
}
