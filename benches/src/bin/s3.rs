//! Copies 1 GiB from disk to S3 and back, through a `Vfs` and with opendal alone.
//!
//! Each copy runs in a process of its own, so that its peak memory can be told.

use std::error::Error;
use std::fs::{self, File};
use std::io::{Read, Write};
use std::path::Path;
use std::process::Command;
use std::time::Instant;

use futures_util::TryStreamExt;
use storage_benches::bucket::operator_at;
use storage_benches::{megabytes, percentile};
use storage_tests::servers::SeaweedFs;
use storage_vfs::{Physical, Vfs};

type Result<T = ()> = std::result::Result<T, Box<dyn Error>>;

const MIB: usize = 1 << 20;
const FILE_MIB: usize = 1024;
const ROUNDS: usize = 5;
const CONTENDERS: [&str; 2] = ["storage-vfs", "opendal"];

fn main() -> Result {
    match &std::env::args().skip(1).collect::<Vec<_>>()[..] {
        [contender, folder, url, address] => {
            let folder = Path::new(folder);
            let [up, down] = match contender == CONTENDERS[0] {
                true => through_vfs(folder, url)?,
                false => tokio::runtime::Runtime::new()?.block_on(with_opendal(folder, address))?,
            };
            println!("{up} {down} {} {}", up + down, megabytes("self", "VmHWM"));
            Ok(())
        }
        _ => compare(),
    }
}

fn compare() -> Result {
    let weed = SeaweedFs::start().ok_or("run `bash scripts/install/seaweedfs.sh` first")?;
    let (folder, url) = (tempfile::tempdir()?, weed.url("bench"));
    let (source, copy) = (folder.path().join("source"), folder.path().join("copy"));
    let bucket = Vfs::from_url(&url)?;
    bucket.create_dir("")?;
    let (mut file, mut chunk) = (File::create(&source)?, vec![0; MIB]);
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..FILE_MIB {
        random.fill(&mut chunk);
        file.write_all(&chunk)?;
    }
    file.sync_all()?;

    let mut samples: [Vec<Vec<f64>>; 2] = Default::default();
    // They take turns at going first.
    for index in (0..ROUNDS).flat_map(|round| [round % 2, 1 - round % 2]) {
        let mut child = Command::new(std::env::current_exe()?);
        child.arg(CONTENDERS[index]).arg(folder.path()).args([&url, &weed.server.address()]);
        let output = child.output()?;
        if !output.status.success() || !are_equal(&source, &copy)? {
            let cause = String::from_utf8_lossy(&output.stderr);
            return Err(format!("{} made no true copy: {cause}", CONTENDERS[index]).into());
        }
        let figures = String::from_utf8(output.stdout)?;
        samples[index].push(figures.split_whitespace().flat_map(str::parse).collect());
        fs::remove_file(&copy)?;
        bucket.remove("object")?;
    }

    println!("| Median of {ROUNDS} | To S3 | Back | Both (least to most) | Highest peak memory |");
    let column = |index: usize, column: usize, share| {
        percentile(&samples[index].iter().map(|row| row[column]).collect::<Vec<_>>(), share)
    };
    for (index, name) in CONTENDERS.iter().enumerate() {
        let [up, down, both] = [0, 1, 2].map(|time| column(index, time, 0.5));
        let (least, most, peak) =
            (column(index, 2, 0.0), column(index, 2, 1.0), column(index, 3, 1.0));
        println!(
            "| {name} | {up:.2} s | {down:.2} s | {both:.2} s ({least:.2} to {most:.2}) | {peak:.0} MB |"
        );
    }
    println!("ratio: {:.2}", column(0, 2, 0.5) / column(1, 2, 0.5));
    Ok(())
}

fn through_vfs(folder: &Path, url: &str) -> Result<[f64; 2]> {
    let (disk, bucket) = (Vfs::new(Physical::new(folder)?), Vfs::from_url(url)?);
    let start = Instant::now();
    disk.copy_to("source", &bucket, "object")?;
    let up = start.elapsed();
    bucket.copy_to("object", &disk, "copy")?;
    Ok([up, start.elapsed() - up].map(|time| time.as_secs_f64()))
}

/// With parts of the same size, as many in flight, and a copy that is as durable.
async fn with_opendal(folder: &Path, address: &str) -> Result<[f64; 2]> {
    let bucket = operator_at(address)?;

    let start = Instant::now();
    let mut writer = bucket.writer_with("object").chunk(8 * MIB).concurrent(2).await?;
    let mut source = File::open(folder.join("source"))?;
    for _ in 0..FILE_MIB / 8 {
        let mut part = vec![0; 8 * MIB];
        source.read_exact(&mut part)?;
        writer.write(part).await?;
    }
    writer.close().await?;
    let up = start.elapsed();

    let mut chunks = bucket.reader("object").await?.into_bytes_stream(..).await?;
    let mut copy = File::create(folder.join("copy"))?;
    while let Some(chunk) = chunks.try_next().await? {
        copy.write_all(&chunk)?;
    }
    copy.sync_all()?;
    Ok([up, start.elapsed() - up].map(|time| time.as_secs_f64()))
}

fn are_equal(a: &Path, b: &Path) -> Result<bool> {
    let (mut a, mut b) = (File::open(a)?, File::open(b)?);
    let (mut of_a, mut of_b) = (vec![0; MIB], vec![0; MIB]);
    for _ in 0..FILE_MIB {
        a.read_exact(&mut of_a).and_then(|()| b.read_exact(&mut of_b))?;
        if of_a != of_b {
            return Ok(false);
        }
    }
    Ok(b.read(&mut of_b)? == 0)
}
