//! Tests of what only the whole facade can show.

mod arguments;
mod porting;
mod terrain;
