//! Signed URLs of the services that no server here can check. Each is compared with the one that
//! the service's own client makes for the same second. Signing makes no request.

use std::time::Duration;

use storage_tests::servers::{SECRET, USER, has_clients, python};
use storage_vfs::ErrorKind::{InvalidInput, Unsupported};
use storage_vfs::provider::Urls;
use storage_vfs::remote::{Gcs, Obs, Oss, WebDav};
use storage_vfs::{Remote, SignOptions, VfsPath};

use crate::expectations::assert_fails;

const KEY: &str = "site/50% résumé +1?.txt";
const DISPOSITION: &str = "attachment; filename=\"a+b.txt\"; filename*=UTF-8''r%C3%A9.txt";

fn sign(remote: &Remote, seconds: u64, disposition: &str) -> storage_vfs::Result<String> {
    let options = SignOptions::new(Duration::from_secs(seconds));
    remote.signed_url(&VfsPath::new(KEY)?, &options.with_content_disposition(disposition))
}

/// `script` defines `theirs(host, fields, extra)`, from our host and query, and the fields to add.
fn assert_signs_as(remotes: &[Remote], script: &str) {
    let mut urls = Vec::new();
    for remote in remotes {
        urls.extend(["", DISPOSITION].map(|it| (sign(remote, 600, it).unwrap(), it)));
        assert_fails(sign(remote, u64::MAX, ""), InvalidInput, "seven days");
    }
    python(&format!(
        r#"
from urllib.parse import *
key, user, secret = {KEY:?}, {USER:?}, {SECRET:?}
{script}
def parts(url):
    url = urlsplit(url)
    fields = {{name: value.lower() if name == 'X-Goog-Signature' else value for name, value in parse_qsl(url.query)}}
    return url.hostname, unquote(url.path), fields
for url, disposition in {urls:?}:
    host, _, fields = parts(url)
    expected = theirs(host, fields, {{'response-content-disposition': disposition}} if disposition else {{}})
    assert parts(url) == parts(expected), f'{{url}}\n{{expected}}'
"#
    ));
}

#[test]
fn gcs_signs_as_googles_client() {
    if !has_clients() {
        return;
    }
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("key.json").display().to_string();
    python(&format!(
        r#"
import json
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.serialization import *
key = rsa.generate_private_key(65537, 2048).private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption())
account = dict(type='service_account', client_email='a@example.com', token_uri='http://127.0.0.1:1')
json.dump(dict(account, private_key=key.decode()), open({path:?}, 'w'))
"#
    ));
    let gcs = || Gcs::new("files").endpoint("http://127.0.0.1:1");
    let script = format!(
        r#"
from google.cloud.storage import _signing
from google.oauth2.service_account import Credentials
def theirs(host, fields, extra):
    return _signing.generate_signed_url_v4(
        Credentials.from_service_account_file({path:?}), '/files/' + quote(key), 600,
        'http://127.0.0.1:1', query_parameters=extra, _request_timestamp=fields['X-Goog-Date'])
"#
    );
    assert_signs_as(&[gcs().key_file(&path).open().unwrap()], &script);
    for keyless in [gcs().token("dummy"), gcs().anonymous(true)] {
        assert_fails(sign(&keyless.open().unwrap(), 1, ""), Unsupported, "signs no URLs");
    }
}

#[test]
fn oss_signs_as_aliyuns_client() {
    if !has_clients() {
        return;
    }
    let oss = || Oss::new("files").endpoint("oss.invalid").region("cn-hangzhou");
    let with_key = || oss().access_key_id(USER).access_key_secret(SECRET).security_token("a+/b");
    let script = r#"
from datetime import *
from alibabacloud_oss_v2 import signer, types
def theirs(host, fields, extra):
    request = types.HttpRequest('GET', f'https://{host}/{quote(key)}?{urlencode(extra, quote_via=quote)}', headers=dict(host=host))
    now = datetime.strptime(fields['x-oss-date'], '%Y%m%dT%H%M%S%z')
    context = types.SigningContext('oss', 'cn-hangzhou', 'files', key, request,
        types.Credentials(user, secret, 'a+/b'), now, additional_headers={'host'})
    context.auth_method_query, context.expiration_time = True, now + timedelta(seconds=600)
    signer.SignerV4().sign(context)
    return context.request.url
"#;
    let buckets = [with_key(), with_key().custom_domain(true)];
    assert_signs_as(&buckets.map(|it| it.open().unwrap()), script);
    assert_fails(sign(&oss().anonymous(true).open().unwrap(), 1, ""), Unsupported, "signs no URLs");
}

#[test]
fn obs_signs_as_huaweis_client() {
    if !has_clients() {
        return;
    }
    let obs = |host| Obs::new("files").endpoint(host).access_key_id(USER).secret_access_key(SECRET);
    let script = r#"
import obs, time
clock = time.time
def theirs(host, fields, extra):
    assert clock() + 300 < int(fields['Expires']) <= clock() + 600
    time.time = lambda: int(fields['Expires']) - 600
    client = obs.ObsClient(user, secret, server='https://' + host.removeprefix('files.'),
        is_cname=host == 'obs.invalid', signature='obs', is_signature_negotiation=False)
    url = client.createSignedUrl('GET', 'files', key, expires=600, queryParams=extra).signedUrl
    # On a bound domain it uses the older of the two names that OBS takes.
    return url.replace('AWSAccessKeyId', 'AccessKeyId')
"#;
    let hosts = ["obs.invalid", "obs.cn-north-4.myhuaweicloud.com"];
    assert_signs_as(&hosts.map(|host| obs(host).open().unwrap()), script);
}

#[test]
fn share_signs_nothing() {
    let share = WebDav::new("http://127.0.0.1:1").open().unwrap();
    assert_fails(sign(&share, 1, ""), Unsupported, "signs no URLs");
}
