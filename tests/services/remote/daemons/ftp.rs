use storage_tests::servers::{Ftp, Vsftpd};
use storage_vfs::ErrorKind::{AlreadyExists, InvalidPath, Other, PermissionDenied, Unsupported};
use storage_vfs::Memory;

use super::*;
use crate::expectations::assert_fails;
use crate::remote::checks::large_file_round_trips;
use crate::remote::child;
use crate::remote::shares::files_work;

#[test]
fn ftp_works_on_vsftpd() {
    let Some(ftp) = Vsftpd::start() else { return };
    files_work(&ftp.server, |folder| ftp.url(folder));
}

#[test]
fn tls_works_on_vsftpd() {
    if let Some(url) = child::argument() {
        // With no retries, so that no new login makes up for a TLS session that was not resumed.
        let fs = open(&format!("{url}retries=0"));
        large_file_round_trips(&fs, &WriteOptions::new());
        for content in ["a", "b", "c", ""] {
            fs.write("new/.empty", content).unwrap();
        }
        return assert_eq!(names(&fs, "new"), [".empty"]);
    }
    let Some(ftp) = Vsftpd::start() else { return };
    let certificate = ftp.server.file("tls.crt");
    child::run(&ftp.url("").replace("ftp:", "ftps:"), &[("SSL_CERT_FILE", certificate.as_ref())]);
}

#[test]
fn dot_files_and_names_like_patterns_are_seen() {
    let Some(ftp) = Vsftpd::start() else { return };
    let fs = open(&ftp.url(""));
    for folder in ["app", ".git", "-l", "a*", "{a,b}"] {
        let path = format!("{folder}/.env");
        fs.write(&path, "kept").unwrap();
        let second = fs.write_with(&path, "lost", &WriteOptions::new().if_absent());
        assert_fails(second, AlreadyExists, ".env");
        assert_eq!(
            (fs.read(&path).unwrap(), names(&fs, folder)),
            ("kept".into(), vec![".env".into()])
        );
        fs.remove_all(folder).unwrap();
    }
    assert_eq!(names_on_disk(&ftp.server.data()), [""; 0]);
}

#[test]
fn a_folder_that_may_not_be_read_is_not_taken_for_empty() {
    let Some(ftp) = Vsftpd::start() else { return };
    let (fs, folder) = (open(&ftp.url("")), ftp.server.data().join("drop-box"));
    fs.write("drop-box/a", "kept").unwrap();
    set_mode(&folder, 0o300);
    let copied = fs.copy_to("drop-box", &Memory::new().into(), "");
    let second = fs.write_with("drop-box/a", "lost", &WriteOptions::new().if_absent());
    set_mode(&folder.join("a"), 0o600);
    let replaced = fs.write("drop-box/a", "private");
    set_mode(&folder, 0o700);
    replaced.unwrap();
    assert_eq!(folder.join("a").metadata().unwrap().mode() & 0o777, 0o600);
    assert_fails(copied, PermissionDenied, "refused to list");
    assert_fails(second, AlreadyExists, "drop-box/a");
}

#[test]
fn modes_and_links_are_kept_with_chmod_and_without() {
    let (Some(with), Some(without)) = (Ftp::start(), Vsftpd::start()) else { return };
    for (server, url) in [(&with.server, with.url("")), (&without.server, without.url(""))] {
        modes_are_kept(server, &url);
        removing_a_link_spares_its_folder(server, &url);
        assert_eq!(moving_a_link_loses_nothing(server, &url), Err(Unsupported));
    }

    // With `CHMOD`, the file is replaced and not rewritten, so a reader sees no part of the new
    // one.
    let mut reader = fs::File::open(with.server.data().join("modes/a")).unwrap();
    open(&with.url("")).write("modes/a", "newer").unwrap();
    assert_eq!(std::io::read_to_string(&mut reader).unwrap(), "private");
}

#[test]
fn a_copy_on_the_server_has_the_originals_mode_or_exposes_nothing() {
    let (Some(with), Some(without)) = (Ftp::start(), Vsftpd::start()) else { return };
    for (mode, without_chmod) in [(0o600, Err(PermissionDenied)), (0o755, Ok(0o644))] {
        assert_eq!(mode_after_a_copy_and_a_move(&with.server, &with.url(""), mode), Ok(mode));
        let outcome = mode_after_a_copy_and_a_move(&without.server, &without.url(""), mode);
        assert_eq!(outcome, without_chmod);
    }
}

#[test]
fn files_are_replaced_where_a_rename_does_not_overwrite() {
    let Some(ftp) = Ftp::start_as_on_windows() else { return };
    files_are_replaced(&ftp.server, &ftp.url(""));
}

#[test]
fn a_name_that_starts_with_a_space_is_not_taken_for_another() {
    let Some(ftp) = Vsftpd::start() else { return };
    let fs = open(&ftp.url(""));
    fs.write("d/a", "the whole file").unwrap();
    fs::write(ftp.server.data().join("d/ a"), "1").unwrap();
    assert_eq!(fs.read("d/a").unwrap(), "the whole file");
    assert_fails(fs.copy_to("d", &Memory::new().into(), ""), InvalidPath, "\"d/ a\"");
    fs.remove_all("d").unwrap();
    assert_eq!(names_on_disk(&ftp.server.data()), [""; 0]);
}

#[test]
fn a_refused_connection_has_the_systems_code() {
    let port = storage_tests::servers::free_port();
    let at = format!("127.0.0.1:{port}");
    let mut urls = vec![format!("ftp://{at}?"), format!("webdav://{at}?")];
    if cfg!(feature = "own-clients") {
        urls.push(format!("single:a?url=http://{at}"));
        urls.push(format!("cloudinary://key:secret@demo?endpoint=http://{at}"));
        urls.push(format!("fastdfs://{at}?"));
    }
    for url in urls {
        let error = Vfs::from_url(&format!("{url}&retries=0")).unwrap().read("a").unwrap_err();
        let cause = std::io::Error::from_raw_os_error(error.raw_os_error().expect(&url));
        assert_eq!(cause.kind(), std::io::ErrorKind::ConnectionRefused);
    }
}

#[test]
fn a_few_connections_serve_every_thread_and_file() {
    let Some(ftp) = Vsftpd::start() else { return };
    many_files_are_read_at_once(&ftp.server, &ftp.url(""), 8);
}

#[test]
fn a_download_that_gave_its_connection_up_is_not_spliced() {
    let Some(ftp) = Vsftpd::start() else { return };
    let fs = open(&ftp.url(""));
    fs.write("a", noise(2_000_000)).unwrap();
    let begin = |_| {
        let mut file = fs.open("a").unwrap();
        file.read_exact(&mut vec![0; 600_000]).unwrap();
        file.read_exact(&mut [0]).unwrap();
        file
    };
    let mut files: Vec<_> = (0..9).map(begin).collect();
    fs.write("a", noise(3_000_000)).unwrap();
    assert_fails(files.remove(0).into_bytes(), Other, "changed");
}
