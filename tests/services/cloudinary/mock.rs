//! Cloudinary's Upload, Admin and delivery endpoints, written from its API reference.

use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, Mutex, MutexGuard};

use axum::extract::{DefaultBodyLimit, Multipart, Path, Query, Request, State};
use axum::http::{HeaderMap, StatusCode};
use axum::middleware::{Next, from_fn_with_state};
use axum::response::{IntoResponse, Response};
use axum::routing::{get, post};
use axum::{Json, Router};
use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};

use crate::loopback::Loopback;

pub const KEY: &str = "123456789012345";
pub const SECRET: &str = "dummy-secret";

#[derive(Clone, Default)]
pub struct Stored {
    pub content: Vec<u8>,
    pub version: u64,
    pub context: BTreeMap<String, String>,
}

#[derive(Default)]
pub struct Account {
    /// By resource type and public ID.
    pub assets: BTreeMap<(String, String), Stored>,
    /// The status of every API call, and for how many more calls.
    pub outage: Option<(u16, usize)>,
    /// The status of every call to the Upload API, and for how many more calls.
    pub throttling: Option<(u16, usize)>,
    /// Whether PDF and ZIP files are not delivered.
    pub is_free: bool,
    /// The length of each uploaded part.
    pub parts: Vec<usize>,
    /// The range of each download.
    pub downloads: Vec<String>,
    unfinished: HashMap<String, Vec<u8>>,
    uploads: u64,
    origin: String,
}

type Shared = Arc<Mutex<Account>>;
type Fields = HashMap<String, String>;
type Answer = Result<Json<Value>, ApiError>;
type ApiError = (StatusCode, Json<Value>);

pub struct Mock {
    pub server: Loopback,
    account: Shared,
}

impl Mock {
    pub fn start() -> Self {
        let account = Shared::default();
        let router = Router::new()
            .route("/v1_1/demo/resources/{kind}/upload", get(list))
            .route("/v1_1/demo/{kind}/{action}", post(change))
            .route_layer(from_fn_with_state(account.clone(), authorize))
            .route("/demo/{kind}/upload/{*rest}", get(deliver))
            .layer(DefaultBodyLimit::max(100 << 20));
        let server = Loopback::serve(router.with_state(account.clone()));
        account.lock().unwrap().origin.clone_from(&server.origin);
        Self { server, account }
    }

    pub fn account(&self) -> MutexGuard<'_, Account> {
        self.account.lock().unwrap()
    }
}

fn refuse(status: u16, message: &str) -> ApiError {
    (StatusCode::from_u16(status).unwrap(), Json(json!({ "error": { "message": message } })))
}

async fn authorize(State(account): State<Shared>, request: Request, next: Next) -> Response {
    if let Some((status, left @ 1..)) = &mut account.lock().unwrap().outage {
        *left -= 1;
        return refuse(*status, "Rate Limit Exceeded").into_response();
    }
    if let Some((status, left @ 1..)) = &mut account.lock().unwrap().throttling
        && request.method() == "POST"
    {
        *left -= 1;
        return ([("retry-after", "1")], refuse(*status, "Slow down")).into_response();
    }
    let header = request.headers()["authorization"].to_str().unwrap();
    let login =
        String::from_utf8(BASE64_STANDARD.decode(&header["Basic ".len()..]).unwrap()).unwrap();
    if login != format!("{KEY}:{SECRET}") {
        // Worse than the real service, to show that no secret is passed on.
        return refuse(401, &format!("Invalid credentials {login}")).into_response();
    }
    next.run(request).await
}

impl Account {
    fn describe(&self, (kind, id): &(String, String)) -> Value {
        let Stored { content, version, context } = &self.assets[&(kind.clone(), id.clone())];
        let format = if kind == "image" { ".png" } else { "" };
        let mut json = json!({
            "public_id": id, "version": version, "resource_type": kind, "type": "upload",
            "bytes": content.len(), "context": { "custom": context },
            "secure_url": format!("{}/demo/{kind}/upload/v{version}/{id}{format}", self.origin),
        });
        if kind == "image" {
            json["format"] = "png".into();
        }
        json
    }

    fn upload(&mut self, kind: &str, fields: &Fields, content: Vec<u8>) -> Answer {
        let id = &fields["public_id"];
        let is_version =
            |name: &str| name.strip_prefix('v').is_some_and(|n| n.parse::<u64>().is_ok());
        if id.contains(['?', '&', '#', '\\', '%', '<', '>', '+'])
            || id.chars().count() > 255
            || id.rsplit('/').skip(1).any(is_version)
        {
            return Err(refuse(400, &format!("public_id ({id}) is invalid")));
        } else if content.is_empty() {
            return Err(refuse(400, "Empty file"));
        } else if kind == "image" && !content.starts_with(b"\x89PNG") {
            return Err(refuse(400, "Invalid image file"));
        }
        let key = (kind.to_owned(), id.trim().to_owned());
        if fields["overwrite"] == "false" && self.assets.contains_key(&key) {
            let mut existing = self.describe(&key);
            existing["existing"] = true.into();
            return Ok(Json(existing));
        }
        self.uploads += 1;
        let (version, context) = (1_700_000_000 + self.uploads, parse_context(&fields["context"]));
        self.assets.insert(key.clone(), Stored { content, version, context });
        Ok(Json(self.describe(&key)))
    }

