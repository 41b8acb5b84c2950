use super::*;

#[test]
fn every_spelling_of_a_name_opens_the_same() {
    let Some(dir) = TestDir::new(&[]) else { return };
    let entries = [
        (r"css\site.css", "old"),
        (r"css\deep\", ""),
        ("./js//app.js", "app"),
        ("./css/site.css", "new"),
        ("twice", "first"),
        ("twice", "second"),
        ("both", "a file"),
        ("both/a", "in a folder"),
        ("both", "a file again"),
    ];
    let files: &[(&str, &[u8])] = &[
        ("css/site.css", b"new"),
        ("js/app.js", b"app"),
        ("twice", b"second"),
        ("both/a", b"in a folder"),
    ];
    for scheme in ["zip", "tar"] {
        dir.pack_entries(scheme, &entries);
        assert_holds(dir.open(scheme, ""), files, scheme);
        assert!(dir.open(scheme, "").unwrap().metadata("css/deep").unwrap().is_dir());
    }
}

#[test]
fn entries_that_point_outside_are_left_out() {
    let Some(dir) = TestDir::new(&[("a", b"inside"), ("b", b"outside")]) else { return };
    let outside = ["../b", "x/../../b", r"..\b", "/etc/b", r"\\host\b", r"C:\b", "C:/b", "../a"];
    for name in outside {
        for scheme in ["zip", "tar", "sevenz"] {
            match scheme {
                "sevenz" => dir.output_of(&format!(
                    "7zz a ../a.7z a b; 7zz rn ../a.7z b '{name}'; mv ../a.7z ../out"
                )),
                _ => dir.pack_entries(scheme, &[("a", "inside"), (name, "outside")]),
            };
            assert_holds(dir.open(scheme, ""), &[("a", b"inside")], &format!("{scheme} {name}"));
        }
    }
}

#[test]
fn links_are_followed_only_inside() {
    let Some(dir) = TestDir::new(&[("v1/a", b"a")]) else { return };
    dir.run(
        "echo secret > ../secret; ln v1/a hard; ln -s a v1/b; ln -s v1 latest; ln -s latest/b chain
         ln -s ../secret up; ln -s \"$PWD/../secret\" absolute; ln -s /v1/a rooted; ln -s .. v1/top
         ln -s v1/top/../secret through; ln -s circle circle; ln -s nothing dangling",
    );
    let linked = ["hard", "v1/a", "v1/b", "latest/a", "latest/b", "chain"];
    for (scheme, command) in EACH_FORMAT {
        // 7-Zip gives up on a circle.
        dir.output_of(&command.replace("7zz a", "rm circle; 7zz a"));
        let shown = if scheme == "ntfs" { &linked[..2] } else { &linked };
        let files: Vec<_> = shown.iter().map(|path| (*path, &b"a"[..])).collect();
        assert_holds(dir.open(scheme, ""), &files, command);
    }
}

#[test]
fn legacy_names_are_decoded() {
    let Some(dir) = TestDir::new(&[]) else { return };
    for (scheme, bytes, settings, name) in [
        ("zip", r"caf\202", "", "café"),
        ("tar", r"caf\351", "", "café"),
        ("zip", r"\233l", "name_encoding=cp850", "øl"),
        ("zip", r"\326\320\316\304", "name_encoding=GBK", "中文"),
        ("tar", r"\257\340\250", "name_encoding=cp866", "при"),
        // Its second byte is that of a backslash.
        ("zip", r"\225\134", "name_encoding=shift_jis", "表"),
        ("zip", r"caf\303\251", "name_encoding=cp932", "café"),
    ] {
        let tool = if scheme == "zip" { "LC_ALL=C zip -qr ../out. ." } else { "tar cf ../out ." };
        dir.output_of(&format!("rm -f ./*; printf a > \"$(printf '{bytes}')\"; {tool}"));
        assert_holds(dir.open(scheme, settings), &[(name, b"a")], name);
    }
    assert_fails(dir.open("zip", "name_encoding=klingon"), ErrorKind::InvalidInput, "`gbk`");
    dir.output_of("printf a > \"$(printf '\\377')\"; tar cf ../out .");
    assert_fails(dir.open("tar", "name_encoding=euc-kr"), ErrorKind::InvalidInput, r"\xff");
}

/// Old versions of Ant write the magic `ustar\0` with an empty version.
#[test]
fn long_names_in_a_tar_with_no_version_are_whole() {
    let folder = "d".repeat(110);
    let (a, b) = (format!("{folder}/a"), format!("{folder}/b"));
    let Some(dir) = TestDir::new(&[(&a, b"a"), (&b, b"b")]) else { return };
    dir.run(&format!("ln -s {a} link"));
    let files: &[(&str, &[u8])] = &[(&a, b"a"), (&b, b"b"), ("link", b"a")];
    for (format, names, count) in [("gnu", "*", 3), ("posix", "*", 3), ("ustar", "d*/*", 2)] {
        let mut bytes = dir.output_of(&format!("tar cf ../out --format={format} {names}"));
        for header in bytes.chunks_mut(512).filter(|block| block[257..].starts_with(b"ustar")) {
            header[257..265].copy_from_slice(b"ustar\0\0\0");
            header[148..156].fill(b' ');
            let sum: u32 = header.iter().copied().map(u32::from).sum();
            header[148..155].copy_from_slice(format!("{sum:06o}\0").as_bytes());
        }
        fs::write(dir.path("out"), bytes).unwrap();
        assert!(dir.run("tar tf ../out").contains(&b), "{format}");
        assert_holds(dir.open("tar", "max_entries=4"), &files[..count], format);
        dir.run("gzip < ../out > ../gz; mv ../gz ../out");
        assert_holds(dir.open("tar", ""), &files[..count], format);
    }
}

#[test]
fn file_with_no_name_is_named_after_the_archive() {
    let Some(dir) = TestDir::new(&[("a.txt", b"piped")]) else { return };
    for (scheme, name) in [("sevenz", "report.7z"), ("zip", "report.zip")] {
        let listed = dir.run(&format!("7zz a -si ../{name} < a.txt; 7zz l -slt ../{name}"));
        assert!(scheme == "zip" || listed.contains("Path = report\n"), "{listed}");
        let on_disk = builder(scheme).open(dir.path(name)).map(Vfs::new);
        assert_holds(on_disk, &[("report", b"piped")], name);
        let in_memory = builder(scheme).open_bytes(fs::read(dir.path(name)).unwrap());
        assert_holds(in_memory.map(Vfs::new), &[("content", b"piped")], name);
    }
    let zip = Vfs::new(Archive::zip().open(dir.path("report.zip")).unwrap());
    zip.write("other", "new").unwrap();
    assert_eq!(zip.read("report").unwrap(), "piped");
    zip.remove("report").unwrap();
    assert_holds(Ok(zip), &[("other", b"new")], "after a removal");
}
