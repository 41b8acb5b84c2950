//! The writing half of the check.

use std::sync::Barrier;

use super::{Report, changes, reading};
use crate::error::ErrorKind::{
    AlreadyExists, DirectoryNotEmpty, InvalidInput, InvalidPath, IsADirectory, NotADirectory,
    NotFound, ReadOnly, Unsupported,
};
use crate::error::{Result, found, supported};
use crate::metadata::Attributes;
use crate::provider::WriteOptions;
use crate::temporary::{random, temporary_name};
use crate::vfs::{CopyOptions, Vfs, Walk};

/// A rule gets an empty folder of its own. It stops at the first call that fails unexpectedly.
type Rule = fn(&Vfs, &mut Report) -> Result<()>;

const RULES: &[Rule] = &[
    files_read_back,
    a_write_replaces,
    a_write_if_absent_keeps,
    one_of_many_racers_wins,
    a_writer_shows_nothing_until_committed,
    a_dropped_writer_leaves_nothing,
    files_and_folders_keep_apart,
    folders_are_made,
    removals_take_only_what_is_named,
    attributes_are_kept,
    copies_and_moves_lose_nothing,
    changes::writes_are_reported,
];

pub(super) fn check(fs: &Vfs, report: &mut Report) {
    let folder = format!("conformance-{:x}", random());
    if !fs.is_writable() {
        report.fails("write", &folder, fs.write(&folder, ""), ReadOnly);
        report.fails("create_dir", &folder, fs.create_dir(&folder), ReadOnly);
        return report.fails("remove", &folder, fs.remove(&folder), ReadOnly);
    }
    for invalid in ["../outside", "nul\0", &temporary_name()] {
        report.fails("write", invalid, fs.write(invalid, ""), InvalidPath);
    }
    let asked = format!("{folder}/first.txt");
    let Some(written) = report.succeeds(fs.write(&asked, "first")) else { return };
    if **written.path() != asked {
        let outcome = picked_keys_work(fs, written.path(), report);
        report.succeeds(outcome);
        return;
    }
    for (index, rule) in RULES.iter().enumerate() {
        let outcome = fs.scope(&format!("{folder}/{index}")).and_then(|own| rule(&own, report));
        report.succeeds(outcome);
    }
    report.succeeds(supported(fs.remove_all(&folder)));
}

impl Report {
    fn holds(&mut self, fs: &Vfs, path: &str, expected: Option<&[u8]>, when: &str) -> Result<()> {
        let content = found(fs.read(path))?;
        self.require(content.as_deref() == expected, || match (content, expected) {
            (None, _) => format!("{when}, {path:?} is missing"),
            (_, None) => format!("{when}, {path:?} should not exist"),
            _ => format!("{when}, {path:?} has the wrong content"),
        });
        Ok(())
    }

    fn lists(&mut self, fs: &Vfs, expected: &[&str], when: &str) -> Result<()> {
        if let Some(entries) = supported(found(fs.walk("", Walk::All)))? {
            let listed: Vec<_> = entries.into_iter().flatten().map(|e| e.path().clone()).collect();
            self.require(listed == expected, || {
                format!("{when}, the listing should be {expected:?}, but is {listed:?}")
            });
        }
        Ok(())
    }

    /// As [`Report::fails`], for a call that a provider need not support.
    fn refuses<T>(
        &mut self,
        call: &str,
        path: &str,
        result: Result<T>,
        kind: crate::error::ErrorKind,
    ) {
        if let Some(result) = supported(result).transpose() {
            self.fails(call, path, result, kind);
        }
    }
}

/// Bytes that reveal a chunk that is lost, repeated or out of place.
fn pattern(len: usize) -> Vec<u8> {
    (0..len).map(|index| (index % 251) as u8).collect()
}

fn picked_keys_work(fs: &Vfs, first: &str, report: &mut Report) -> Result<()> {
    let content = pattern(200_000);
    let mut writer = fs.writer("second.bin")?;
    content.chunks(70_000).try_for_each(|chunk| writer.push(chunk.to_vec()))?;
    let second = writer.commit()?;
    for (key, content) in [(first, &b"first"[..]), (second.path(), &content)] {
        report.holds(fs, key, Some(content), "at the key that a write returned")?;
        fs.remove(key)?;
        report.holds(fs, key, None, "after remove")?;
    }
    Ok(())
}

