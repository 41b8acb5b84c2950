//! A client that revalidates as a browser does, and checks every answer.

use std::collections::HashMap;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use crate::files::{FILES, version_of};

#[derive(Default)]
pub struct Tally {
    pub answers: AtomicU64,
    pub wrong: AtomicU64,
    /// The version that each ETag first came with.
    versions: Mutex<HashMap<String, u64>>,
}

pub fn run(address: &str, seed: u64, tally: &Tally, is_over: &AtomicBool) {
    let mut random = fastrand::Rng::with_seed(seed);
    let service = if seed.is_multiple_of(2) { "live" } else { "kept" };
    while !is_over.load(Relaxed) {
        let mut server = BufReader::new(TcpStream::connect(address).unwrap());
        let mut etags = HashMap::new();
        for _ in 0..100 {
            let file = random.choice(FILES).unwrap();
            let coding = random.choice(["identity", "gzip"]).unwrap();
            let known: &mut String = etags.entry((file.0, coding)).or_default();
            if random.bool() {
                known.clear();
            }
            tally.answers.fetch_add(1, Relaxed);
            if let Err(fault) = check(&mut server, service, file, coding, known, tally) {
                tally.wrong.fetch_add(1, Relaxed);
                eprintln!("{}, {coding}: {fault}", file.0);
                break;
            }
        }
    }
}

fn check(
    server: &mut BufReader<TcpStream>,
    service: &str,
    file: (&str, u64),
    coding: &str,
    known_etag: &mut String,
    tally: &Tally,
) -> io::Result<()> {
    let headers = format!("Host: a\r\nAccept-Encoding: {coding}\r\nIf-None-Match: {known_etag}");
    server
        .get_mut()
        .write_all(format!("GET /{service}/{} HTTP/1.1\r\n{headers}\r\n\r\n", file.0).as_bytes())?;
    let lines = server.lines().take_while(|line| !line.as_ref().is_ok_and(String::is_empty));
    let head = lines.collect::<io::Result<Vec<_>>>()?;
    let header = |name| head.iter().find_map(|line| line.strip_prefix(name)).unwrap_or_default();
    let fault = |what: &str| io::Error::other(format!("{what}: {head:?}"));
    let etag = header("etag: ");
    match header("HTTP/1.1 ") {
        _ if etag.is_empty() => return Err(fault("no ETag")),
        "304 Not Modified" if etag == known_etag => return Ok(()),
        "200 OK" => {}
        _ => return Err(fault("a wrong status")),
    }
    let mut body = vec![0; header("content-length: ").parse().map_err(|_| fault("no length"))?];
    server.read_exact(&mut body)?;
    if header("content-encoding: ") == "gzip" {
        flate2::read::GzDecoder::new(&std::mem::take(&mut body)[..]).read_to_end(&mut body)?;
    }
    let version = version_of(file, &body)
        .ok_or_else(|| fault(&format!("{} bytes are no whole version", body.len())))?;
    *known_etag = etag.to_owned();
    let first = *tally.versions.lock().unwrap().entry(etag.to_owned()).or_insert(version);
    if first == version { Ok(()) } else { Err(fault("the ETag of another version")) }
}
