//! Writes `Extra`'s members into the same object as the registered claims, refusing to repeat one.

use serde::{
    Serialize, Serializer,
    ser::{Error, Impossible, SerializeMap, SerializeStruct},
};

use super::{Claims, Registered};

impl<Extra: Serialize> Serialize for Claims<Extra> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut object =
            Object { map: serializer.serialize_map(None)?, written: [false; Registered::COUNT] };
        object.optional("iss", self.iss.as_ref())?;
        object.optional("sub", self.sub.as_ref())?;
        match self.aud.as_slice() {
            [] => {}
            [only] => object.member("aud", only)?,
            several => object.member("aud", several)?,
        }
        object.optional("exp", self.exp)?;
        object.optional("nbf", self.nbf)?;
        object.optional("iat", self.iat)?;
        object.optional("jti", self.jti.as_ref())?;
        self.extra.serialize(&mut object)?;
        object.map.end()
    }
}

struct Object<M> {
    map: M,
    written: [bool; Registered::COUNT],
}

impl<M: SerializeMap> Object<M> {
    fn optional(&mut self, name: &str, value: Option<impl Serialize>) -> Result<(), M::Error> {
        value.map_or(Ok(()), |value| self.member(name, &value))
    }

    fn member<T: Serialize + ?Sized>(&mut self, name: &str, value: &T) -> Result<(), M::Error> {
        self.claim_name(name)?;
        self.map.serialize_entry(name, value)
    }

    fn claim_name(&mut self, name: &str) -> Result<(), M::Error> {
        match Registered::named(name) {
            Some(claim) if core::mem::replace(&mut self.written[claim as usize], true) => Err(
                Error::custom(format_args!("`{name}` is set both in `Claims` and in its `extra`")),
            ),
            _ => Ok(()),
        }
    }
}

macro_rules! not_an_object {
    ($($method:ident $(<$generic:ident>)? ($($argument:ty),*) -> $output:ty;)*) => {$(
        fn $method$(<$generic: Serialize + ?Sized>)?(self, $(_: $argument),*) -> Result<$output, M::Error> {
            Err(Error::custom("the `extra` of `Claims` must be a struct or a map"))
        }
    )*};
}

impl<M: SerializeMap> Serializer for &mut Object<M> {
    type Ok = ();
    type Error = M::Error;
    type SerializeMap = Self;
    type SerializeStruct = Self;
    type SerializeSeq = Impossible<(), M::Error>;
    type SerializeTuple = Impossible<(), M::Error>;
    type SerializeTupleStruct = Impossible<(), M::Error>;
    type SerializeTupleVariant = Impossible<(), M::Error>;
    type SerializeStructVariant = Impossible<(), M::Error>;

    fn serialize_map(self, _: Option<usize>) -> Result<Self, M::Error> {
        Ok(self)
    }

    fn serialize_struct(self, name: &'static str, _: usize) -> Result<Self, M::Error> {
        // `RawValue` poses as a struct whose one field only `serde_json` understands.
        match name.starts_with('$') {
            true => Err(Error::custom("the `extra` of `Claims` cannot be raw JSON")),
            false => Ok(self),
        }
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(
        self,
        _: &'static str,
        inner: &T,
    ) -> Result<(), M::Error> {
        inner.serialize(self)
    }

    not_an_object! {
        serialize_bool(bool) -> (); serialize_char(char) -> (); serialize_str(&str) -> ();
        serialize_i8(i8) -> (); serialize_i16(i16) -> (); serialize_i32(i32) -> ();
        serialize_i64(i64) -> (); serialize_u8(u8) -> (); serialize_u16(u16) -> ();
        serialize_u32(u32) -> (); serialize_u64(u64) -> (); serialize_f32(f32) -> ();
        serialize_f64(f64) -> (); serialize_bytes(&[u8]) -> (); serialize_none() -> ();
        serialize_some<T>(&T) -> (); serialize_unit() -> (); serialize_unit_struct(&'static str) -> ();
        serialize_unit_variant(&'static str, u32, &'static str) -> ();
        serialize_newtype_variant<T>(&'static str, u32, &'static str, &T) -> ();
        serialize_seq(Option<usize>) -> Self::SerializeSeq;
        serialize_tuple(usize) -> Self::SerializeTuple;
        serialize_tuple_struct(&'static str, usize) -> Self::SerializeTupleStruct;
        serialize_tuple_variant(&'static str, u32, &'static str, usize) -> Self::SerializeTupleVariant;
        serialize_struct_variant(&'static str, u32, &'static str, usize) -> Self::SerializeStructVariant;
    }
}

impl<M: SerializeMap> SerializeStruct for &mut Object<M> {
    type Ok = ();
    type Error = M::Error;

    fn serialize_field<T: Serialize + ?Sized>(
        &mut self,
        name: &'static str,
        value: &T,
    ) -> Result<(), M::Error> {
        self.member(name, value)
    }

    fn end(self) -> Result<(), M::Error> {
        Ok(())
    }
}

impl<M: SerializeMap> SerializeMap for &mut Object<M> {
    type Ok = ();
    type Error = M::Error;

    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Result<(), M::Error> {
        // A key can be of any type, and only serializing it shows its text.
        if let Ok(serde_json::Value::String(name)) = serde_json::to_value(key) {
            self.claim_name(&name)?;
        }
        self.map.serialize_key(key)
    }

    fn serialize_value<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), M::Error> {
        self.map.serialize_value(value)
    }

    fn end(self) -> Result<(), M::Error> {
        Ok(())
    }
}