fn files_read_back(fs: &Vfs, report: &mut Report) -> Result<()> {
    let files: &[(&str, &[u8])] = &[
        ("empty", b""),
        ("a/b/deep.txt", b"below two folders that did not exist"),
        ("a/50% + #1 (b) & 'c'.bin", &[0, 255, 128, 10, 13]),
        ("caf\u{e9}.txt", b"accents"),
    ];
    for (path, content) in files {
        let written = fs.write(&format!("/{path}"), content)?;
        report.require(written.path() == path, || format!("{path:?} is written as {written:?}"));
        report.holds(fs, path, Some(content), "after a write")?;
    }
    if supported(fs.read_dir(""))?.is_some() {
        reading::check(fs, files, report);
    }
    Ok(())
}

fn a_write_replaces(fs: &Vfs, report: &mut Report) -> Result<()> {
    fs.write("\u{e9}", "the first and longest")?;
    let before = fs.metadata("\u{e9}")?;
    fs.write("e\u{301}", "short")?;
    let after = fs.metadata("\u{e9}")?;
    report.holds(fs, "\u{e9}", Some(b"short"), "after a second write")?;
    report.require(after.len() == 5, || format!("a replaced file is described as {after:?}"));
    report.require(after.etag().is_none() || after.etag() != before.etag(), || {
        "a replaced file keeps its ETag".to_owned()
    });
    report.lists(fs, &["\u{e9}"], "after writes to both spellings of an accent")
}

fn a_write_if_absent_keeps(fs: &Vfs, report: &mut Report) -> Result<()> {
    let if_absent = WriteOptions::new().if_absent();
    if supported(fs.write_with("a", "first", &if_absent))?.is_none() {
        return Ok(());
    }
    report.fails("write if absent", "a", fs.write_with("a", "second", &if_absent), AlreadyExists);
    report.holds(fs, "a", Some(b"first"), "after a refused write")?;

    let mut overtaken = fs.writer_with("b", &if_absent)?;
    overtaken.push("slow")?;
    fs.write("b", "quick")?;
    report.fails("an overtaken write if absent", "b", overtaken.commit(), AlreadyExists);
    report.holds(fs, "b", Some(b"quick"), "after a refused commit")?;
    report.lists(fs, &["a", "b"], "after refused writes")
}

fn one_of_many_racers_wins(fs: &Vfs, report: &mut Report) -> Result<()> {
    const RACERS: u8 = 4;
    let start = &Barrier::new(RACERS.into());
    let outcomes: Vec<_> = std::thread::scope(|scope| {
        let race = |racer| {
            scope.spawn(move || {
                start.wait();
                fs.write_with("prize", [racer], &WriteOptions::new().if_absent()).map(|_| racer)
            })
        };
        let racers: Vec<_> = (0..RACERS).map(race).collect();
        racers.into_iter().flat_map(|racer| racer.join()).collect()
    });
    let mut winners = Vec::new();
    for outcome in outcomes {
        match outcome {
            Err(error) if error.kind() == Unsupported => return Ok(()),
            Err(error) if error.kind() == AlreadyExists => {}
            outcome => winners.push(outcome?),
        }
    }
    report.require(winners.len() == 1, || format!("{} writes if absent won a race", winners.len()));
    report.holds(fs, "prize", Some(&winners), "after a race")
}

fn a_writer_shows_nothing_until_committed(fs: &Vfs, report: &mut Report) -> Result<()> {
    let content = pattern(300_000);
    fs.write("old", "old")?;
    let mut writers = [fs.writer("old")?, fs.writer("new")?];
    for chunk in [&content[..1], &[], &content[1..200_000], &content[200_000..]] {
        writers.iter_mut().try_for_each(|writer| writer.push(chunk.to_vec()))?;
    }
    report.holds(fs, "old", Some(b"old"), "before a commit")?;
    report.holds(fs, "new", None, "before a commit")?;
    report.lists(fs, &["old"], "before a commit")?;
    for writer in writers {
        report.holds(fs, writer.commit()?.path(), Some(&content), "after a commit")?;
    }
    Ok(())
}

