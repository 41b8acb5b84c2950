//! Servers of a folder: WebDAV, FTP, SFTP and nginx.

use std::fs;
use std::path::Path;

use storage_tests::servers::{Ftp, Nginx, SECRET, Server, Sftp, WebDav};
use storage_vfs::ErrorKind::{PermissionDenied, Unavailable, Unsupported};
use storage_vfs::{Physical, Vfs, WriteOptions, conformance};

use super::checks::*;
use super::child;
use crate::expectations::assert_fails;

fn fill(folder: &Path) {
    fs::create_dir(folder).unwrap();
    (0..MANY).for_each(|index| fs::write(folder.join(name_of(index)), "").unwrap());
}

fn share_works(server: &Server, url: impl Fn(&str) -> String) {
    files_work(server, &url);
    transfers_fail_when_killed(&url(""), || server.kill());
}

/// Leaves `large.bin`.
pub fn files_work(server: &Server, url: impl Fn(&str) -> String) {
    assert!(!open(&url("unmade/below")).exists("a").unwrap());
    assert_eq!(fs::read_dir(server.data()).unwrap().count(), 0, "a read makes no folder");
    conforms(&open(&url("site/below")));
    assert_eq!(fs::read(server.data().join("site/below/css.map")).unwrap(), b"{}");

    fill(&server.data().join("many"));
    lists_many(&open(&url("many")));

    let top = open(&url(""));
    large_file_round_trips(&top, &WriteOptions::new());
    replaced_file_is_not_spliced(&top);
    top.write("large.bin", large()).unwrap();
    let left: Vec<_> = fs::read_dir(server.data()).unwrap().collect();
    assert_eq!(left.len(), 3, "no temporary file is left: {left:?}");
}

#[test]
fn webdav_works_on_wsgidav() {
    let Some(dav) = WebDav::start() else { return };
    let wrong = dav.url("").replace(SECRET, "wrong-secret");
    every_call_fails(&wrong, PermissionDenied, "401 Unauthorized", "wrong-secret");
    share_works(&dav.server, |folder| dav.url(folder));
}

#[test]
fn ftp_works_on_pyftpdlib() {
    let Some(ftp) = Ftp::start() else { return };
    share_works(&ftp.server, |folder| ftp.url(folder));
}

/// Apart from the rest, because the server takes three seconds to refuse each login.
#[test]
fn ftp_names_a_wrong_password() {
    let Some(ftp) = Ftp::start() else { return };
    let error = open(&ftp.url("").replace(SECRET, "wrong-secret")).read("a").unwrap_err();
    assert!(!error.to_string().contains("wrong-secret"), "{error}");
    assert_fails(Err::<(), _>(error), PermissionDenied, "530");
}

#[cfg(unix)]
#[test]
fn sftp_works_on_rclone() {
    if child::argument().is_some() {
        let Some(sftp) = Sftp::start() else { return };
        let unknown_host = sftp.url("").replace("accept_new_host=true", "");
        every_call_fails(&unknown_host, PermissionDenied, "Host key", SECRET);
        let stranger = sftp.url("").replace("/client", "/stranger");
        every_call_fails(&stranger, PermissionDenied, "Permission denied", SECRET);
        return share_works(&sftp.server, |folder| sftp.url(folder));
    }
    child::run_with_private_ssh();
}

#[test]
fn http_works_on_nginx() {
    let Some(nginx) = Nginx::start() else { return };
    let disk = Vfs::new(Physical::new(nginx.server.data()).unwrap());
    for (path, content) in FILES {
        disk.write(&format!("my site/{path}"), content).unwrap();
    }
    let site = open(&nginx.url("my%20site"));
    conformance::check(&site, FILES).unwrap();
    conformance::check_writing(&site).unwrap();
    assert_fails(site.read_dir("css"), Unsupported, "cannot list");
    assert!(site.metadata("css").unwrap().is_dir() && site.metadata("odd one").unwrap().is_dir());
    let sheet = site.metadata("css/themes/dark.css").unwrap();
    assert!(sheet.content_type() == Some("text/css") && sheet.etag().is_some(), "{sheet:?}");

    let wrong = nginx.url("").replace(SECRET, "wrong-secret");
    every_call_fails(&wrong, PermissionDenied, "401 Unauthorized", "wrong-secret");
    disk.write("large.bin", large()).unwrap();
    large_file_reads(&open(&nginx.url("")));
    transfers_fail_when_killed(&nginx.url(""), || nginx.server.kill());
}

#[test]
fn tls_works_only_with_a_trusted_certificate() {
    if let Some(url) = child::argument() {
        let fs = open(&url);
        if fs.is_writable() {
            large_file_round_trips(&fs, &WriteOptions::new());
        }
        return assert_eq!(fs.read("a.txt").unwrap(), "private");
    }
    let (Some(nginx), Some(ftp)) = (Nginx::start(), Ftp::start()) else { return };
    let ftps = ftp.url("").replace("ftp:", "ftps:");
    for (server, url) in [(&nginx.server, nginx.tls_url("")), (&ftp.server, ftps)] {
        fs::write(server.data().join("a.txt"), "private").unwrap();
        assert_fails(open(&format!("{url}retries=0")).read("a.txt"), Unavailable, "certificate");
        child::run(&url, &[("SSL_CERT_FILE", server.file("tls.crt").as_ref())]);
    }
}

#[cfg(unix)]
#[test]
fn ftp_does_not_read_a_link_as_an_empty_file() {
    let Some(ftp) = Ftp::start() else { return };
    fs::write(ftp.server.data().join("real"), "content").unwrap();
    std::os::unix::fs::symlink("real", ftp.server.data().join("link")).unwrap();
    assert_fails(open(&ftp.url("")).read("link"), Unsupported, "a link");
}
