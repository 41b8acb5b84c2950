//! The reading half of the check.

use std::collections::BTreeSet;
use std::io::{Read, Seek, SeekFrom};

use storage_rules::unicode::{nfc, nfd};

use super::Report;
use crate::error::ErrorKind::{InvalidPath, IsADirectory, NotADirectory, NotFound};
use crate::error::{ErrorKind, Result};
use crate::file::File;
use crate::metadata::Metadata;
use crate::vfs::{Entry, Vfs, Walk};

pub(super) fn check(fs: &Vfs, files: &[(&str, &[u8])], report: &mut Report) {
    let mut entries = Vec::new();
    if !is_unsupported(&fs.read_dir("")) {
        entries.extend(report.succeeds(fs.walk("", Walk::All)).into_iter().flatten());
        check_tree(&entries, files, report);
    }
    for entry in &entries {
        check_entry(fs, entry, report);
    }
    for root in ["", ".", "/"] {
        check_folder(fs, root, report);
    }
    for &(path, content) in files {
        check_file(fs, path, content, report);
        let other_case = path.to_ascii_uppercase();
        let known = entries.iter().map(|entry| &**entry.path()).chain(files.iter().map(|it| it.0));
        if !known.map(nfc).any(|known| known == nfc(&other_case)) {
            check_missing(fs, &other_case, report);
        }
    }
    for missing in ["no-such-name", "no-such-name/below", &"long".repeat(2000)] {
        check_missing(fs, missing, report);
    }
    for invalid in ["..", "../outside", r"a\..\..\outside", "nul\0"] {
        report.fails("read", invalid, fs.read(invalid), InvalidPath);
    }
}

fn check_tree(entries: &[Entry], files: &[(&str, &[u8])], report: &mut Report) {
    let expected: BTreeSet<_> = files.iter().map(|(path, _)| nfc(path)).collect();
    let mut listed = BTreeSet::new();
    for entry in entries {
        let path = nfc(entry.path());
        report.require(entry.is_dir() != expected.contains(&path), || {
            format!("{path:?} is listed as an unexpected {}", kind(entry.is_dir()))
        });
        report.require(listed.insert(path), || format!("{:?} is listed twice", entry.path()));
    }
    for path in &expected {
        report.require(listed.contains(path), || format!("{path:?} is missing from the listings"));
    }
}

fn kind(is_dir: bool) -> &'static str {
    if is_dir { "folder" } else { "file" }
}

fn check_entry(fs: &Vfs, entry: &Entry, report: &mut Report) {
    let path = entry.path();
    if let (Some(listed), Some(asked)) =
        (report.succeeds(entry.metadata()), report.succeeds(fs.metadata(path)))
    {
        report.require(entry.is_dir() == asked.is_dir() && agree(&listed, &asked), || {
            format!("{path:?} is listed as {listed:?}, but its metadata is {asked:?}")
        });
    }
    if entry.is_dir() {
        check_folder(fs, path, report);
    }
}

/// A listing may know less than a lookup, and services round times differently in the two.
fn agree(a: &Metadata, b: &Metadata) -> bool {
    let times_agree = (a.modified().zip(b.modified()))
        .is_none_or(|(a, b)| a.max(b).duration_since(a.min(b)).unwrap_or_default().as_secs() < 2);
    let hashes_agree = a.hash().zip(b.hash()).is_none_or(|(a, b)| a == b);
    a.is_dir() == b.is_dir() && a.len() == b.len() && (a.is_dir() || times_agree && hashes_agree)
}

fn check_folder(fs: &Vfs, path: &str, report: &mut Report) {
    if let Some(metadata) = report.succeeds(fs.metadata(path)) {
        report.require(metadata.is_dir(), || format!("the folder {path:?} is described as a file"));
    }
    report.fails("open", path, fs.open(path), IsADirectory);
}

fn check_missing(fs: &Vfs, path: &str, report: &mut Report) {
    report.fails("open", path, fs.open(path), NotFound);
    report.fails("metadata", path, fs.metadata(path), NotFound);
    check_no_listing(fs, path, NotFound, report);
}

/// A provider that cannot list must say so of every path.
fn check_no_listing(fs: &Vfs, path: &str, kind: ErrorKind, report: &mut Report) {
    let listing = fs.read_dir(path);
    if !(is_unsupported(&listing) && is_unsupported(&fs.read_dir(""))) {
        report.fails("read_dir", path, listing, kind);
    }
}

fn is_unsupported<T>(result: &Result<T>) -> bool {
    result.as_ref().is_err_and(|error| error.kind() == ErrorKind::Unsupported)
}

fn check_file(fs: &Vfs, path: &str, content: &[u8], report: &mut Report) {
    let spellings = BTreeSet::from([
        path.to_owned(),
        format!("/./{}/", path.replace('/', "//")),
        format!("elsewhere/../{}", path.replace('/', "\\")),
        nfc(path).into_owned(),
        nfd(path),
    ]);
    for spelling in &spellings {
        if let Some(read) = report.succeeds(fs.read(spelling)) {
            report.require(read == content, || format!("{spelling:?} has the wrong content"));
        }
    }
    if let (Some(metadata), Some(mut file)) =
        (report.succeeds(fs.metadata(path)), report.succeeds(fs.open(path)))
    {
        let len = content.len();
        report.require(metadata.is_file() && metadata.len() == len as u64, || {
            format!("{path:?} is a file of {len} bytes, but its metadata is {metadata:?}")
        });
        report.require(agree(&metadata, file.metadata()), || {
            format!("{path:?} is {metadata:?}, but opens as {:?}", file.metadata())
        });
        check_seeks(&mut file, path, content, report);
    }
    check_no_listing(fs, path, NotADirectory, report);
    check_missing(fs, &format!("{path}/below"), report);
}

fn check_seeks(file: &mut File, path: &str, content: &[u8], report: &mut Report) {
    const PROBE: usize = 16;
    let (len, half) = (content.len(), content.len() / 2);
    let first_probe = len.min(PROBE);
    for (seek, position) in [
        (SeekFrom::Start(half as u64), half),
        (SeekFrom::Start(0), 0),
        (SeekFrom::Current(-(first_probe as i64 / 2)), first_probe - first_probe / 2),
        (SeekFrom::End(-(half as i64)), len - half),
        (SeekFrom::End(0), len),
        (SeekFrom::End(5), len + 5),
    ] {
        let mut probe = || -> Result<_> {
            let (reached, mut read) = (file.seek(seek)?, Vec::new());
            file.take(PROBE as u64).read_to_end(&mut read)?;
            Ok((reached, read))
        };
        let expected = &content[position.min(len)..(position + PROBE).min(len)];
        if let Some((reached, read)) = report.succeeds(probe()) {
            report.require(reached == position as u64 && read == expected, || {
                format!("in {path:?}, {seek:?} should reach and read from {position}")
            });
        }
    }
    let before_start = file.seek(SeekFrom::End(-(len as i64) - 1));
    report.require(before_start.is_err(), || format!("{path:?} allows a seek before its start"));
}
