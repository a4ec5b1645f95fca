//! `#[serde(flatten)]` would buffer every claim. This takes the registered ones out of the stream
//! while `Extra` reads the rest.

use alloc::{string::String, vec, vec::Vec};
use core::{fmt, marker::PhantomData};

use serde::{
    Deserialize, Deserializer,
    de::{
        self, DeserializeSeed, IgnoredAny, MapAccess, SeqAccess, Visitor,
        value::MapAccessDeserializer,
    },
};

use super::{Claims, Registered};
use crate::json::Text;

impl<'de, Extra: Deserialize<'de>> Deserialize<'de> for Claims<Extra> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(ClaimsVisitor(PhantomData))
    }
}

struct ClaimsVisitor<Extra>(PhantomData<Extra>);

impl<'de, Extra: Deserialize<'de>> Visitor<'de> for ClaimsVisitor<Extra> {
    type Value = Claims<Extra>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object of claims")
    }

    fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<Self::Value, A::Error> {
        let mut others = Others { map, registered: Claims::new(), ended: false };
        let extra = Extra::deserialize(MapAccessDeserializer::new(&mut others))?;
        while others.next_entry::<IgnoredAny, IgnoredAny>()?.is_some() {}
        Ok(others.registered.extra(extra))
    }
}

/// The members of `map` that are not registered claims.
struct Others<A> {
    map: A,
    registered: Claims,
    ended: bool,
}

impl<'de, A: MapAccess<'de>> MapAccess<'de> for Others<A> {
    type Error = A::Error;

    fn next_key_seed<K: DeserializeSeed<'de>>(
        &mut self,
        seed: K,
    ) -> Result<Option<K::Value>, A::Error> {
        let Self { map, registered: claims, ended } = self;
        while !*ended && let Some(name) = map.next_key::<Text<'de>>()? {
            match Registered::named(&name.0) {
                Some(Registered::Iss) => claims.iss = map.next_value()?,
                Some(Registered::Sub) => claims.sub = map.next_value()?,
                Some(Registered::Aud) => claims.aud = map.next_value_seed(Audiences)?,
                Some(Registered::Exp) => claims.exp = map.next_value()?,
                Some(Registered::Nbf) => claims.nbf = map.next_value()?,
                Some(Registered::Iat) => claims.iat = map.next_value()?,
                Some(Registered::Jti) => claims.jti = map.next_value()?,
                None => return name.feed(seed).map(Some),
            }
        }
        *ended = true;
        Ok(None)
    }

    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value, A::Error> {
        self.map.next_value_seed(seed)
    }
}

struct Audiences;

impl<'de> DeserializeSeed<'de> for Audiences {
    type Value = Vec<String>;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Vec<String>, D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Audiences {
    type Value = Vec<String>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a string or an array of strings")
    }

    fn visit_unit<E: de::Error>(self) -> Result<Vec<String>, E> {
        Ok(Vec::new())
    }

    fn visit_str<E: de::Error>(self, audience: &str) -> Result<Vec<String>, E> {
        Ok(vec![audience.into()])
    }

    fn visit_seq<A: SeqAccess<'de>>(self, audiences: A) -> Result<Vec<String>, A::Error> {
        Vec::deserialize(de::value::SeqAccessDeserializer::new(audiences))
    }
}
