//! FastDFS's packets: eight bytes of length, a command, a status, and a body.

use std::io::{self, Read, Write};
use std::net::{TcpStream, ToSocketAddrs};
use std::time::Duration;

use bytes::Bytes;

use crate::error::{Error, ErrorKind, Result};
use crate::path::VfsPath;

pub(super) const GROUP_LEN: usize = 16;

#[derive(Clone, Copy)]
pub(super) enum Command {
    Upload = 11,
    Delete = 12,
    SetMetadata = 13,
    Download = 14,
    GetMetadata = 15,
    QueryFileInfo = 22,
    QueryStore = 101,
    QueryFetch = 102,
    QueryUpdate = 103,
    QueryStoreInGroup = 104,
    Ping = 111,
}

const REPLY: u8 = 100;

/// A file's name on the wire: its padded group, then its path in the group.
#[derive(Clone)]
pub(super) struct FileId(Vec<u8>);

impl FileId {
    /// `None` unless `path` has the form `group1/M00/3A/0F/name`.
    pub fn parse(path: &VfsPath) -> Option<Self> {
        let (group, file) = path.split_once('/')?;
        let is_id = matches!(file.as_bytes(), [b'M', _, _, b'/', _, _, b'/', _, _, b'/', ..])
            && file.matches('/').count() == 3
            && file.len() < 128
            && group.len() <= GROUP_LEN;
        is_id.then(|| Self([&padded::<GROUP_LEN>(group), file.as_bytes()].concat()))
    }

    pub fn bytes(&self) -> &[u8] {
        &self.0
    }
}

/// `text` must fit.
pub(super) fn padded<const LEN: usize>(text: &str) -> [u8; LEN] {
    let mut field = [0; LEN];
    field[..text.len()].copy_from_slice(text.as_bytes());
    field
}

pub(super) fn text(field: &[u8]) -> String {
    String::from_utf8_lossy(field.split(|byte| *byte == 0).next().unwrap_or_default()).into()
}

pub(super) fn number(body: &[u8], at: usize) -> Option<u64> {
    Some(u64::from_be_bytes(*body.get(at..)?.first_chunk()?))
}

/// One connection to a tracker or a storage server.
pub(super) struct Connection {
    stream: TcpStream,
    /// As in "the FastDFS tracker at host:22122".
    server: String,
}

impl Connection {
    pub fn open(role: &str, address: &str, timeout: Duration) -> Result<Self> {
        let server = format!("the FastDFS {role} at {address}");
        let connect = || {
            let mut outcome = Err(io::Error::other("its name has no address"));
            for address in address.to_socket_addrs()? {
                outcome = outcome.or_else(|_| TcpStream::connect_timeout(&address, timeout));
            }
            let stream = outcome?;
            stream.set_read_timeout(Some(timeout))?;
            stream.set_write_timeout(Some(timeout))?;
            stream.set_nodelay(true)?;
            Ok(stream)
        };
        Ok(Self { stream: connect().map_err(|error| unavailable(&server, error))?, server })
    }

    /// Sends a request and returns the body of its reply.
    pub fn call(&mut self, command: Command, body: &[u8]) -> Result<Vec<u8>> {
        self.start(command, body, 0)?;
        self.reply()
    }

    /// Sends the start of a request, of which `more` bytes are still to be [sent](Self::send).
    pub fn start(&mut self, command: Command, body: &[u8], more: u64) -> Result<()> {
        let len = body.len() as u64 + more;
        self.send(&[&len.to_be_bytes()[..], &[command as u8, 0], body].concat())
    }

    pub fn send(&mut self, bytes: &[u8]) -> Result<()> {
        self.stream.write_all(bytes).map_err(|error| unavailable(&self.server, error))
    }

    pub fn reply(&mut self) -> Result<Vec<u8>> {
        const MAX_REPLY_LEN: u64 = 1 << 20;
        let len = self.reply_len()?;
        if len > MAX_REPLY_LEN {
            return Err(self.invalid_reply());
        }
        let mut body = vec![0; len as usize];
        self.stream.read_exact(&mut body).map_err(|error| unavailable(&self.server, error))?;
        Ok(body)
    }

    /// Reads a reply's header, and leaves its body to be [received](Self::receive).
    pub fn reply_len(&mut self) -> Result<u64> {
        let mut header = [0; 10];
        self.stream.read_exact(&mut header).map_err(|error| unavailable(&self.server, error))?;
        match header {
            [len @ .., REPLY, 0] => Ok(u64::from_be_bytes(len)),
            [.., REPLY, status] => Err(self.status_error(status)),
            _ => Err(self.invalid_reply()),
        }
    }

    /// The next bytes of a long reply.
    pub fn receive(&mut self) -> Result<Bytes> {
        let mut chunk = vec![0; 64 << 10];
        match self.stream.read(&mut chunk).map_err(|error| unavailable(&self.server, error))? {
            0 => Err(unavailable(&self.server, io::ErrorKind::UnexpectedEof.into())),
            count => Ok(Bytes::from(chunk).slice(..count)),
        }
    }

    pub fn invalid_reply(&self) -> Error {
        let cause = format!("{} sent a reply that makes no sense", self.server);
        Error::new(ErrorKind::InvalidData, cause)
    }

    /// A status is an `errno` of the server's Linux.
    fn status_error(&self, status: u8) -> Error {
        let (kind, meaning) = match status {
            2 => return ErrorKind::NotFound.into(),
            1 | 13 => (ErrorKind::PermissionDenied, "refuses access"),
            11 | 16 => (ErrorKind::Unavailable, "is busy"),
            22 => (ErrorKind::InvalidInput, "takes the request for invalid"),
            28 => (ErrorKind::StorageFull, "has no space left"),
            _ => (ErrorKind::Other, "failed"),
        };
        Error::new(kind, format!("{} {meaning} (status {status})", self.server))
    }
}

fn unavailable(server: &str, error: io::Error) -> Error {
    let cause = match error.kind() {
        io::ErrorKind::WouldBlock | io::ErrorKind::TimedOut => format!("{server} timed out"),
        io::ErrorKind::UnexpectedEof => format!("the reply of {server} was cut short"),
        _ => format!("{server} cannot be reached: {error}"),
    };
    Error::new(ErrorKind::Unavailable, cause).with_origin(error)
}
