//! A server's process.

use std::collections::HashSet;
use std::fs::{self, File};
use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use tempfile::TempDir;

const DEADLINE: Duration = Duration::from_secs(120);

/// A port on which nothing listens. It is below those that the system hands to clients.
pub fn free_port() -> u16 {
    static NEXT: AtomicU32 = AtomicU32::new(0);
    let start = std::process::id().wrapping_mul(211);
    let next =
        || 12_000 + (start.wrapping_add(NEXT.fetch_add(1, Ordering::Relaxed)) % 20_000) as u16;
    let is_free = |port: &u16| TcpListener::bind((Ipv4Addr::LOCALHOST, *port)).is_ok();
    std::iter::repeat_with(next).find(is_free).expect("the ports never end")
}

/// A running server, with a folder of its own.
#[derive(Debug)]
pub struct Server {
    child: Mutex<Child>,
    port: u16,
    home: TempDir,
}

impl Server {
    /// Runs the command that `prepare` makes for a folder and a port, and waits for that port.
    pub(super) fn start(prepare: impl FnOnce(&Path, u16) -> Command) -> Self {
        let (home, port) = (tempfile::tempdir().unwrap(), free_port());
        fs::create_dir(home.path().join("data")).unwrap();
        let log = File::create(home.path().join("log")).unwrap();
        let mut command = prepare(home.path(), port);
        command
            .current_dir(&home)
            .stdin(Stdio::null())
            .stdout(log.try_clone().unwrap())
            .stderr(log);
        let server = Self { child: command.spawn().unwrap().into(), port, home };
        server.wait_until(|| TcpStream::connect((Ipv4Addr::LOCALHOST, port)).is_ok());
        server
    }

    pub(super) fn wait_until(&self, is_ready: impl Fn() -> bool) {
        let deadline = Instant::now() + DEADLINE;
        while !is_ready() {
            let has_ended = self.child.lock().unwrap().try_wait().unwrap().is_some();
            let log = || fs::read_to_string(self.file("log")).unwrap_or_default();
            assert!(
                !has_ended && Instant::now() < deadline,
                "the server did not start:\n{}",
                log()
            );
            std::thread::sleep(Duration::from_millis(50));
        }
    }

    /// `127.0.0.1:port`.
    pub fn address(&self) -> String {
        format!("127.0.0.1:{}", self.port)
    }

    /// How many clients are connected, by Linux's table of sockets.
    pub fn connections(&self) -> usize {
        let (table, own) =
            (fs::read_to_string("/proc/net/tcp").unwrap(), format!(":{:04X}", self.port));
        let peer = |line: &str| {
            let fields: Vec<_> = line.split_whitespace().collect();
            (fields[1].ends_with(&own) && fields[3] == "01").then(|| fields[2].to_owned())
        };
        // The table can show a socket twice when others open while it is being read.
        table.lines().filter_map(peer).collect::<HashSet<_>>().len()
    }

    /// The folder that it serves, or keeps its data in.
    pub fn data(&self) -> PathBuf {
        self.file("data")
    }

    /// A file beside that folder.
    pub fn file(&self, name: &str) -> PathBuf {
        self.home.path().join(name)
    }

    /// Ends it with no warning, as a crash would.
    pub fn kill(&self) {
        let mut child = self.child.lock().unwrap_or_else(PoisonError::into_inner);
        // It may have ended already.
        let _ = child.kill().and_then(|()| child.wait());
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.kill();
    }
}
