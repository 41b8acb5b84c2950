//! Object stores.

use std::fs;
use std::process::Command;

use storage_vfs::Vfs;

use super::{SECRET, Server, USER, free_port};
use crate::tools;

/// Whether [`python`] can be run.
pub fn has_clients() -> bool {
    tools::installed("clients").is_some()
}

/// Runs Python with the services' own clients at hand, and returns what it prints.
pub fn python(script: &str) -> String {
    let mut command = Command::new(tools::program("python3").unwrap());
    // No profile, proxy or role of this machine may reach the client.
    command.env_clear().env("PYTHONUTF8", "1").env("AWS_EC2_METADATA_DISABLED", "true");
    command.envs(["AWS_CONFIG_FILE", "AWS_SHARED_CREDENTIALS_FILE"].map(|name| (name, "none")));
    command.env("PYTHONPATH", tools::installed("clients").unwrap());
    let output = command.args(["-c", script]).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap().trim_end().to_owned()
}

/// An S3 server that checks signatures, expiry and conditional writes.
#[derive(Debug)]
pub struct SeaweedFs {
    pub server: Server,
}

impl SeaweedFs {
    pub fn start() -> Option<Self> {
        let weed = tools::installed("seaweedfs/bin/weed")?;
        // Newer versions open one more port, and older ones refuse the flag that closes it.
        let help = Command::new(&weed).args(["server", "-h"]).output().unwrap().stderr;
        let has_lance = String::from_utf8_lossy(&help).contains("-s3.port.lance");
        let server = Server::start(|home, port| {
            let identities = format!(
                r#"{{"identities":[{{"name":"tester","actions":["Admin","Read","Write","List"],
                "credentials":[{{"accessKey":"{USER}","secretKey":"{SECRET}"}}]}}]}}"#
            );
            fs::write(home.join("s3.json"), identities).unwrap();
            let mut command = Command::new(weed);
            command.args(["server", "-ip=127.0.0.1", "-ip.bind=127.0.0.1", "-dir=data"]);
            command.args(["-master.telemetry=false", "-master.peers=none", "-volume.max=1000"]);
            command.args(["-master.volumeSizeLimitMB=1024", "-volume.minFreeSpace=0"]);
            command.args(["-s3", "-s3.config=s3.json", "-s3.port.iceberg=0"]);
            command.args(has_lance.then_some("-s3.port.lance=0"));
            command.arg(format!("-s3.port={port}"));
            let parts = ["master", "volume", "filer"];
            command.args(parts.map(|part| format!("-{part}.port={}", free_port())));
            let parts = ["master", "volume", "filer", "s3"];
            command.args(parts.map(|part| format!("-{part}.port.grpc={}", free_port())));
            command
        });
        let weed = Self { server };
        // It listens before it can store.
        let probe = Vfs::from_url(&weed.url("probe")).unwrap();
        weed.server
            .wait_until(|| probe.create_dir("").and_then(|()| probe.write("a", "a")).is_ok());
        Some(weed)
    }

    /// The URL of `bucket` or `bucket/folder`. `Vfs::create_dir("")` makes the bucket.
    pub fn url(&self, bucket: &str) -> String {
        format!(
            "s3://{bucket}?region=us-east-1&endpoint=http://{}&access_key_id={USER}\
             &secret_access_key={SECRET}",
            self.server.address()
        )
    }

    /// Runs Python in which `s3` is a client of boto3, and returns what it prints.
    pub fn boto3(&self, script: &str) -> String {
        python(&format!(
            "import boto3\n\
             s3 = boto3.client('s3', 'us-east-1', endpoint_url='http://{}', \
                 aws_access_key_id='{USER}', aws_secret_access_key='{SECRET}')\n{script}",
            self.server.address()
        ))
    }
}

/// Microsoft's emulator of Azure Blob Storage.
#[derive(Debug)]
pub struct Azurite {
    pub server: Server,
}

impl Azurite {
    /// The key of the account [`USER`].
    pub const KEY: &str = "ZHVtbXkta2V5";

    pub fn start() -> Option<Self> {
        let main = tools::npm_package("azurite")?.join("dist/src/blob/main.js");
        let node = tools::program("node")?;
        let server = Server::start(|_, port| {
            let mut command = Command::new(node);
            command.arg(main).env("AZURITE_ACCOUNTS", format!("{USER}:{}", Self::KEY));
            command.args(["--blobHost", "127.0.0.1", "--blobPort", &port.to_string(), "--silent"]);
            command.args(["--inMemoryPersistence", "--disableTelemetry", "--skipApiVersionCheck"]);
            command
        });
        Some(Self { server })
    }

    /// The address of the account.
    pub fn endpoint(&self) -> String {
        format!("http://{}/{USER}", self.server.address())
    }

    /// The URL of `container` or `container/folder`. `Vfs::create_dir("")` makes the container.
    pub fn url(&self, container: &str) -> String {
        let (endpoint, key) = (self.endpoint(), Self::KEY);
        format!("azblob://{container}?endpoint={endpoint}&account_name={USER}&account_key={key}")
    }

    /// Runs Python in which `files` is azure-storage-blob's client for the container of that name,
    /// and returns what it prints.
    pub fn azure_sdk(&self, script: &str) -> String {
        let (endpoint, key) = (self.endpoint(), Self::KEY);
        python(&format!(
            "from azure.storage.blob import *\n\
             files = ContainerClient('{endpoint}', 'files', \
                 dict(account_name='{USER}', account_key='{key}'))\n{script}"
        ))
    }
}

/// An emulator of the basic calls of Google Cloud Storage. It checks no credentials.
#[derive(Debug)]
pub struct FakeGcs {
    pub server: Server,
}

impl FakeGcs {
    /// Starts it with one bucket, `files`.
    pub fn start() -> Option<Self> {
        let program = tools::installed("python/programs/bin/fake-gcs-server")?;
        let server = Server::start(|home, port| {
            fs::create_dir(home.join("data/files")).unwrap();
            let mut command = Command::new(program);
            command.args([
                "-scheme=http",
                "-host=127.0.0.1",
                "-backend=memory",
                "-log-level=error",
            ]);
            command.arg("-data").arg(home.join("data")).arg(format!("-port={port}"));
            command.arg(format!("-external-url=http://127.0.0.1:{port}"));
            command.arg(format!("-public-host=127.0.0.1:{port}"));
            command
        });
        Some(Self { server })
    }

    /// The URL of `bucket` or `bucket/folder`.
    pub fn url(&self, bucket: &str) -> String {
        format!("gcs://{bucket}?endpoint=http://{}&token={SECRET}", self.server.address())
    }

    /// Runs Python in which `put(name, content, **fields)` and `get(name)` write and describe an
    /// object of the bucket `files` through the JSON API, and returns what it prints.
    pub fn json_api(&self, script: &str) -> String {
        let origin = format!("http://{}", self.server.address());
        python(&format!(
            r#"
import json, requests, urllib.parse
def put(name, content, **fields):
    parts = [(b'application/json', json.dumps(dict(name=name, **fields)).encode()), (b'text/plain', content)]
    body = b''.join(b'--part\r\nContent-Type: %s\r\n\r\n%s\r\n' % part for part in parts) + b'--part--'
    headers = {{'Content-Type': 'multipart/related; boundary=part'}}
    url = '{origin}/upload/storage/v1/b/files/o?uploadType=multipart'
    requests.post(url, body, headers=headers).raise_for_status()
def get(name):
    return requests.get('{origin}/storage/v1/b/files/o/' + urllib.parse.quote(name, '')).json()
{script}"#
        ))
    }
}
