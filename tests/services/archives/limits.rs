use super::*;

#[test]
fn limits_are_exact_and_can_be_raised() {
    let Some(dir) = TestDir::new(&[("d/a", &[0; 600]), ("d/b", &[1; 400])]) else { return };
    for (scheme, command) in EACH_FORMAT.into_iter().chain(MORE_COMPRESSED) {
        dir.output_of(&command.replace("../out .", "../out d").replace("zstd .", "zstd d"));
        assert_fails(dir.open(scheme, "max_size=999"), ErrorKind::TooLarge, "raise `max_size`");
        assert_fails(dir.open(scheme, "max_entries=2"), ErrorKind::TooLarge, "`max_entries`");
        let fs = dir.open(scheme, "max_size=1kB&max_entries=3").unwrap();
        assert_eq!(read_all(&fs).unwrap().len(), 2, "{command}");
    }
}

#[test]
fn huge_file_is_refused_by_its_header_alone() {
    let Some(dir) = TestDir::new(&[]) else { return };
    // The content is cut off, so unpacking any of it would give another error.
    for tool in ["gzip", "bzip2", "xz", "zstd"] {
        dir.output_of(&format!("truncate -s 2G huge; tar c huge | head -c 2048 | {tool} > ../out"));
        assert_fails(dir.open("tar", ""), ErrorKind::TooLarge, "more than 1073741824 bytes");
    }
}

#[test]
fn dictionary_may_not_be_far_larger_than_max_size() {
    let Some(dir) = TestDir::new(&[("a", b"a")]) else { return };
    let check = |scheme| {
        let read = |settings| dir.open(scheme, settings)?.read("a");
        assert_fails(read("max_size=1MiB"), ErrorKind::TooLarge, "257 MiB of memory");
        assert_eq!(read("").unwrap(), "a");
    };
    for tool in ["xz --lzma2=dict=384MiB,mf=hc3", "zstd --long=29"] {
        dir.output_of(&format!("tar c a | {tool} > ../out"));
        check("tar");
    }
    dir.pack_zstd_zip("--long=29");
    check("zip");
}

#[test]
fn zip64_with_more_than_65535_entries_opens() {
    let Some(dir) = TestDir::new(&[]) else { return };
    dir.output_of(
        "python3 -c \"import zipfile\nwith zipfile.ZipFile('../out', 'w') as z:
            for n in range(66000): z.writestr(str(n), str(n))\"",
    );
    let fs = dir.open("zip", "").unwrap();
    assert_eq!(fs.read_dir("").unwrap().count(), 66_000);
    assert_eq!(fs.read("65999").unwrap(), "65999");
}

#[test]
fn names_and_links_cannot_get_round_the_limits() {
    let Some(dir) = TestDir::new(&[("d/a", &[0; 600])]) else { return };
    dir.pack_entries("zip", &[(&format!("{}a", "d/".repeat(50)), "")]);
    assert_fails(dir.open("zip", "max_entries=50"), ErrorKind::TooLarge, "`max_entries`");
    dir.pack_entries("tar", &[(&"d/".repeat(3000), "")]);
    assert_fails(dir.open("tar", ""), ErrorKind::TooLarge, "longer than 4096 bytes");
    for link in ["ln d/a link", "ln -s d/a link", "ln -s d link"] {
        dir.output_of(&format!("rm -f link; {link}; tar cf ../out d link"));
        assert_fails(dir.open("tar", "max_size=1000"), ErrorKind::TooLarge, "`max_size`");
    }
    dir.output_of(
        "python3 -c \"import tarfile\nwith tarfile.open('../out', 'w:gz') as t:
            t.addfile(tarfile.TarInfo('a' * 9000000))\"",
    );
    assert_fails(dir.open("tar", ""), ErrorKind::InvalidData, "a header is far too long");
}
