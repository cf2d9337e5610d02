use std::any::{Any, TypeId};
use std::fmt;
use std::sync::OnceLock;

use bytes::Bytes;
use prost_reflect::MessageDescriptor;

use super::fields::{Fields, Struct};
use super::{Error, Result, Schema, Status};

/// A decoded request or response, with its type erased.
///
/// An interceptor downcasts it to read or change it. [`MessageType::message`] makes a new one.
pub struct Message(Box<dyn Value>);

/// The type is inside the box, so that a `Message` is two words and moves in registers.
#[derive(Clone)]
struct Typed<T> {
    ty: &'static MessageType,
    value: T,
}

/// What the kernel does to a message without knowing its type.
trait Value: Any + Send + Sync {
    fn ty(&self) -> &'static MessageType;
    fn encoded_len(&self) -> usize;
    fn encode(&self, out: &mut Vec<u8>);
    fn clone_boxed(&self) -> Box<dyn Value>;
}

impl<T: prost::Message + Clone + 'static> Value for Typed<T> {
    fn ty(&self) -> &'static MessageType {
        self.ty
    }

    fn encoded_len(&self) -> usize {
        self.value.encoded_len()
    }

    fn encode(&self, out: &mut Vec<u8>) {
        // Unlike `encode`, this does not walk the message once more to check a capacity that a
        // `Vec` does not have.
        self.value.encode_raw(out);
    }

    fn clone_boxed(&self) -> Box<dyn Value> {
        Box::new(self.clone())
    }
}

impl Message {
    /// For callers whose types say that `value` is of type `ty`.
    pub(crate) fn new<T: prost::Message + Clone + 'static>(ty: &'static MessageType, value: T) -> Self {
        Self(Box::new(Typed { ty, value }))
    }

    /// The message's type.
    #[inline]
    pub fn message_type(&self) -> &'static MessageType {
        self.0.ty()
    }

    /// The message, if it is a `T`.
    pub fn downcast_ref<T: 'static>(&self) -> Option<&T> {
        (&*self.0 as &dyn Any).downcast_ref::<Typed<T>>().map(|typed| &typed.value)
    }

    /// The message, to change or replace, if it is a `T`.
    pub fn downcast_mut<T: 'static>(&mut self) -> Option<&mut T> {
        (&mut *self.0 as &mut dyn Any).downcast_mut::<Typed<T>>().map(|typed| &mut typed.value)
    }

    /// Takes the message out.
    ///
    /// # Errors
    /// An unclassified error if it is not a `T`.
    pub fn downcast<T: 'static>(self) -> Result<T> {
        let (ty, any): (_, Box<dyn Any>) = (self.message_type(), self.0);
        any.downcast::<Typed<T>>().map(|typed| typed.value).map_err(|_| ty.mismatch::<T>())
    }

    /// The length of the message's binary form.
    pub fn encoded_len(&self) -> usize {
        self.0.encoded_len()
    }

    /// Appends the message's binary form to `out`.
    #[inline]
    pub(crate) fn encode(&self, out: &mut Vec<u8>) {
        self.0.encode(out);
    }

    /// Its fields by number, if its type was generated with accessors.
    #[inline]
    pub(crate) fn fields(&self) -> Option<&dyn Struct> {
        (self.message_type().access?.get)(self)
    }

    /// The message's binary form.
    pub fn encode_to_vec(&self) -> Vec<u8> {
        let mut out = Vec::with_capacity(self.encoded_len());
        self.encode(&mut out);
        out
    }

    /// A copy that is read and changed through its descriptor.
    #[cfg(feature = "prost-reflect-0-16")]
    pub fn to_dynamic(&self) -> Result<prost_reflect::DynamicMessage> {
        Ok(prost_reflect::DynamicMessage::decode(
            self.message_type().resolve()?.clone(),
            &*self.encode_to_vec(),
        )?)
    }
}

impl Clone for Message {
    fn clone(&self) -> Self {
        Self(self.0.clone_boxed())
    }
}

/// Shows the type alone, so that what callers send stays out of logs.
impl fmt::Debug for Message {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Message").field(&self.message_type().name).finish()
    }
}

