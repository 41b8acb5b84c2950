use storage_vfs::store::{RefusalKind, Upload};

use super::{PNG, container, paths, refusal};

const DOCX: &str = "application/vnd.openxmlformats-officedocument.wordprocessingml.document";
const XLSX: &str = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet";
const OLE: &[u8] = b"\xD0\xCF\x11\xE0\xA1\xB1\x1A\xE1\0\0\0\0";
const JPEG: &[u8] = b"\xFF\xD8\xFF\xE0\0\x10JFIF\0";
const NOISE: &[u8] = b"\x07\x01\x93\x02\x55\x03";

/// The start of a zip file: a local header and some data for each name.
fn zip(names: &[&str]) -> Vec<u8> {
    let entry = |name: &&str| [b"PK\x03\x04", &[0; 26][..], name.as_bytes(), &[1; 300]].concat();
    names.iter().flat_map(entry).collect()
}

fn utf16(text: &str) -> Vec<u8> {
    text.encode_utf16().flat_map(u16::to_le_bytes).collect()
}

#[tokio::test]
async fn accepted_file_gets_the_type_and_extension_of_its_content() {
    let late_word = zip(&["[Content_Types].xml", "_rels/.rels"]);
    let cases: &[(&str, &str, &[u8], &str, &str)] = &[
        ("image/png", "a.PNG", PNG, "image/png", "png"),
        ("image/*", "a.html", PNG, "image/png", "png"),
        ("image/*", "no extension", PNG, "image/png", "png"),
        (".jpg", "a.jpeg", JPEG, "image/jpeg", "jpeg"),
        ("image/jpg", "a.png", JPEG, "image/jpeg", "jpg"),
        ("image/*", "a.svg", b"<?xml version='1.0'?>\n<!-- a -->\n<svg/>", "image/svg+xml", "svg"),
        ("application/pdf", "a", b"\n%PDF-1.4", "application/pdf", "pdf"),
        ("text/plain", "README", b"Read me", "text/plain", "txt"),
        ("text/plain", "a.php", b"<?php", "text/plain", "txt"),
        ("text/plain", "a.txt", b"It starts with %PDF", "text/plain", "txt"),
        (".txt", "empty.txt", b"", "text/plain", "txt"),
        ("text/csv", "cars.csv", b"BMW,Audi\r\n1,2\r\n", "text/csv", "csv"),
        ("text/csv", "a.CSV", b"MZ;Citro\xEBn\n", "text/csv", "csv"),
        (".csv", "a.csv", b"\xEF\xBB\xBFa,b", "text/csv", "csv"),
        (".csv", "a.csv", &utf16("\u{FEFF}名前\tb\r\n"), "text/csv", "csv"),
        (".csv", "a.csv", &utf16("a,b\r\n"), "text/csv", "csv"),
        (".csv", "a.csv", b"gtin,lot\n01095011\x1D10AB,7\x1E\n", "text/csv", "csv"),
        (".csv", "a.csv", &[&b"pasted \x08"[..], &b"a,b\n".repeat(20)].concat(), "text/csv", "csv"),
        (".obj", "cube.obj", b"v 0 0 1\n", "text/plain", "obj"),
        (".md", "a.md", b"<!-- a --><p align=center>", "text/markdown", "md"),
        ("application/json", "a.json", b"{}", "application/json", "json"),
        ("application/xml", "a.xml", b"<?xml version='1.0'?><a/>", "text/xml", "xml"),
        (DOCX, "a.docx", &zip(&["_rels/.rels", "word/document.xml"]), DOCX, "docx"),
        (".docx", "a.docx", &late_word, DOCX, "docx"),
        (".xlsx", "export", &zip(&["xl/workbook.xml"]), XLSX, "xlsx"),
        (".docx", "locked.docx", OLE, DOCX, "docx"),
        (".zip", "a.zip", &zip(&["a.docx", "word/document.xml"]), "application/zip", "zip"),
        (".xls", "a.xls", OLE, "application/vnd.ms-excel", "xls"),
        ("application/msword", "a.doc", OLE, "application/msword", "doc"),
        (".sketch", "a.sketch", &zip(&["document.json"]), "application/zip", "sketch"),
        (".xyz9", "a.xyz9", NOISE, "application/octet-stream", "xyz9"),
    ];
    for &(accept, name, content, content_type, extension) in cases {
        let (docs, _) = container(|c| c.accept([accept]).key("a.{ext}"));
        let saved = docs.save(Upload::new(name, content.to_vec())).await;
        let saved = saved.unwrap_or_else(|error| panic!("{name} as {accept}: {error}"));
        assert_eq!((saved.content_type(), &saved.key()[2..]), (content_type, extension), "{name}");
    }
}

