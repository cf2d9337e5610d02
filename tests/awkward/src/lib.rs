//! Legal schemas of the kinds that break generators. Each handler answers with its method's name and
//! something of its request.

#![warn(missing_docs, missing_debug_implementations, unreachable_pub)]

procframe::include_protos!();

/// The schemas that try the generator's other options.
pub mod second {
    include!(concat!(env!("OUT_DIR"), "/edge/mod.rs"));
}

/// A module for the output of each of these runs of the generator.
macro_rules! runs {
    ($($name:ident),*) => {$(
        #[doc = stringify!($name)]
        pub mod $name {
            include!(concat!(env!("OUT_DIR"), "/", stringify!($name), "/mod.rs"));
        }
    )*};
}

runs!(derived, kept);

/// The schemas of the folder `cases`.
pub mod cases {
    runs!(
        boxed_oneof_member,
        boxed_whole_message,
        byte_order_mark,
        json_names_differ_in_case,
        option_list_without_colon,
        default_is_an_alias,
        derive_given_twice,
        extern_type_copy
    );
    runs!(extern_type_not_copy, groups_in_a_cycle, names_in_derives, newer_descriptor_type);
    runs!(oneof_beside_nested_types, oneof_beside_package, type_from_an_options_file);
}

include!("../cases/id.rs");

use self::awkward::common::v1::Page;
use self::awkward::v1::{self as v1, Flags, Keywords, Tree, tree};
use procframe::{Context, Receiver, Result, Sender};

/// The handler of every service.
#[derive(Clone, Debug)]
pub struct Handler;

impl v1::NamesService for Handler {
    async fn new_(&self, _: &Context, req: v1::Context) -> Result<v1::Result> {
        Ok(v1::Result { name: format!("New {}", req.name) })
    }

    async fn clone_(&self, _: &Context, req: v1::Error, out: Sender<v1::Option>) -> Result<()> {
        out.send(v1::Option { name: format!("Clone {}", req.name) }).await
    }

    async fn connect(&self, _: &Context, mut input: Receiver<v1::Sender>) -> Result<v1::Box> {
        let mut name = "Connect".to_owned();
        while let Some(sender) = input.receive().await? {
            name = format!("{name} {}", sender.name);
        }
        Ok(v1::Box { name })
    }

    async fn r#type(&self, _: &Context, mut input: Receiver<Keywords>, out: Sender<Keywords>) -> Result<()> {
        while let Some(keywords) = input.receive().await? {
            out.send(Keywords { r#type: "Type".into(), ..keywords }).await?;
        }
        Ok(())
    }

    async fn self_(&self, _: &Context, (): ()) -> Result<String> {
        Ok("Self".into())
    }

    async fn drop(&self, _: &Context, page: Page) -> Result<tree::Leaf> {
        let node = Some(tree::Node::Label(format!("Drop {}", page.size)));
        Ok(tree::Leaf { kind: Some(tree::leaf::Kind::Subtree(Tree { node, ..Tree::default() }.into())) })
    }

    async fn help(&self, _: &Context, flags: Flags) -> Result<Flags> {
        Ok(Flags { config: "Help".into(), ..flags })
    }

    async fn get_httpurlv2(&self, _: &Context, tree: Tree) -> Result<Tree> {
        Ok(Tree { children: vec![tree], ..Tree::default() })
    }
}

impl v1::OtherService for Handler {
    async fn new_(&self, _: &Context, req: v1::Context) -> Result<v1::Result> {
        Ok(v1::Result { name: format!("Other {}", req.name) })
    }
}

impl v1::SchemaService for Handler {
    async fn get(&self, _: &Context, req: v1::Context) -> Result<v1::Result> {
        Ok(v1::Result { name: format!("Get {}", req.name) })
    }
}

impl v1::EmptyService for Handler {}

impl Legacy for Handler {
    async fn lookup(&self, _: &Context, query: Query) -> Result<Query> {
        Ok(Query { packed: vec![query.limit()], ..query })
    }
}