    /// Takes one part, and gives the whole file once it has the last.
    fn gather(&mut self, headers: &HeaderMap, part: Vec<u8>) -> Result<Option<Vec<u8>>, ApiError> {
        self.parts.push(part.len());
        let Some(upload) = headers.get("x-unique-upload-id") else { return Ok(Some(part)) };
        let whole = self.unfinished.entry(upload.to_str().unwrap().into()).or_default();
        let (start, end) = (whole.len(), whole.len() + part.len());
        whole.extend(&part);
        match headers["content-range"]
            .to_str()
            .unwrap()
            .strip_prefix(&format!("bytes {start}-{}/", end - 1))
        {
            Some(total) if total == end.to_string() => Ok(Some(std::mem::take(whole))),
            Some("-1") if part.len() > 5 << 20 => Ok(None),
            _ => Err(refuse(400, "Chunk size doesn't match upload size")),
        }
    }
}

fn parse_context(text: &str) -> BTreeMap<String, String> {
    let text = text.replace(r"\|", "\x01").replace(r"\=", "\x02");
    let plain = |part: &str| part.replace('\x01', "|").replace('\x02', "=");
    let pairs = text.split('|').map(|pair| pair.split_once('=').unwrap());
    pairs.map(|(name, value)| (plain(name), plain(value))).collect()
}

async fn list(
    State(account): State<Shared>,
    Path(kind): Path<String>,
    Query(query): Query<Vec<(String, String)>>,
) -> Answer {
    let all =
        |name: &'static str| query.iter().filter(move |pair| pair.0 == name).map(|pair| &pair.1);
    let number = |name, default| all(name).next().map_or(default, |text| text.parse().unwrap());
    let (start, count): (usize, usize) =
        (number("next_cursor", 0), number("max_results", 10).min(500));
    let ids: Vec<_> = all("public_ids[]").collect();
    let account = account.lock().unwrap();
    let mut keys = (account.assets.keys())
        .filter(|key| key.0 == kind && (ids.is_empty() || ids.contains(&&key.1)))
        .filter(|key| all("prefix").all(|prefix| key.1.starts_with(prefix)))
        .skip(start);
    let resources: Vec<_> = keys.by_ref().take(count).map(|key| account.describe(key)).collect();
    let mut page = json!({ "resources": resources });
    if keys.next().is_some() {
        page["next_cursor"] = (start + count).to_string().into();
    }
    Ok(Json(page))
}

async fn change(
    State(account): State<Shared>,
    Path((kind, action)): Path<(String, String)>,
    headers: HeaderMap,
    mut form: Multipart,
) -> Answer {
    let (mut fields, mut file) = (Fields::new(), None);
    while let Some(field) = form.next_field().await.unwrap() {
        match field.file_name() {
            Some(_) => file = Some(field.bytes().await.unwrap().to_vec()),
            None => drop(fields.insert(field.name().unwrap().into(), field.text().await.unwrap())),
        }
    }
    let mut account = account.lock().unwrap();
    let key = |field: &str| (kind.clone(), fields[field].clone());
    let missing = || refuse(404, "Resource not found");
    match (action.as_str(), file) {
        ("upload", Some(part)) => match account.gather(&headers, part)? {
            Some(content) => account.upload(&kind, &fields, content),
            None => Ok(Json(json!({ "done": false }))),
        },
        ("upload", None) => {
            let is_named = |key| account.describe(key)["secure_url"] == *fields["file"];
            let original =
                account.assets.iter().find(|(key, _)| is_named(key)).ok_or_else(missing)?;
            let content = original.1.content.clone();
            account.upload(&kind, &fields, content)
        }
        ("destroy", _) => {
            let result = account.assets.remove(&key("public_id")).map_or("not found", |_| "ok");
            Ok(Json(json!({ "result": result })))
        }
        ("explicit", _) => {
            let asset = account.assets.get_mut(&key("public_id")).ok_or_else(missing)?;
            asset.context = parse_context(&fields["context"]);
            Ok(Json(account.describe(&key("public_id"))))
        }
        ("rename", _) => {
            let to = key("to_public_id");
            if fields["overwrite"] != "true" && account.assets.contains_key(&to) {
                return Err(refuse(400, "to_public_id already exists"));
            }
            let asset = account.assets.remove(&key("from_public_id")).ok_or_else(missing)?;
            account.assets.insert(to.clone(), asset);
            Ok(Json(account.describe(&to)))
        }
        _ => Err(missing()),
    }
}

async fn deliver(
    State(account): State<Shared>,
    Path((kind, rest)): Path<(String, String)>,
    headers: HeaderMap,
) -> Result<impl IntoResponse, StatusCode> {
    assert!(!headers.contains_key("authorization"), "the secret is for the API alone");
    let mut account = account.lock().unwrap();
    // Before a slash stands a version or a transformation, and after a dot the format.
    let id = match rest.split_once('/') {
        Some((version, id)) if version.starts_with('v') => id,
        Some(_) => return Err(StatusCode::BAD_REQUEST),
        None => &rest,
    };
    let id = id.rsplit_once('.').filter(|_| kind != "raw").map_or(id, |(id, _)| id).to_owned();
    if account.is_free && (id.ends_with(".pdf") || id.ends_with(".zip")) {
        return Err(StatusCode::UNAUTHORIZED);
    }
    let range = &headers["range"].to_str().unwrap()["bytes=".len()..];
    account.downloads.push(range.into());
    let Stored { content, version, .. } =
        account.assets.get(&(kind, id)).ok_or(StatusCode::NOT_FOUND)?;
    let (first, last) = range.split_once('-').unwrap();
    let (first, last) =
        (first.parse().unwrap(), last.parse::<usize>().unwrap().min(content.len() - 1));
    let range = format!("bytes {first}-{last}/{}", content.len());
    let headers = [("content-range", range), ("etag", format!("\"{version}\""))];
    Ok((StatusCode::PARTIAL_CONTENT, headers, content[first..=last].to_vec()))
}