fn a_dropped_writer_leaves_nothing(fs: &Vfs, report: &mut Report) -> Result<()> {
    fs.write("old", "old")?;
    for path in ["old", "new", "folder/new"] {
        fs.writer(path)?.push(pattern(100_000))?;
    }
    report.holds(fs, "old", Some(b"old"), "after a dropped writer")?;
    report.holds(fs, "new", None, "after a dropped writer")?;
    report.lists(fs, &["old"], "after a dropped writer")
}

fn files_and_folders_keep_apart(fs: &Vfs, report: &mut Report) -> Result<()> {
    fs.write("folder/file", "kept")?;
    report.fails("write", "folder", fs.write("folder", ""), IsADirectory);
    report.fails("write", "folder/file/a/b", fs.write("folder/file/a/b", ""), NotADirectory);
    report.refuses("create_dir", "folder/file", fs.create_dir("folder/file"), NotADirectory);
    report.holds(fs, "folder/file", Some(b"kept"), "after refused writes")
}

fn folders_are_made(fs: &Vfs, report: &mut Report) -> Result<()> {
    if supported(fs.create_dir("a/b"))?.is_none() {
        return Ok(());
    }
    fs.create_dir("a/b")?;
    report.require(fs.metadata("a/b")?.is_dir(), || "a new folder is a file".to_owned());
    report.lists(fs, &["a", "a/b"], "after create_dir")?;
    fs.remove("a/b")?;
    report.require(!fs.exists("a/b")?, || "an empty folder outlasts remove".to_owned());
    Ok(())
}

fn removals_take_only_what_is_named(fs: &Vfs, report: &mut Report) -> Result<()> {
    for path in ["a/one", "a/b/two", "a.txt", "ab/kept", "lone"] {
        fs.write(path, path)?;
    }
    fs.remove("a.txt")?;
    report.holds(fs, "a.txt", None, "after remove")?;
    report.fails("remove", "a.txt", fs.remove("a.txt"), NotFound);
    report.refuses("remove_all", "a.txt", fs.remove_all("a.txt"), NotFound);
    report.refuses("remove", "a", fs.remove("a"), DirectoryNotEmpty);
    report.holds(fs, "a/one", Some(b"a/one"), "after a refused remove")?;
    if supported(fs.remove_all("a"))?.is_some() {
        fs.remove_all("lone")?;
        report.holds(fs, "a/b/two", None, "after remove_all")?;
        report.lists(fs, &["ab", "ab/kept"], "after remove_all")?;
    }
    Ok(())
}

fn attributes_are_kept(fs: &Vfs, report: &mut Report) -> Result<()> {
    if !fs.info().keeps_attributes() {
        return Ok(());
    }
    let mut check = |set: &Attributes, when: &str| {
        let kept = fs.metadata("a")?.attributes().clone();
        let agree = kept.content_type() == set.content_type() && kept.custom() == set.custom();
        report.require(agree, || format!("{when}, attributes should be {set:?}, but are {kept:?}"));
        report.holds(fs, "a", Some(b"content"), when)
    };
    let first = Attributes::new().with_content_type("image/png").with_custom("owner", "one");
    fs.write_with("a", "content", &WriteOptions::new().with_attributes(first.clone()))?;
    check(&first, "after a write")?;
    let second = Attributes::new().with_content_type("image/gif").with_custom("state", "two");
    match supported(fs.set_attributes("a", second.clone()))? {
        Some(()) => check(&second, "after set_attributes"),
        None => Ok(()),
    }
}

fn copies_and_moves_lose_nothing(fs: &Vfs, report: &mut Report) -> Result<()> {
    let overwrite = CopyOptions::new().overwrite();
    fs.write("a", "content")?;
    fs.write("taken", "old")?;
    fs.copy_to("a", fs, "new/copy")?;
    report.holds(fs, "new/copy", Some(b"content"), "after a copy")?;
    fs.move_to("new/copy", fs, "newer/moved")?;
    report.holds(fs, "new/copy", None, "after a move")?;
    fs.move_to_with("newer/moved", fs, "taken", &overwrite)?;
    report.holds(fs, "taken", Some(b"content"), "after a move that overwrites")?;
    report.fails(
        "a move onto itself",
        "a",
        fs.move_to_with("a", fs, "a", &overwrite),
        InvalidInput,
    );
    report.holds(fs, "a", Some(b"content"), "after a move onto itself")
}
