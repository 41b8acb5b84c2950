//! An IPFS path gateway, and the `files` commands of Kubo's RPC API.

use std::process::Command;

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::json;
use storage_tests::tools;

use super::server::{Mock, Reply, Request};
use super::tree::Tree;

const RAW: &str = "application/vnd.ipld.raw";

/// Serves `files` as `/ipfs/bafyroot` and `/ipns/example.com`. No other name can be reached.
pub fn start_gateway(files: &[(&str, &[u8])]) -> Mock {
    let mut tree = Tree::default();
    for (path, content) in files {
        path.match_indices('/').for_each(|(end, _)| assert!(tree.put(&path[..end], None)));
        tree.put(path, Some(content.to_vec()));
    }
    Mock::start(move |request| {
        let tops = ["/ipfs/bafyroot", "/ipns/example.com"];
        match tops.iter().find_map(|top| request.path.strip_prefix(top)) {
            Some(path) => serve(&tree, path.trim_matches('/'), request),
            None => Reply::new(504, "no providers found"),
        }
    })
}

/// Prints the blocks of the folder `big`, each after its CID. The last is the folder's own.
const IMPORTER: &str = r"
    import { importer } from 'ipfs-unixfs-importer'
    const [version, ...names] = process.argv.slice(1)
    const put = async (cid, block) => console.log(`${cid.toV1()} ${Buffer.from(block).toString('base64')}`)
    const files = names.map(name => ({ path: `big/${name}`, content: Buffer.from(name) }))
    const options = { cidVersion: +version, rawLeaves: version == 1, shardSplitThresholdBytes: 100 }
    for await (const _ of importer(files, { put }, options));
";

/// Serves `/ipfs/bafyroot/big`, in the blocks that IPFS's own importer shards it into. Each file
/// holds its name.
pub fn start_sharded_gateway(names: &[String], cid_version: u8) -> Option<Mock> {
    let mut node = Command::new(tools::program("node")?);
    node.current_dir(tools::npm_package("ipfs-unixfs-importer")?.join("../.."));
    node.args(["--input-type=module", "--eval", IMPORTER, &cid_version.to_string()]).args(names);
    let output = node.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let lines = str::from_utf8(&output.stdout).unwrap().lines().filter_map(|it| it.split_once(' '));
    let mut blocks: Vec<_> = lines
        .map(|(cid, block)| (format!("/ipfs/{cid}"), BASE64_STANDARD.decode(block).unwrap()))
        .collect();
    blocks.last_mut().unwrap().0 = "/ipfs/bafyroot/big/".into();

    let mut tree = Tree::default();
    tree.put("big", None);
    names
        .iter()
        .for_each(|name| assert!(tree.put(&format!("big/{name}"), Some(name.clone().into()))));
    Some(Mock::start(move |request| {
        let block = blocks.iter().find(|(path, _)| *path == request.path);
        match (
            block.filter(|_| request.header("accept") == RAW),
            request.path.strip_prefix("/ipfs/bafyroot"),
        ) {
            (Some((_, block)), _) => Reply::new(200, block.clone()),
            (None, Some(path)) => serve(&tree, path.trim_matches('/'), request),
            (None, None) => Reply::new(404, "no such block"),
        }
    }))
}

fn serve(tree: &Tree, path: &str, request: &Request) -> Reply {
    let index = format!("{path}/index.html");
    let file = |path: &str| {
        let etag = format!("\"bafy{}\"", tree.get(path)?.version);
        Some(Reply::of(request, tree.file(path)?).with("etag", etag))
    };
    if !tree.is_folder(path) {
        file(path).unwrap_or_else(|| Reply::new(404, "no link named so"))
    } else if request.header("accept") == RAW {
        // A DAG-PB node: field 2 is a link, and field 2 of a link is its name.
        let field = |bytes: &[u8]| [&[0x12, u8::try_from(bytes.len()).unwrap()], bytes].concat();
        let links = tree.children(path).into_iter().map(|(name, _)| field(&field(name.as_bytes())));
        Reply::new(200, links.collect::<Vec<_>>().concat())
    } else if !request.path.ends_with('/') {
        Reply::new(301, "").with("location", format!("{}/", request.raw_path))
    } else {
        let listing = || Reply::new(200, "<html>").with("etag", "\"DirIndex-1_CID-bafy\"");
        file(index.trim_start_matches('/')).unwrap_or_else(listing)
    }
}

pub fn start_node() -> Mock {
    let mut tree = Tree::default();
    Mock::start(move |request| command(&mut tree, request))
}

fn error(message: &str) -> Reply {
    Reply::new(500, json!({ "Message": message, "Code": 0, "Type": "error" }).to_string())
}

fn command(tree: &mut Tree, request: &Request) -> Reply {
    let arguments = request.query.iter().filter(|(name, _)| name == "arg");
    let paths: Vec<_> = arguments.map(|(_, path)| path.trim_matches('/')).collect();
    let (path, is_on) = (paths[0], |flag| request.param(flag) == Some("true"));
    let number = |name| request.param(name).map(|value| value.parse::<usize>().unwrap());
    let done = |is_done| if is_done { Reply::new(200, "") } else { error("file does not exist") };
    let is_through_a_file =
        path.match_indices('/').any(|(end, _)| tree.file(&path[..end]).is_some());
    match request.path.strip_prefix("/api/v0/files/").unwrap() {
        _ if request.method != "POST" => Reply::new(405, ""),
        _ if is_through_a_file => error("cannot access it: Not a directory"),
        "mkdir" => done(tree.is_folder(path) || tree.put(path, None)),
        "write" if tree.get(path).is_some() || is_on("create") => {
            let is_there =
                (tree.get(path).is_some() && !is_on("truncate")) || tree.put(path, Some(vec![]));
            tree.patch(path, number("offset").unwrap_or(0), only_part(request));
            done(is_there)
        }
        _ if tree.get(path).is_none() => done(false),
        "rm" if tree.is_folder(path) && !is_on("recursive") => error("it is a directory, use -r"),
        "rm" => done(tree.remove(path).is_some()),
        "mv" => done(tree.rename(path, paths[1])),
        "read" => {
            let rest =
                tree.file(path).unwrap().get(number("offset").unwrap_or(0)..).unwrap_or_default();
            Reply::new(200, &rest[..number("count").unwrap_or(usize::MAX).min(rest.len())])
        }
        "stat" => {
            let kind = if tree.is_folder(path) { "directory" } else { "file" };
            Reply::new(
                200,
                json!({ "Size": tree.get(path).unwrap().len(), "Type": kind }).to_string(),
            )
        }
        _ => {
            let entries = tree.children(path).into_iter().map(|(name, node)| {
                let (kind, hash) =
                    (u8::from(node.content.is_none()), format!("Qm{}", node.version));
                json!({ "Name": name, "Size": node.len(), "Type": kind, "Hash": hash })
            });
            Reply::new(200, json!({ "Entries": entries.collect::<Vec<_>>() }).to_string())
        }
    }
}

/// The content of a form with one part.
fn only_part(request: &Request) -> &[u8] {
    let boundary = request.header("content-type").split_once("boundary=").unwrap().1;
    let start = request.body.windows(4).position(|bytes| bytes == b"\r\n\r\n").unwrap() + 4;
    request.body[start..].strip_suffix(format!("\r\n--{boundary}--\r\n").as_bytes()).unwrap()
}
