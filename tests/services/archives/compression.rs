use super::*;

#[test]
fn xz_bzip2_and_zstd_open_however_they_were_streamed() {
    let content = noise(40_000);
    let files: &[(&str, &[u8])] = &[("a", &content), ("b", b"b")];
    let Some(dir) = TestDir::new(files) else { return };
    for (scheme, command) in MORE_COMPRESSED {
        dir.output_of(command);
        assert_holds(dir.open(scheme, ""), files, command);
    }
    for command in [
        // Several streams, as parallel compressors write.
        "tar c . | split -b 9999 --filter=bzip2",
        "tar c . | split -b 9999 --filter='xz; head -c 8 /dev/zero'",
        "tar c . | split -b 9999 --filter=zstd",
        "tar c . | pzstd -p 2",
        "tar c . | xz -T2 --block-size=9999",
        "tar c . | xz --x86 --delta --lzma2 --check=sha256",
        "tar c . | xz -9 --check=none",
        "tar c . | zstd -19 --no-check",
        // BSD tar pads what it writes to a pipe.
        "bsdtar cjf - . | cat",
        "bsdtar cJf - . | cat",
        "bsdtar cf - --zstd . | cat",
    ] {
        dir.output_of(&format!("{command} > ../out"));
        assert_holds(dir.open("tar", ""), files, command);
    }
}

#[test]
fn first_name_in_a_tar_is_not_taken_for_a_signature() {
    let Some(dir) = TestDir::new(&[("BZh91AY&SY", b"a")]) else { return };
    dir.output_of("tar cf ../out *");
    assert_holds(dir.open("tar", ""), &[("BZh91AY&SY", b"a")], "tar");
}

#[test]
fn zstd_in_a_zip_is_read_checked_and_kept_by_a_write() {
    let content = noise(200_000);
    let Some(dir) = TestDir::new(&[("a", &content)]) else { return };
    let mut bytes = dir.pack_zstd_zip("--no-check");
    let fs = dir.open("zip", "").unwrap();
    fs.write("b", "b").unwrap();
    dir.run("7zz t ../out");
    assert_holds(Ok(fs), &[("a", &content), ("b", b"b")], "zstd");

    bytes[9000] ^= 1;
    let damaged = Vfs::new(Archive::zip().open_bytes(bytes).unwrap());
    assert_fails(damaged.read("a"), ErrorKind::InvalidData, "damaged");
}

#[test]
fn method_that_we_lack_is_unsupported() {
    let Some(dir) = TestDir::new(&[("a", &[b'a'; 9000])]) else { return };
    for (scheme, command, words) in [
        ("zip", "7zz a -tzip -mm=PPMd ../out. a", "Ppmd"),
        ("sevenz", "7zz a -t7z -m0=Deflate64 ../out. a", "DEFLATE64"),
        ("tar", "bsdtar cf ../out --lz4 a", "lz4"),
        ("tar", "bsdtar cf ../out --lzip a", "lzip"),
        ("tar", "bsdtar cf ../out --lzma a", "lzma"),
        ("tar", "bsdtar cZf ../out a", "Unix compress"),
    ] {
        dir.output_of(command);
        let read = dir.open(scheme, "").and_then(|fs| fs.read("a"));
        assert_fails(read, ErrorKind::Unsupported, words);
    }
}

#[test]
fn method_that_we_lack_spoils_only_its_own_files() {
    let Some(dir) = TestDir::new(&[("a", &[b'a'; 9000]), ("b", b"b")]) else { return };
    dir.run(&format!("ln -s {}b link", "./".repeat(200)));
    dir.output_of(
        "7zz a -tzip -snl -mm=PPMd ../z.zip a link; zip -q ../z.zip b; mv ../z.zip ../out",
    );
    let fs = dir.open("zip", "").unwrap();
    fs.write("c", "c").unwrap();
    assert_eq!(fs.read("b").unwrap(), "b");
    assert_eq!(dir.run("7zz e -so ../out a").len(), 9000);
}
