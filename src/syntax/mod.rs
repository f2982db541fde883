//! Text to syntax trees. A library is only skimmed: each definition is parsed when it is first used.

mod ast;
mod expression;
mod lexer;
mod parser;
mod primary;
mod primitive;
mod statement;

pub use ast::{Ast, BlockId, Composition, Declaration, Expr, ExprId, Iteration, List, Name, Rule, Signature};
pub use parser::{Dialect, Parser};
pub use primitive::Primitive;
