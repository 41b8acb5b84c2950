//! Office files, which are zip files or OLE containers.

use super::Detected;

/// The extensions of each kind, the usual one first.
pub const OPEN_XML: [&[&str]; 3] = [
    &["docx", "docm", "dotx", "dotm"],
    &["xlsx", "xlsm", "xlsb", "xltx", "xltm"],
    &["pptx", "pptm", "ppsx", "potx"],
];
pub const OPEN_DOCUMENT: [&[&str]; 3] = [&["odt", "ott"], &["ods", "ots"], &["odp", "otp"]];

/// The folder that identifies each kind in [`OPEN_XML`].
const OFFICE_FOLDERS: [&str; 3] = ["word/", "xl/", "ppt/"];

pub fn recognise(head: &[u8], named: &str) -> Option<Detected> {
    if !head.starts_with(b"\xD0\xCF\x11\xE0\xA1\xB1\x1A\xE1") {
        return detect_in_zip(head, named).map(Detected::by_extension);
    }
    // An Open XML file that has a password is wrapped in this older format.
    Some(match OPEN_XML.iter().find(|kind| kind.contains(&named)) {
        Some(kind) => Detected::by_extension(kind[0]),
        None => Detected::new("ole", "application/x-ole-storage"),
    })
}

/// Programs write the entries of these zip files in any order, so the entry that identifies the
/// format may lie beyond `head`. The name then decides, if the entries so far belong to some Office
/// file.
fn detect_in_zip(head: &[u8], named: &str) -> Option<&'static str> {
    const ENTRY: &[u8] = b"PK\x03\x04";
    const NAME_OFFSET: usize = 30;
    // A zip may hold an Office file, unpacked, whose entries would pass for its own.
    if !head.starts_with(ENTRY) || named == "zip" {
        return None;
    }
    let has = |start: &str| {
        let mut entries = head.windows(NAME_OFFSET + start.len());
        entries.any(|entry| entry.starts_with(ENTRY) && entry.ends_with(start.as_bytes()))
    };
    let by_name = |kinds: &[&[&'static str]]| Some(kinds.iter().find(|k| k.contains(&named))?[0]);
    if let Some(kind) = OFFICE_FOLDERS.into_iter().position(has) {
        Some(OPEN_XML[kind][0])
    } else if ["[Content_Types].xml", "_rels/", "docProps/", "customXml/"].into_iter().any(has) {
        by_name(&OPEN_XML)
    } else if !has("mimetype") && (has("content.xml") || has("META-INF/manifest.xml")) {
        by_name(&OPEN_DOCUMENT)
    } else {
        None
    }
}
