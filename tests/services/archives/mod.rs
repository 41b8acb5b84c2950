//! Archives and images that the real tools make as the tests run.

mod compression;
mod damage;
mod limits;
mod names;
mod reading;
mod sevenz;
mod warnings;
mod zip_writing;

use std::fs;

use storage_vfs::{Archive, ArchiveBuilder, Error, ErrorKind, Vfs, Walk, conformance};

use crate::expectations::{assert_fails, noise};
use crate::test_dir::TestDir;

const TOOLS: &str = "zip unzip tar bsdtar xz bzip2 zstd 7zz mkntfs wimapply python3";

/// Turns the folder `in` into the NTFS image `out`, which is in the folder above.
const MAKE_IMAGE: &str =
    "truncate -s 8M ../out; mkntfs -FQq ../out; wimcapture . ../wim; wimapply ../wim ../out";

/// Each scheme, with a command that packs the working folder into `../out`.
const EACH_FORMAT: [(&str, &str); 5] = [
    ("zip", "zip -qry ../out. ."),
    ("tar", "tar cf ../out ."),
    ("tar", "tar czf ../out ."),
    ("sevenz", "7zz a -snl -t7z ../out. ."),
    ("ntfs", MAKE_IMAGE),
];

const MORE_COMPRESSED: [(&str, &str); 4] = [
    ("tar", "tar cJf ../out ."),
    ("tar", "tar cjf ../out ."),
    ("tar", "tar cf ../out --zstd ."),
    ("zip", "7zz a -tzip -mm=XZ ../out. ."),
];

impl TestDir {
    fn new(files: &[(&str, &[u8])]) -> Option<Self> {
        Self::with_tools(TOOLS, files)
    }

    /// Packs entries under names that no folder can hold, with Python's `zipfile` or `tarfile`.
    fn pack_entries(&self, scheme: &str, entries: &[(&str, &str)]) -> Vec<u8> {
        let add = match scheme {
            "zip" => "with zipfile.ZipFile('../out', 'w') as z:\n for n, c in E: z.writestr(n, c)",
            _ => concat!(
                "with tarfile.open('../out', 'w') as t:\n for n, c in E:\n",
                "  i = tarfile.TarInfo(n); i.size = len(c); t.addfile(i, io.BytesIO(c.encode()))"
            ),
        };
        self.output_of(&format!(
            "python3 - <<'.'\nimport io, tarfile, zipfile\nE = {entries:?}\n{add}\n."
        ))
    }

    /// Packs the file `a` into a zip with zstd, which no tool in Debian does.
    fn pack_zstd_zip(&self, flags: &str) -> Vec<u8> {
        self.output_of(&format!(
            "zstd -c {flags} < a > ../a.zst; python3 - <<'.'
import struct, zlib
plain, packed = open('a', 'rb').read(), open('../a.zst', 'rb').read()
both = struct.pack('<5H3I2H', 63, 0, 93, 0, 33, zlib.crc32(plain), len(packed), len(plain), 1, 0)
file = b'PK\\3\\4' + both + b'a' + packed
record = b'PK\\1\\2?\\0' + both + bytes(14) + b'a'
end = b'PK\\5\\6' + struct.pack('<4H2IH', 0, 0, 1, 1, len(record), len(file), 0)
open('../out', 'wb').write(file + record + end)
.
7zz t ../out"
        ))
    }

    fn open(&self, scheme: &str, settings: &str) -> Result<Vfs, Error> {
        Vfs::from_url(&format!("{scheme}:{}?{settings}", self.path("out").display()))
    }
}

fn builder(scheme: &str) -> ArchiveBuilder {
    match scheme {
        "zip" => Archive::zip(),
        "tar" => Archive::tar(),
        "sevenz" => Archive::sevenz(),
        _ => Archive::ntfs(),
    }
}

fn read_all(fs: &Vfs) -> Result<Vec<(String, Vec<u8>)>, Error> {
    let files = fs.walk("", Walk::All)?.filter(|entry| entry.is_file());
    files.map(|file| Ok((file.path().to_string(), fs.read(file.path())?.into()))).collect()
}

#[track_caller]
fn assert_holds(fs: Result<Vfs, Error>, files: &[(&str, &[u8])], how: &str) {
    let fs = fs.unwrap_or_else(|error| panic!("{how}: {error}"));
    conformance::check(fs, files).unwrap_or_else(|report| panic!("{how}: {report}"));
}
