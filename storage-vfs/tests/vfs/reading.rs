use std::io;

use storage_vfs::{Error, ErrorKind, Walk};

use crate::sample::{FILES, memory, paths};

#[test]
fn listings_are_sorted_and_hold_metadata() {
    let fs = memory(FILES);
    assert_eq!(paths(fs.read_dir("/css/")), ["css/site.css", "css/themes"]);
    let site = fs.read_dir("css").unwrap().next().unwrap();
    fs.remove("css/site.css").unwrap();
    let metadata = site.metadata().unwrap();
    assert_eq!((site.name(), metadata.len()), ("site.css", 7));
    assert!(metadata.modified().is_some());
}

#[test]
fn a_walk_lists_files_folders_or_both() {
    let fs = memory(FILES);
    assert_eq!(paths(fs.walk("css", Walk::Files)), ["css/site.css", "css/themes/dark.css"]);
    assert_eq!(paths(fs.walk("css", Walk::Dirs)), ["css/themes"]);
    assert_eq!(fs.walk("css", Walk::All).unwrap().len(), 3);
    assert_eq!(fs.walk("nope", Walk::All).unwrap_err().kind(), ErrorKind::NotFound);
}

#[test]
fn a_glob_lists_files_only() {
    let fs = memory(FILES);
    assert_eq!(paths(fs.glob("**/*.css")), ["css/site.css", "css/themes/dark.css"]);
    assert_eq!(paths(fs.glob("css*")), ["css.map"]);
    assert_eq!(paths(fs.scope("css").unwrap().glob("*")), ["site.css"]);
    assert_eq!(fs.glob("{").unwrap_err().kind(), ErrorKind::InvalidGlob);
}

#[test]
fn a_scope_is_a_root() {
    let fs = memory(FILES);
    let css = fs.scope("css").unwrap();
    assert_eq!(css.read("../index.html").unwrap_err().kind(), ErrorKind::InvalidPath);
    assert_eq!(css.read("x").unwrap_err().to_string(), "cannot read `x`: no such file or folder");
    assert_eq!(fs.scope("empty").unwrap_err().kind(), ErrorKind::NotADirectory);
    assert_eq!(css.read_only().write("a", "").unwrap_err().kind(), ErrorKind::ReadOnly);
}

#[test]
fn text_is_decoded_by_its_byte_order_mark() {
    let read = |bytes: &[u8]| memory(&[("a.txt", bytes)]).read_to_string("a.txt");
    for bytes in
        [&b"h\xC3\xA9"[..], b"\xEF\xBB\xBFh\xC3\xA9", b"\xFF\xFEh\0\xE9\0", b"\xFE\xFF\0h\0\xE9"]
    {
        assert_eq!(read(bytes).unwrap(), "h\u{e9}");
    }
    for (bytes, cause) in [
        (&b"a\nh\xE9"[..], "byte 0xE9 at offset 3, on line 2"),
        (b"\xFF\xFEh", "half a character"),
        (b"\xFF\xFE\0\xD8", "surrogate"),
        (b"\xFF\xFE\0\0h\0\0\0", "UTF-32"),
    ] {
        let error = read(bytes).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::InvalidData);
        let message = error.to_string();
        assert!(message.contains("`a.txt`") && message.contains(cause), "{message}");
    }
}

#[test]
fn an_error_survives_a_trip_through_io() {
    let error = io::Error::from(memory(&[]).read("a\nb").unwrap_err());
    assert_eq!(error.kind(), io::ErrorKind::NotFound);
    assert_eq!(Error::from(error).to_string(), r"cannot read `a\nb`: no such file or folder");
}

#[test]
fn the_end_of_a_huge_file_fits_in_memory() {
    use std::io::{Read, Seek, SeekFrom};

    const LEN: u64 = 1 << 62;
    struct Ones(u64);
    impl Read for Ones {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            let len = io::repeat(1).take(LEN.saturating_sub(self.0)).read(buffer)?;
            self.0 += len as u64;
            Ok(len)
        }
    }
    impl Seek for Ones {
        fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
            if let SeekFrom::Start(start) = to {
                self.0 = start;
            }
            Ok(self.0)
        }
    }
    let rest_from = |start| {
        let mut file = storage_vfs::File::from_reader(storage_vfs::Metadata::file(LEN), Ones(0));
        file.seek(SeekFrom::Start(start)).unwrap();
        file.into_bytes()
    };
    assert_eq!(rest_from(LEN - 3).unwrap(), [1; 3][..]);
    assert_eq!(rest_from(LEN + 3).unwrap(), "");
    assert_eq!(rest_from(3).unwrap_err().kind(), ErrorKind::TooLarge);
}
