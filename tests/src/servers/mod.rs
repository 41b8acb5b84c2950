//! Real servers on loopback, with dummy credentials.
//!
//! Each `start` gives `None` if the server is not installed. A server stops when it is dropped.

mod buckets;
#[cfg(target_os = "linux")]
mod daemons;
mod process;
mod shares;

pub use buckets::{Azurite, FakeGcs, SeaweedFs, has_clients, python};
#[cfg(target_os = "linux")]
pub use daemons::{Apache, OpenSsh, Sabre, Vsftpd};
pub use process::{Server, free_port};
pub use shares::{Ftp, Nginx, Sftp, WebDav};

/// The user of every server that has one.
pub const USER: &str = "tester";
/// Its password, and SeaweedFS's secret key.
pub const SECRET: &str = "dummy-secret";
