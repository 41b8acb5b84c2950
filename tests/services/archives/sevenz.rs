use super::*;

#[test]
fn archive_with_no_entries_is_an_empty_folder() {
    let Some(dir) = TestDir::new(&[("a", b"a")]) else { return };
    for (scheme, command) in [
        ("sevenz", "7zz a ../e.7z a; 7zz d ../e.7z a; mv ../e.7z ../out"),
        ("sevenz", "bsdtar cf ../out --format=7zip -T /dev/null"),
        ("zip", "7zz a ../e.zip a; 7zz d ../e.zip a; mv ../e.zip ../out"),
        ("tar", "tar cJf ../out -T /dev/null"),
    ] {
        dir.output_of(command);
        assert_holds(dir.open(scheme, ""), &[], command);
    }
}

#[test]
fn self_extracting_archive_opens() {
    let files: &[(&str, &[u8])] = &[("a", b"a"), ("d/b", &noise(5000))];
    let Some(dir) = TestDir::new(files) else { return };
    // Debian has no module to put in front. Like one, 7zz itself holds the signature of 7z.
    let bytes = dir.output_of("7zz a -sfx\"$(command -v 7zz)\" ../a.exe .; mv ../a.exe ../out");
    assert_holds(dir.open("sevenz", ""), files, "a program");
    let cut = Archive::sevenz().open_bytes(bytes[..bytes.len() - 9].to_vec());
    assert_fails(cut, ErrorKind::InvalidData, "cut short");

    // An installer has its settings in between, and may be signed at the end.
    dir.output_of(
        "7zz a ../a.7z .; { printf 'MZ;!@Install@!UTF-8!'; cat ../a.7z; echo signed; } > ../out",
    );
    assert_holds(dir.open("sevenz", ""), files, "an installer");
    dir.output_of("cp \"$(command -v zip)\" ../out");
    assert_fails(dir.open("sevenz", ""), ErrorKind::InvalidData, "no 7z archive");
}
