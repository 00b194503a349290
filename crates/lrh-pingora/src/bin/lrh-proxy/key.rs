//! The part of a request that is hashed.

use std::str::FromStr;

use http::header::{COOKIE, HeaderName};
use pingora_http::RequestHeader;

#[derive(Clone, Debug)]
pub enum KeySource {
    Path,
    Uri,
    Header(HeaderName),
    Cookie(String),
}

impl KeySource {
    /// The key, as the client sent it. The path stands in for a missing or empty header or cookie,
    /// so that such requests do not all land on one node.
    pub fn key<'a>(&self, request: &'a RequestHeader) -> &'a [u8] {
        let uri = request.raw_path();
        let key = match self {
            Self::Path => None,
            Self::Uri => Some(uri),
            Self::Header(name) => request.headers.get(name).map(|value| value.as_bytes()),
            Self::Cookie(name) => cookie(request, name),
        };
        let path = || uri.split(|&byte| byte == b'?').next().unwrap_or(uri);
        key.filter(|key| !key.is_empty()).unwrap_or_else(path)
    }
}

fn cookie<'a>(request: &'a RequestHeader, name: &str) -> Option<&'a [u8]> {
    let headers = request.headers.get_all(COOKIE).into_iter();
    headers
        .flat_map(|header| header.as_bytes().split(|&byte| byte == b';'))
        .filter_map(|pair| pair.trim_ascii().strip_prefix(name.as_bytes()))
        .find_map(|rest| rest.strip_prefix(b"="))
}

impl FromStr for KeySource {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        // Header and cookie names are made of the same characters.
        let token = |name| HeaderName::from_str(name).or(Err("not a header or cookie name"));
        match text.split_once(':') {
            None if text == "path" => Ok(Self::Path),
            None if text == "uri" => Ok(Self::Uri),
            Some(("header", name)) => token(name).map(Self::Header),
            Some(("cookie", name)) => token(name).map(|_| Self::Cookie(name.to_owned())),
            _ => Err("expected path, uri, header:NAME or cookie:NAME"),
        }
    }
}
