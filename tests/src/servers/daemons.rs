//! Apache, sabre/dav, OpenSSH and vsftpd, as Debian builds them.
//!
//! Each keeps its defaults, but for what it takes to run on loopback, in a folder of its own.

use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};
use std::path::Path;
use std::process::Command;

use super::shares::{make_certificate, make_ssh_keys};
use super::{SECRET, Server};
use crate::tools;

/// The user id that a server runs as if root has started it. vsftpd refuses `nobody`, who has no
/// home.
const DAEMON: u32 = 1;

fn is_root(home: &Path) -> bool {
    home.metadata().unwrap().uid() == 0
}

/// Makes `data` and `state` writable for a server that gives root up.
fn chown_for_daemon(home: &Path) {
    fs::create_dir(home.join("state")).unwrap();
    if is_root(home) {
        fs::set_permissions(home, Permissions::from_mode(0o755)).unwrap();
        for folder in ["data", "state"] {
            chown(home.join(folder), Some(DAEMON), Some(DAEMON)).unwrap();
        }
    }
}

/// Apache with mod_dav.
#[derive(Debug)]
pub struct Apache {
    pub server: Server,
}

impl Apache {
    /// `extra` stands beside `Dav On`.
    pub fn start(extra: &str) -> Option<Self> {
        let mut command = Command::new(tools::program("apache2")?);
        let server = Server::start(|home, port| {
            chown_for_daemon(home);
            let modules = ["mpm_event", "authz_core", "dav", "dav_fs", "dir"].map(|name| {
                format!("LoadModule {name}_module /usr/lib/apache2/modules/mod_{name}.so\n")
            });
            let (modules, at) = (modules.concat(), home.display());
            let settings = format!(
                "{modules}ServerName localhost\nListen 127.0.0.1:{port}\nUser #{DAEMON}\n\
                Group #{DAEMON}\nPidFile pid\nErrorLog log\nDavLockDB {at}/state/locks\n\
                DocumentRoot {at}/data\n<Directory {at}/data>\nDav On\n{extra}\n</Directory>\n"
            );
            fs::write(home.join("httpd.conf"), settings).unwrap();
            // As one process, so that killing it leaves no worker.
            command.arg("-d").arg(home).args(["-X", "-f", "httpd.conf"]);
            command
        });
        Some(Self { server })
    }

    pub fn url(&self, folder: &str) -> String {
        format!("webdav://{}/{folder}?", self.server.address())
    }
}

/// sabre/dav, on which Nextcloud is built. It serves one folder below two paths.
#[derive(Debug)]
pub struct Sabre {
    pub server: Server,
}

const SABRE_SCRIPT: &str = r"<?php
error_reporting(E_ERROR);
require '/usr/share/php/Sabre/autoload.php';
$server = new Sabre\DAV\Server(new Sabre\DAV\FS\Directory('data'));
$isPlain = str_starts_with($_SERVER['REQUEST_URI'], '/plain');
$server->setBaseUri($isPlain ? '/plain/' : '/remote.php/dav/');
$server->subscribeEvent('beforeUnbind', function ($path) {
    file_put_contents('deleted', $path . PHP_EOL, FILE_APPEND);
});
$server->exec();
";

impl Sabre {
    pub fn start() -> Option<Self> {
        let mut command = Command::new(tools::program("php")?);
        let server = Server::start(|home, port| {
            fs::write(home.join("dav.php"), SABRE_SCRIPT).unwrap();
            command.args(["-q", "-S", &format!("127.0.0.1:{port}"), "dav.php"]);
            command
        });
        Some(Self { server })
    }

    /// `base` is `remote.php/dav`, as on Nextcloud, or `plain`.
    pub fn url(&self, base: &str) -> String {
        format!("webdav://{}/{base}?", self.server.address())
    }

    /// Whether it has ever deleted `path`, at which Nextcloud drops its shares and versions.
    pub fn has_deleted(&self, path: &str) -> bool {
        let log = fs::read_to_string(self.server.file("deleted")).unwrap_or_default();
        log.lines().any(|line| line == path)
    }
}

/// OpenSSH's server. The user who runs the tests logs in, with a key that is made for it.
#[derive(Debug)]
pub struct OpenSsh {
    pub server: Server,
}

impl OpenSsh {
    /// `flags` are those of `sftp-server`.
    pub fn start(flags: &str) -> Option<Self> {
        let (sshd, keygen) = (tools::program("sshd")?, tools::program("ssh-keygen")?);
        let server = Server::start(|home, port| {
            make_ssh_keys(&keygen, home);
            if is_root(home) {
                fs::create_dir_all("/run/sshd").unwrap();
            }
            let at = home.display();
            let settings = format!(
                "ListenAddress 127.0.0.1:{port}\nHostKey {at}/host\nPidFile none\nUsePAM no\n\
                AuthorizedKeysFile {at}/client.pub\nAuthenticationMethods publickey\n\
                StrictModes no\nSubsystem sftp internal-sftp -d {at}/data {flags}\n"
            );
            fs::write(home.join("sshd.conf"), settings).unwrap();
            let mut command = Command::new(sshd);
            command.args(["-D", "-e", "-f"]).arg(home.join("sshd.conf"));
            command
        });
        Some(Self { server })
    }

    pub fn url(&self, folder: &str) -> String {
        self.url_at(&format!("{}/{folder}", self.server.data().display()))
    }

    /// `/~` is [`Server::data`].
    pub fn url_at(&self, path: &str) -> String {
        let (address, key) = (self.server.address(), self.server.file("client"));
        format!("sftp://{address}{path}?accept_new_host=true&key_file={}", key.display())
    }
}

/// vsftpd. Its user is anonymous, since any other is a user of the system, and so has no `CHMOD`.
#[derive(Debug)]
pub struct Vsftpd {
    pub server: Server,
}

impl Vsftpd {
    pub fn start() -> Option<Self> {
        let (vsftpd, openssl) = (tools::program("vsftpd")?, tools::program("openssl")?);
        let server = Server::start(|home, port| {
            chown_for_daemon(home);
            make_certificate(&openssl, home);
            fs::write(home.join("passwords"), format!("{SECRET}\n")).unwrap();
            fs::create_dir(home.join("empty")).unwrap();
            let (at, as_user) = (home.display(), if is_root(home) { "NO" } else { "YES" });
            let settings = format!(
                "listen=YES listen_address=127.0.0.1 listen_port={port} seccomp_sandbox=NO \
                isolate=NO isolate_network=NO run_as_launching_user={as_user} \
                secure_chroot_dir={at}/empty ftp_username=daemon anonymous_enable=YES anon_root={at} \
                secure_email_list_enable=YES email_password_file={at}/passwords write_enable=YES \
                anon_upload_enable=YES anon_mkdir_write_enable=YES anon_other_write_enable=YES \
                anon_world_readable_only=NO anon_umask=022 ssl_enable=YES allow_anon_ssl=YES \
                rsa_cert_file={at}/tls.crt rsa_private_key_file={at}/tls.key "
            );
            fs::write(home.join("vsftpd.conf"), settings.replace(' ', "\n")).unwrap();
            let mut command = Command::new(vsftpd);
            command.arg(home.join("vsftpd.conf"));
            command
        });
        Some(Self { server })
    }

    pub fn url(&self, folder: &str) -> String {
        // Only root can confine it to its folder.
        let data = if is_root(&self.server.file("")) { "/data".into() } else { self.server.data() };
        format!("ftp://anonymous:{SECRET}@{}{}/{folder}?", self.server.address(), data.display())
    }
}
