//! Tests of what only the whole facade can show.

mod porting;
mod terrain;