/// The type of a procedure's requests or responses.
pub struct MessageType {
    name: &'static str,
    schema: &'static Schema,
    decode: fn(&'static MessageType, Bytes) -> Result<Message, prost::DecodeError>,
    type_id: fn() -> TypeId,
    access: Option<Access>,
    descriptor: OnceLock<MessageDescriptor>,
    /// What a codec has worked out about this type, kept so that a call looks nothing up by name.
    pub(crate) codec_cache: OnceLock<Box<dyn Any + Send + Sync>>,
}

/// Fills an empty message, and says whether it could.
type Fill<'a> = &'a mut dyn FnMut(&mut dyn Struct) -> bool;

#[derive(Clone, Copy)]
struct Access {
    get: fn(&Message) -> Option<&dyn Struct>,
    build: fn(&'static MessageType, Fill<'_>) -> Option<Message>,
}

impl MessageType {
    #[doc(hidden)]
    pub const fn __new<T>(name: &'static str, schema: &'static Schema) -> Self
    where
        T: prost::Message + Default + Clone + 'static,
    {
        Self {
            name,
            schema,
            decode: |ty, bytes| Ok(Message::new(ty, T::decode(bytes)?)),
            type_id: TypeId::of::<T>,
            access: None,
            descriptor: OnceLock::new(),
            codec_cache: OnceLock::new(),
        }
    }

    #[doc(hidden)]
    pub const fn __with_fields<T>(name: &'static str, schema: &'static Schema) -> Self
    where
        T: prost::Message + Default + Clone + Fields + 'static,
    {
        let mut this = Self::__new::<T>(name, schema);
        this.access = Some(Access {
            get: |message| Some(message.downcast_ref::<T>()?),
            build: |ty, fill| {
                let mut typed = Box::new(Typed { ty, value: T::default() });
                fill(&mut typed.value).then(|| Message(typed))
            },
        });
        this
    }

    /// The message that `fill` makes. `None` if it fails, or if the type was generated without accessors.
    #[inline]
    pub(crate) fn build(&'static self, fill: Fill<'_>) -> Option<Message> {
        (self.access?.build)(self, fill)
    }

    /// The full name, such as `greeter.v1.Person`.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// Whether `T` is this type.
    pub fn is<T: 'static>(&self) -> bool {
        (self.type_id)() == TypeId::of::<T>()
    }

    /// Wraps `value` as a message of this type.
    ///
    /// # Errors
    /// An unclassified error if `T` is another type.
    pub fn message<T: prost::Message + Clone + 'static>(&'static self, value: T) -> Result<Message> {
        if self.is::<T>() { Ok(Message::new(self, value)) } else { Err(self.mismatch::<T>()) }
    }

    /// Decodes the binary form.
    ///
    /// # Errors
    /// `invalid_argument`, naming the field at fault.
    pub fn decode(&'static self, bytes: impl Into<Bytes>) -> Result<Message, Status> {
        (self.decode)(self, bytes.into())
            .map_err(|error| Status::invalid_argument(format!("not a valid {}: {error}", self.name)))
    }

    /// The type's descriptor.
    #[cfg(feature = "prost-reflect-0-16")]
    pub fn descriptor(&self) -> Result<&MessageDescriptor> {
        Ok(self.resolve()?)
    }

    pub(crate) fn schema(&self) -> &'static Schema {
        self.schema
    }

    pub(crate) fn resolve(&self) -> Result<&MessageDescriptor, Status> {
        if let Some(descriptor) = self.descriptor.get() {
            return Ok(descriptor);
        }
        let found = self.schema.pool()?.get_message_by_name(self.name);
        let found =
            found.ok_or_else(|| Status::internal(format!("the embedded descriptors lack {}", self.name)))?;
        Ok(self.descriptor.get_or_init(|| found))
    }

    /// Refuses a message that an interceptor took from a procedure of another type.
    #[inline]
    pub(super) fn check(&self, message: &Message) -> Result<()> {
        let ty = message.message_type();
        if std::ptr::eq(self, ty) { Ok(()) } else { self.check_by_name(ty) }
    }

    #[cold]
    fn check_by_name(&self, ty: &MessageType) -> Result<()> {
        if self.name == ty.name {
            return Ok(());
        }
        Err(format!("a {} was sent where the procedure takes {}", ty.name, self.name).into())
    }

    fn mismatch<T>(&self) -> Error {
        format!("the message type is {}, not {}", self.name, std::any::type_name::<T>()).into()
    }
}

impl fmt::Debug for MessageType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name)
    }
}