#[tokio::test]
async fn accept_list_that_uses_a_former_name_takes_what_it_took() {
    let mp4 =
        |brand: &str| [b"\0\0\0\x10ftyp", brand.as_bytes(), b"\0\0\0\0\0\0\0\x08free"].concat();
    let matroska = b"\x1A\x45\xDF\xA3\x8B\x42\x82\x88matroska\x18\x53\x80\x67\x01\0";
    let (packet, gzip) = ([&[0x47][..], &[1; 187]].concat(), b"\x1F\x8B\x08\0\0\0");
    let cases: &[(&str, &str, &[u8], &str)] = &[
        ("audio/m4a", "m4a", &mp4("M4A "), "m4a"),
        ("audio/m4b", "m4b", &mp4("M4A "), "m4b"),
        ("audio/m4a", "m4r", &mp4("M4A "), "m4r"),
        (".m4a", "m4r", &mp4("M4A "), "m4r"),
        ("video/mp4", "f4v", &mp4("F4V "), "f4v"),
        ("video/*", "weba", b"\x1A\x45\xDF\xA3\x87\x42\x82\x84webm\x18\x53\x80\x67\x01\0", "weba"),
        (".xslt", "xsl", b"<a/>", "xsl"),
        ("video/x-m4v", "m4v", &mp4("M4V "), "m4v"),
        ("video/x-m4v", "", &mp4("M4V "), "m4v"),
        ("video/x-matroska", "mkv", matroska, "mkv"),
        ("video/x-matroska", "", matroska, "mkv"),
        (".mk3d", "mk3d", matroska, "mk3d"),
        ("audio/x-matroska", "mka", matroska, "mka"),
        ("video/vnd.dlna.mpeg-tts", "ts", &packet.repeat(9), "ts"),
        (".cmfv", "cmfv", b"\0\0\0\x0Cstypcmfs\0\0\0\x08moof", "cmfv"),
        ("audio/x-mpegurl", "m3u8", b"#EXTM3U", "m3u8"),
        ("image/x-icon", "ico", b"\0\0\x01\0\x01\0", "ico"),
        ("application/x-rar-compressed", "rar", b"Rar!\x1A\x07\x01\0", "rar"),
        ("application/x-compressed", "tgz", gzip, "tgz"),
        ("application/vnd.ms-pki.stl", "stl", b"solid a", "stl"),
        ("application/x-sql", "sql", b"select 1", "sql"),
        ("text/x-vcard", "vcf", b"BEGIN:VCARD", "vcf"),
        ("text/x-toml", "toml", b"a = 1", "toml"),
        ("text/x-yaml", "yml", b"a: 1", "yml"),
        ("text/*", "toml", b"a = 1", "toml"),
        ("text/*", "yaml", b"a: 1", "yaml"),
        (".xml", "xslt", b"<a/>", "xslt"),
        ("text/plain", "jsonl", b"{}", "txt"),
        ("text/plain", "wgsl", b"fn a() {}", "txt"),
        ("text/*", "ttml", b"<tt/>", "txt"),
    ];
    for &(accept, named, content, extension) in cases {
        let (docs, _) = container(|c| c.accept([accept]).key("a.{ext}"));
        let saved = docs.save(Upload::new(format!("a.{named}"), content.to_vec())).await;
        let saved = saved.unwrap_or_else(|error| panic!("{named} as {accept}: {error}"));
        assert_eq!(&saved.key()[2..], extension, "{accept}");
    }
}

#[tokio::test]
async fn name_and_claimed_type_never_get_a_file_accepted() {
    let cases: &[(&str, &str, &[u8])] = &[
        ("image/png", "a.png", b"<html><script>"),
        ("image/png", "a.png", JPEG),
        ("image/png", "a.png", b""),
        (".png", "a.png", b"just words"),
        (".jpeg", "a.jpeg", NOISE),
        ("image/*", "a.tga", NOISE),
        ("image/*", "a.svg", b"just words"),
        ("image/png", "a.png", b"<svg onload='x'/>"),
        ("application/pdf", "a.pdf", b"MZ\x90\0\x03\0\0\0"),
        ("application/pdf", "a.pdf", b"<html>%PDF-1.4"),
        ("text/plain", "a.txt", b"<!DOCTYPE html><p>"),
        (".csv", "a.csv", PNG),
        (".csv", "a.csv", NOISE),
        (".docx", "a.docx", &zip(&["password/list.txt"])),
        (".docx", "a.docx", &zip(&["xl/workbook.xml"])),
        (".doc", "a.doc", b"just words"),
        ("video/*", "a.mp4", b"MZ\0\0ftypXAVC\0\0\0\0"),
        ("text/x-toml", "a.toml", PNG),
        ("audio/wav", "a.wave", b"<html><script>"),
        ("image/svg+xml", "a.svgz", b"<html><script>"),
    ];
    for &(accept, name, content) in cases {
        let (docs, fs) = container(|c| c.accept([accept]));
        let saved =
            docs.save(Upload::new(name, content.to_vec()).with_content_type("image/png")).await;
        assert!(saved.is_err(), "{name} as {accept}: {saved:?}");
        assert_eq!((refusal(saved).0, paths(&fs)), (RefusalKind::WrongType, vec![]));
    }
}

#[tokio::test]
async fn empty_file_is_refused_as_empty() {
    for (accept, name) in [("image/*", "a.png"), (".pdf", "a.pdf"), ("video/mp4", "blob")] {
        let saved = container(|c| c.accept([accept])).0.save(Upload::new(name, "")).await;
        assert_eq!(refusal(saved), (RefusalKind::WrongType, "The file is empty.".to_owned()));
    }
}

#[tokio::test]
async fn where_any_type_is_accepted_the_extension_stays_and_the_type_is_still_judged() {
    let (docs, _) = container(|c| c.key("{stem}.{ext}"));
    for (name, content, key, content_type) in [
        ("a.PDF", &b"words"[..], "a.pdf", "text/plain"),
        ("b.txt", PNG, "b.txt", "image/png"),
        ("c", PNG, "c.png", "image/png"),
        ("d", NOISE, "d.bin", "application/octet-stream"),
    ] {
        let saved = docs.save(Upload::new(name, content)).await.unwrap();
        assert_eq!((saved.key(), saved.content_type()), (key, content_type));
    }
}
