//! A FastDFS tracker and storage server on loopback, written from the protocol's description.

use std::collections::HashMap;
use std::io::{self, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::sync::{Arc, Mutex, MutexGuard};
use std::thread;

const NO_ENTRY: u8 = 2;
const INVALID: u8 = 22;
const GROUP: &[u8; 16] = b"group1\0\0\0\0\0\0\0\0\0\0";
const DISK: u8 = 3;

#[derive(Default)]
pub struct State {
    /// Content and metadata, by padded group and name.
    pub files: HashMap<Vec<u8>, (Vec<u8>, Vec<u8>)>,
    pub uploads: usize,
    /// The offset of each download.
    pub downloads: Vec<u64>,
    /// The length of an address: 15, or 45 since version 6.11.
    pub address_len: usize,
    pub storage_is_offline: bool,
    /// A command, and the status that answers it.
    pub refuses: Option<(u8, u8)>,
    /// A command, and how many bytes of its reply are sent before the connection closes.
    pub cuts: Option<(u8, usize)>,
    is_stopped: bool,
}

pub struct Cluster {
    pub tracker: SocketAddr,
    storage: SocketAddr,
    state: Arc<Mutex<State>>,
}

impl Cluster {
    pub fn start() -> Self {
        let state = Arc::new(Mutex::new(State { address_len: 15, ..State::default() }));
        let storage = listen(state.clone(), store);
        let tracker = listen(state.clone(), move |state, command, body| {
            track(state, command, body, storage.port())
        });
        Self { tracker, storage, state }
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        if let Ok(mut state) = self.state.lock() {
            state.is_stopped = true;
        }
        [self.tracker, self.storage].iter().for_each(|address| drop(TcpStream::connect(address)));
    }
}

type Reply = Result<Vec<u8>, u8>;

fn listen(
    state: Arc<Mutex<State>>,
    answer: impl Fn(&mut State, u8, &[u8]) -> Reply + Copy + Send + 'static,
) -> SocketAddr {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    thread::spawn(move || {
        for stream in listener.incoming().take_while(|_| !state.lock().unwrap().is_stopped) {
            let state = state.clone();
            thread::spawn(move || serve_connection(stream?, &state, answer));
        }
    });
    address
}

fn serve_connection(
    mut stream: TcpStream,
    state: &Mutex<State>,
    answer: impl Fn(&mut State, u8, &[u8]) -> Reply,
) -> io::Result<()> {
    loop {
        let mut header = [0; 10];
        stream.read_exact(&mut header)?;
        let (command, mut body) = (header[8], vec![0; number(&header) as usize]);
        stream.read_exact(&mut body)?;
        let mut state = state.lock().unwrap();
        let reply = match state.refuses {
            Some((refused, status)) if refused == command => Err(status),
            _ => answer(&mut state, command, &body),
        };
        let cut = state.cuts.filter(|(cut, _)| *cut == command);
        drop(state);
        let (status, body) = reply.map_or_else(|status| (status, Vec::new()), |body| (0, body));
        let packet = [&(body.len() as u64).to_be_bytes()[..], &[100, status], &body].concat();
        match cut {
            Some((_, len)) => return stream.write_all(&packet[..len.min(packet.len())]),
            None => stream.write_all(&packet)?,
        }
    }
}

fn number(bytes: &[u8]) -> u64 {
    u64::from_be_bytes(*bytes.first_chunk().unwrap())
}

fn track(state: &mut State, command: u8, body: &[u8], port: u16) -> Reply {
    let mut host = b"127.0.0.1".to_vec();
    host.resize(state.address_len, 0);
    let server = [GROUP, &host[..], &u64::from(port).to_be_bytes()].concat();
    match command {
        111 => Ok(Vec::new()),
        _ if state.storage_is_offline || command != 101 && !body.starts_with(GROUP) => {
            Err(NO_ENTRY)
        }
        101 | 104 => Ok([server, vec![DISK]].concat()),
        102 | 103 => Ok(server),
        _ => Err(INVALID),
    }
}

fn store(state: &mut State, command: u8, body: &[u8]) -> Reply {
    match command {
        11 => {
            let (extension, content) = body[9..].split_at(6);
            if body[0] != DISK || number(&body[1..]) != content.len() as u64 {
                return Err(INVALID);
            }
            state.uploads += 1;
            let extension = String::from_utf8_lossy(extension).replace('\0', "");
            let name = format!("M{DISK:02X}/00/1F/wKg{:024}.{extension}", state.uploads);
            let id = [GROUP, name.trim_end_matches('.').as_bytes()].concat();
            state.files.insert(id.clone(), (content.to_vec(), Vec::new()));
            Ok(id)
        }
        12 => state.files.remove(body).map(|_| Vec::new()).ok_or(NO_ENTRY),
        13 => {
            let (id, pairs) = body[17..].split_at(16 + number(body) as usize);
            if body[16] != b'O' || number(&body[8..]) != pairs.len() as u64 {
                return Err(INVALID);
            }
            state.files.get_mut(id).ok_or(NO_ENTRY)?.1 = pairs.to_vec();
            Ok(Vec::new())
        }
        14 => {
            let (start, len) = (number(body) as usize, number(&body[8..]) as usize);
            state.downloads.push(start as u64);
            let content = &state.files.get(&body[16..]).ok_or(NO_ENTRY)?.0;
            let end = if len == 0 { content.len() } else { start + len };
            Ok(content.get(start..end).ok_or(INVALID)?.to_vec())
        }
        15 => Ok(state.files.get(body).ok_or(NO_ENTRY)?.1.clone()),
        22 => {
            let content = &state.files.get(body).ok_or(NO_ENTRY)?.0;
            let checksum = content.iter().map(|byte| u64::from(*byte)).sum();
            let numbers = [content.len() as u64, 1_700_000_000, checksum].map(u64::to_be_bytes);
            Ok([numbers.as_flattened(), b"127.0.0.1\0\0\0\0\0\0\0"].concat())
        }
        _ => Err(INVALID),
    }
}
